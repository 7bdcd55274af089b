"""CS, GPS, GSS and MADS as choices of mesh, directions and acceptance rule."""

from __future__ import annotations

from dataclasses import dataclass, replace

from dfopt.core.arrays import Vector
from dfopt.core.methods.direct_search.meshes import DOUBLING, Update
from dfopt.core.methods.protocol.algorithm import SUFFICIENT_DECREASE
from dfopt.core.settings import Settings

#: The settings that choose how a poll works.
POLL_KEYS = ("mesh", "directions", "poll", "intensification", "memory", "max_poll_points", "poll_lengths")
#: Royer (2017) demands the whole square of the step, which presumes an objective of order 1.
PUBLISHED_DECREASE = 1.0


@dataclass(frozen=True)
class Variant:
    mesh: str
    directions: str
    ordering: str = "last-success"
    searches: tuple[str, ...] = ()
    update: Update = DOUBLING
    #: Whether the progressive barrier has dfopt's additions. `auto` has other methods to do their work.
    aids_barrier: bool = False
    #: A success must lower the objective by this times the square of the frame size.
    sufficient_decrease: float = 0.0

    def forcing(self, frame_size: Vector) -> float:
        return self.sufficient_decrease and self.sufficient_decrease * float(frame_size.max()) ** 2

    def overridden_by(self, settings: Settings) -> Variant:
        base = self
        if settings.directions == "random":
            base = replace(self, mesh="isotropic", sufficient_decrease=SUFFICIENT_DECREASE)
        if settings.as_published and base.sufficient_decrease:
            base = replace(base, sufficient_decrease=PUBLISHED_DECREASE)
        contraction, expansion, _ = self.update
        return replace(
            base,
            update=Update(settings.contraction or contraction, settings.expansion or expansion, settings.as_published),
            aids_barrier=settings.algorithm != "auto" and not settings.as_published,
            sufficient_decrease=base.sufficient_decrease if settings.forcing is None else settings.forcing,
            mesh=settings.mesh or base.mesh,
            directions="spanning-set" if settings.spanning_set else settings.directions or self.directions,
            ordering=settings.ordering or self.ordering,
            searches=self.searches if settings.searches is None else tuple(settings.searches),
        )


VARIANTS = {
    "cs": Variant("pattern", "coordinate", update=Update(expansion=1)),
    "gps": Variant("pattern", "coordinate"),
    "gss": Variant("pattern", "coordinate", sufficient_decrease=SUFFICIENT_DECREASE),
    "mads": Variant("anisotropic", "ortho-2n"),
}
