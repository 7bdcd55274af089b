"""Chooses points within a trust region: steps that gain, and points that improve the models."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.methods.protocol import Context, Proposal, Record
from dfopt.core.methods.trust_region.ellipsoid import Ellipsoid
from dfopt.core.methods.trust_region.merit import Merit, band_widths
from dfopt.core.methods.trust_region.modeller import LocalFit
from dfopt.core.methods.trust_region.residuals import SumOfSquares
from dfopt.core.models.quadratic import Quadratics
from dfopt.core.models.subproblem import Subproblem, fence

ORIGIN = "trust region"
#: A margin is this share of the last overshoot, and at most this share of a band or of what the region can change.
MARGIN, MAX_MARGIN = 0.5, 0.1
#: The share of the way to a guard that a point for the models may go, and the least margin of a step.
GUARD_APPROACH, GUARD_MARGIN = 0.7, 1e-3
#: How often a step is sought again from where it lands.
RELINEARIZATIONS = 6


@dataclass(frozen=True)
class Step:
    """A step, and what the models expect of it."""

    proposal: Proposal
    center: Record
    local_fit: LocalFit
    merit: Merit
    #: The radius at the time, and the step's length in radii.
    radius: float
    length: float
    expected: Vector
    gain: float
    multipliers: Vector


class Planner:
    """Valid until the center, the ellipsoid or the models change."""

    def __init__(self, context: Context, center: Record, ellipsoid: Ellipsoid, local_fit: LocalFit) -> None:
        self._context = context
        self._center = center
        self._ellipsoid = ellipsoid
        self.local_fit = local_fit
        self._axes = ellipsoid.axes
        rows, limits = fence(context.space, center.z, self._axes)
        self._rows: Matrix = np.concatenate([rows, local_fit.samples.rows])
        self._limits: Vector = np.concatenate([limits, local_fit.samples.limits])

    def step(self, length: float, overshoot: Vector) -> Step | None:
        """The best step within `length` radii, if it is new and promises a gain.

        `overshoot` is by how much a step of length 1 in the scaled space lately exceeded each constraint's model.
        """
        ellipsoid, models = self._ellipsoid, self.local_fit.models
        aimed = self._with_margins(overshoot * (length * ellipsoid.radius) ** 2)
        u, multipliers, weights = self._solve(aimed, length)
        if (squares := self.local_fit.squares) is not None:
            u, multipliers, aimed = self._follow_squares(squares, aimed, length, u, multipliers)
        if (envelope := self.local_fit.envelope) is not None:
            aimed = envelope.blended(aimed, length * u, weights)
        proposal = self._locate(length * u)
        stepped = self._context.space.discrete & ~ellipsoid.frozen
        if proposal is not None and 0 < stepped.sum() < ellipsoid.dimension:
            # With the discrete variables rounded, the continuous ones are chosen again.
            u = self._coordinates(proposal)
            basis = length / 2 * np.linalg.svd(self._axes[stepped])[2][stepped.sum() :].T
            rest = Subproblem(aimed.moved(u).within(basis), self._rows @ basis, self._limits - self._rows @ u)
            proposal = self._locate(u + basis @ rest.solve()[0])
        if proposal is None or not self._context.is_new(proposal):
            return None
        u, center = self._coordinates(proposal), self._center
        if squares is not None:
            models = squares.through(u, models)
        if envelope is not None:
            models = envelope.blended(models, u, weights)
        merit, expected = (
            Merit.for_step(models, u, multipliers, self.local_fit.samples.switches, self.local_fit.warp),
            models.at(u),
        )
        gain, length = merit.gain(models.value, expected), float(np.linalg.norm(u))
        if not gain > (1e-15 * abs(center.f) if center.feasible else 0) or not length > 0:
            return None
        local_fit = self.local_fit if envelope is None else replace(self.local_fit, models=models)
        return Step(proposal, center, local_fit, merit, ellipsoid.radius, length, expected, gain, multipliers)

    def geometry_point(self, direction: Vector, base: Vector) -> Proposal | None:
        """A new point as far from `base` along the direction or its opposite as is allowed, downhill by preference."""
        space, size = self._context.space, float(np.linalg.norm(direction))
        downhill = -direction if self.local_fit.models.jacobian(base)[0] @ direction > 0 else direction
        best, to_beat = None, 0.05 * size**2
        # Beyond a guard the objective is not known, so a point there would teach nothing.
        guards = self.local_fit.models.select(np.append(False, self.local_fit.samples.guards))
        rows = np.concatenate([self._rows, guards.jacobian(base)])
        room = np.concatenate([self._limits - self._rows @ base, -GUARD_APPROACH * guards.at(base)])
        for way in (downhill, -downhill):
            u = way
            if (rows @ u > room)[2 * space.dimension :].any():  # clipping sees to the bounds
                slope = Quadratics(np.zeros(1), -way[None], np.zeros((1, len(u), len(u))))
                u = size * Subproblem(slope, size * rows, room).solve()[0]
            for stretch in (1, 2) if space.discrete.any() else (1,):
                proposal = self._locate(base + stretch * u)
                if proposal is None or not self._context.is_new(proposal):
                    continue
                if (along := float((self._coordinates(proposal) - base) @ way)) > to_beat:
                    best, to_beat = proposal, 1.5 * along
                    break
            if to_beat > size**2:
                break
        return best

    def _solve(self, models: Quadratics, length: float) -> tuple[Vector, Vector, Vector | None]:
        """A step in units of `length`, the constraints' multipliers, and those of the envelope's terms."""

        def solver(models: Quadratics, further_variables: int) -> tuple[Vector, Vector]:
            scaled = Quadratics(models.value, length * models.gradient, length**2 * models.hessian)
            rows = np.hstack([length * self._rows, np.zeros((len(self._rows), further_variables))])
            return Subproblem(scaled, rows, self._limits).solve()

        envelope = self.local_fit.envelope
        return (*solver(models, 0), None) if envelope is None else envelope.solve(models, length, solver)

    def _follow_squares(
        self, squares: SumOfSquares, aimed: Quadratics, length: float, u: Vector, multipliers: Vector
    ) -> tuple[Vector, Vector, Quadratics]:
        """The squares of curved residuals are no quadratic, so the step is sought again from where it lands."""
        for _ in range(RELINEARIZATIONS):
            about = squares.replacing(length * u, aimed)
            other, others, _ = self._solve(about, length)
            for share in (1.0, 0.5, 0.2):
                if squares.at(length * (trial := u + share * (other - u))) < squares.at(length * u):
                    break
            else:
                break
            moved, u, multipliers, aimed = np.linalg.norm(trial - u), trial, others, about
            if moved < 1e-3 * np.linalg.norm(u):
                break
        return u, multipliers, aimed

    def _locate(self, u: Vector) -> Proposal | None:
        return self._context.locate(self._center.z + self._axes @ u, ORIGIN)

    def _coordinates(self, proposal: Proposal) -> Vector:
        return self._ellipsoid.coordinates(proposal.z - self._center.z)

    def _with_margins(self, overshoot: Vector) -> Quadratics:
        """Aim inside each constraint by what its model lately missed, so that steps land on the feasible side."""
        models = self.local_fit.models
        if not len(overshoot):
            return models
        c, reach = models.value[1:], models.reach[1:]
        rounding = 1e-11 * reach / float(self._ellipsoid.extent.max())
        # No margin exceeds the center's own distance from the constraint, or it would have to retreat.
        margins = np.minimum(np.minimum(MARGIN * overshoot, MAX_MARGIN * reach), np.abs(c)) + rounding
        margins = np.maximum(margins, GUARD_MARGIN * reach * self.local_fit.samples.guards)
        margins = np.minimum(margins, MAX_MARGIN * band_widths(c, models.gradient[1:].T))
        return replace(models, value=models.value + np.append(0, margins))
