"""A local search from one point: a trust region, and where its models cannot serve, slopes."""

from __future__ import annotations

from functools import partial

from dfopt.core.methods.gauss_newton import GaussNewton
from dfopt.core.methods.protocol import Context, Proposal, Record, Script
from dfopt.core.methods.quasi_newton import QuasiNewton
from dfopt.core.methods.trust_region.ellipsoid import MAX_DENSE_DIMENSION
from dfopt.core.methods.trust_region.region import TrustRegion
from dfopt.core.models.quadratic import MAX_MODEL_DIMENSION

#: Models have proved poor once this share of steps make things worse.
MAX_ROUGHNESS = 0.5


class Descent:
    """Quasi-Newton steps get one turn: at a kink, or first if the variables are too many for a quadratic to pay.

    Where they find only noise, the trust region goes on.
    """

    def __init__(self, context: Context, center: Record, radius: float = 1.0, rehearses: bool = False) -> None:
        self._context, self._start = context, center
        self._make_region = partial(TrustRegion, context, center, radius, rehearses)
        self.region: TrustRegion | None = None
        self._newton: QuasiNewton | None = None
        self._steps: Script | None = None
        self.finished = False
        if context.space.dimension > (MAX_MODEL_DIMENSION if len(center.c) else MAX_DENSE_DIMENSION):
            self.turn_to_slopes()

    @property
    def center(self) -> Record:
        if self._steps is not None and self._newton is not None:
            return self._newton.center
        return self.region.center if self.region else self._start

    @property
    def is_on_slopes(self) -> bool:
        return self._steps is not None

    @property
    def is_rough(self) -> bool:
        return self.region is not None and self.region.roughness > MAX_ROUGHNESS

    def turn_to_slopes(self) -> bool:
        """Begin the quasi-Newton steps. They have no model of the constraints, so those must be out of the way."""
        context, center = self._context, self.center
        is_hemmed_in = self.region is not None and (context.history.c[-3 * len(center.z) - 8 :] > 0).any()
        has_no_slopes = context.space.discrete.all() or (context.settings.stochastic and self.region is not None)
        if self._newton or has_no_slopes or not center.feasible or is_hemmed_in:
            return False
        is_fit = self.region is None and GaussNewton.suits(context, center)
        self._newton = GaussNewton(context, center) if is_fit else QuasiNewton(context, center, self.region is None)
        self._steps, self.finished = Script(context, self._newton.steps()), False
        return True

    def propose(self) -> Proposal | None:
        if self._steps is not None and self._newton is not None:
            if (proposal := self._steps.propose()) or not self._steps.finished:
                return proposal
            if not self._newton.is_noisy:
                self.finished = True
                return None
            self._steps = None
        if self._context.space.dimension > MAX_MODEL_DIMENSION:
            self.finished = True
            return None
        self.region = self.region or self._make_region()
        proposal, self.finished = self.region.propose(), self.region.finished
        return proposal

    def observe(self, record: Record) -> None:
        if self.region is not None:
            self.region.observe(record)
            if record is self._context.history.best and record.row != self.region.center.row:
                self.region.follow(record)
