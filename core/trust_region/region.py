"""The trust-region iteration."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.context import Context, Proposal
from dfopt.core.history import Record
from dfopt.core.models.quadratic import Quadratics
from dfopt.core.models.subproblem import Subproblem, fence
from dfopt.core.trust_region.ellipsoid import Ellipsoid
from dfopt.core.trust_region.merit import Merit, band_widths
from dfopt.core.trust_region.survey import Survey, survey
from dfopt.core.trust_region.taylor import Design

MAX_RADIUS = 1e28
MAX_WIDENING = 8.0
MIN_NOISE = 1e-6


@dataclass(frozen=True)
class Step:
    """A step that has been proposed, and what the models expect of it."""

    proposal: Proposal
    center: Record
    merit: Merit
    #: In the ellipsoid's coordinates at the time, when it had this radius.
    u: Vector
    radius: float
    expected: Vector
    gain: float
    multipliers: Vector
    is_fenced: bool


class Sporadic:
    """Tells failures that strike anywhere from those that mark a boundary, by trying again close by."""

    def __init__(self) -> None:
        self._evidence = 0.0
        self._is_retrying = False

    @property
    def is_likely(self) -> bool:
        return self._evidence > 0.5

    def retries(self, failed: bool) -> bool:
        """Hear how a step ended. True if it should be tried again, a little shorter."""
        if self._is_retrying:
            self._evidence = min(self._evidence - 1 if failed else self._evidence + 1, 3)
        elif failed and self._evidence < 0:
            self._evidence += 0.125
        self._is_retrying = failed and self._evidence >= 0
        return self._is_retrying


class TrustRegion:
    """Minimizes quadratic models of the objective and constraints in an ellipsoid around its center.

    It fits its models to every evaluation from `first_row` on, whoever proposed it. While its step is
    pending it proposes longer and shorter steps, and the points that the next model will need.
    """

    def __init__(
        self,
        context: Context,
        center: Record,
        radius: float = 1.0,
        first_row: int = 0,
        shape: Matrix | None = None,
        patience: float = 1.0,
    ) -> None:
        self._context = context
        self._first_row = first_row
        self._patience = patience
        self.center = center
        self.ellipsoid = Ellipsoid(radius, context.space.categorical)
        if shape is not None and self.ellipsoid.dimension:
            self.ellipsoid.adopt(shape)
        self.finished = False
        #: What the latest steps were expected to gain.
        self.promise = np.inf
        dimension = self.ellipsoid.dimension
        #: For a radius of 1.
        self._hessians: Matrix = np.zeros((1 + len(center.c), dimension, dimension))
        self._noise = 0.0
        self.noise_level = 0.0
        self._merit = Merit(0.0, np.ones(0), np.zeros(0, dtype=bool))
        #: By how much the last step exceeded each constraint's model, for a step of length 1.
        self._overshoot: Vector = np.zeros(len(center.c))
        self._widening = np.ones(context.space.dimension)
        self._keep_discrete_variables_moving()
        self._stencil = deque(self._stencil_points())
        self._awaited: list[bytes] = []
        self._mine: dict[bytes, Step | None] = {}
        self._step: Step | None = None
        self._extras = 0
        self._doubts_model = False
        self._fitted: tuple[tuple[int, float, int], Survey, Design, Quadratics] | None = None
        self._turn = 0
        self._sporadic = Sporadic()
        self._retry: Step | None = None
        #: The share of its latest steps that made things worse.
        self.roughness = 0.3
        #: Whether it has met a failure or a yes-or-no constraint.
        self.is_fenced = False
        self._path: Vector = np.zeros(context.space.dimension)
        self._pace = 0.0

    @property
    def is_blind(self) -> bool:
        """Whether its center breaks a yes-or-no constraint, towards which no model points."""
        return bool(len(self._merit.switches)) and bool((self.center.c[self._merit.switches] > 0).any())

    def observe(self, record: Record) -> None:
        if (key := record.z.tobytes()) not in self._mine:
            return
        step = self._mine.pop(key)
        is_better = self._merit.gain_between(self.center, record) > 0
        if step is not None and step is self._step and self._sporadic.retries(record.failed):
            self._retry = step
        elif step is not None and (is_better or step is self._step):
            self._resize(step, record)
        if is_better:
            self._follow_path(record.z - self.center.z)
            self.center = record
        if step is self._step or is_better:
            self._step = None

    def _follow_path(self, move: Vector) -> None:
        """Lengthen the region along a way that successive moves keep taking, as in a valley."""
        ellipsoid, rate = self.ellipsoid, 0.3
        if self._awaited or not 0.1 > 0.005:
            return
        self._path = (1 - rate) * self._path + rate * move
        self._pace = (1 - rate) * self._pace + rate * float(np.linalg.norm(ellipsoid.coordinates(move)))
        direction = ellipsoid.coordinates(self._path)
        if (length := float(np.linalg.norm(direction))) > 0:
            self._rebase(ellipsoid.stretch(direction, 1 + 0.1 * min(length / self._pace, 1) ** 2))

    def propose(self) -> Proposal | None:
        context = self._context
        while self._stencil:
            if (proposal := context.locate(self._stencil.popleft(), "trust region")) is None:
                continue
            self._awaited.append(proposal.key)
            if context.is_new(proposal):
                return self._issue(proposal, None)
        if self._awaited:
            # With most of the stencil known, a slow evaluation need not hold up the first step.
            if sum(key in context.pending for key in self._awaited) > len(self._awaited) // 4:
                return None
            for key in self._awaited:
                if (known := context.history.find(key)) and self._merit.gain_between(self.center, known) > 0:
                    self.center = known
            self._awaited = []
        if (step := self._retry) is not None:
            self._retry = None
            if proposal := context.fresh(step.proposal.z + 0.03 * (step.center.z - step.proposal.z), "trust region"):
                self._step = replace(step, proposal=proposal)
                return self._issue(proposal, self._step)
            self._sporadic.retries(True)
        if self._step is not None:
            return self._extra(self._step)
        while not self.finished:
            self._keep_discrete_variables_moving()
            if (self.ellipsoid.extent <= np.maximum(context.resolution, 1e-14 * np.abs(self.center.z))).all():
                self.finished = True
            elif proposal := self._next_point():
                return proposal
        return None

    def _stencil_points(self) -> list[Vector]:
        space, here = self._context.space, self.center.z
        points = []
        for sign in (1, -1) if self.ellipsoid.dimension <= 20 else (1,):
            for axis in sign * self.ellipsoid.axes.T:
                ahead, behind = (np.clip(here + way, space.lower, space.upper) for way in (axis, -axis))
                has_room = np.linalg.norm(ahead - here) >= np.linalg.norm(behind - here) / 2
                points.append(ahead if has_room else behind)
        return points

    def _next_point(self) -> Proposal | None:
        found, design, models = self._fit()
        if self._doubts_model or len(found.steps) < self.ellipsoid.dimension:
            self._doubts_model = False
            strengths, directions = np.linalg.eigh(design.precision)
            if strengths[0] * (1 + self._noise) ** 0.5 < 0.5:
                self._doubts_model = len(strengths) > 1 and strengths[1] * (1 + self._noise) ** 0.5 < 0.05
                if proposal := self._geometry(directions[:, 0] * 0.65, 0 * strengths, found, models):
                    return self._issue(proposal, None)
        step = self._solve(found, models, 1.0)
        if step is None or (np.linalg.norm(step.u) < 0.015 and self.center.feasible):
            self.ellipsoid.radius *= 0.5 ** (1 / self._patience)
            self._doubts_model = True
            return None
        self._step, self._merit, self._extras = step, step.merit, 0
        self.is_fenced = self.is_fenced or bool(len(found.rows))
        self._context.iterations += 1
        self.promise = max(step.gain, self.promise / 10 if self.promise < np.inf else 1e3 * step.gain)
        lagrangian = models.hessian[0] + np.tensordot(step.multipliers, models.hessian[1:], 1)
        self._rebase(self.ellipsoid.follow(models.gradient[0], lagrangian))
        return self._issue(step.proposal, step)

    def _extra(self, step: Step) -> Proposal | None:
        """A further point while the step is pending."""
        factors = (2.5, 0.4)
        while self._extras < len(factors) + 2 * self.ellipsoid.dimension:
            found, design, models = self._fit()
            self._extras += 1
            if self._extras <= len(factors):
                factor = factors[self._extras - 1]
                if factor < 1:
                    factor *= float(np.linalg.norm(step.u))
                elif np.linalg.norm(step.u) < 0.9:
                    continue
                if other := self._solve(found, models, factor):
                    return self._issue(other.proposal, other)
                continue
            ahead = self.ellipsoid.coordinates(step.proposal.z - self.center.z)
            pending = np.array([np.frombuffer(key) for key in self._mine])
            steps = np.vstack([found.steps, self.ellipsoid.coordinates(pending - self.center.z), 0 * ahead]) - ahead
            outlook = Design(steps, np.einsum("ij,ij->i", steps, steps), self._noise + 1e-12)
            direction = np.linalg.eigh(outlook.precision)[1][:, 0] * 0.3 * np.linalg.norm(ahead)
            if proposal := self._geometry(direction, ahead, found, models):
                return self._issue(proposal, None)
        return None

    def _issue(self, proposal: Proposal, step: Step | None) -> Proposal:
        self._mine[proposal.z.tobytes()] = step
        return proposal

    def _fit(self) -> tuple[Survey, Design, Quadratics]:
        history, radius = self._context.history, self.ellipsoid.radius
        state = len(history), radius, self.center.row
        if self._fitted is None or self._fitted[0] != state:
            found = survey(history, self.center, self.ellipsoid, self._first_row, self._sporadic.is_likely)
            values = np.append(self.center.f, np.where(found.switches, -1, self.center.c.clip(-1e100, 1e100)))
            hessians = self._hessians * radius**2
            hessians[1:][found.switches] = 0
            design = Design(found.steps, found.remoteness, self._noise)
            fit = design.fit(values, found.changes, hessians)
            if 1 and self._doubts_model and len(found.steps) > 2 * self.ellipsoid.dimension:
                self._turn += 1
                noise = self._noise / 10 if self._turn % 2 and self._noise else max(self._noise * 10, 1e-4)
                noise = min(noise, 10.0) if noise >= 1e-4 else 0.0
                rival_design = Design(found.steps, found.remoteness, noise)
                rival = rival_design.fit(values, found.changes, hessians)
                if rival.misfit + 1.0 * np.sign(noise - self._noise) < fit.misfit:
                    design, fit, self._noise = rival_design, rival, noise
            models = fit.quadratics
            if not np.isfinite(models.reach).all():
                models = Quadratics(values, np.zeros_like(models.gradient), np.zeros_like(hessians))
            self.noise_level = fit.noise
            self._hessians = models.hessian / radius**2
            self._fitted = state, found, design, models
        return self._fitted[1:]

    def _rebase(self, change: Matrix) -> None:
        self._hessians = change.T @ self._hessians @ change
        self._fitted = None

    def _fence(self, found: Survey) -> tuple[Matrix, Vector]:
        """Bounds, linear constraints and hidden boundaries, in the ellipsoid's coordinates."""
        rows, limits = fence(self._context.space, self.center.z, self.ellipsoid.axes)
        return np.concatenate([rows, found.rows]), np.concatenate([limits, found.limits])

    def _solve(self, found: Survey, models: Quadratics, length: float) -> Step | None:
        """The best step within `length` radii, if it is new and promises a gain."""
        context, ellipsoid, here = self._context, self.ellipsoid, self.center.z
        rows, limits = self._fence(found)
        aimed = self._with_margins(found, models, length)
        basis = length * np.eye(ellipsoid.dimension)
        u, multipliers = Subproblem(aimed if length == 1 else aimed.within(basis), length * rows, limits).solve()
        u = length * u
        proposal = context.locate(here + ellipsoid.axes @ u, "trust region")
        stepped = context.space.discrete & ~ellipsoid.frozen
        if proposal is not None and 0 < stepped.sum() < ellipsoid.dimension:
            # With the discrete variables rounded, the continuous ones are chosen again.
            u = ellipsoid.coordinates(proposal.z - here)
            basis = length / 2 * np.linalg.svd(ellipsoid.axes[stepped])[2][stepped.sum() :].T
            u += basis @ Subproblem(aimed.moved(u).within(basis), rows @ basis, limits - rows @ u).solve()[0]
            proposal = context.locate(here + ellipsoid.axes @ u, "trust region")
        if proposal is None or not context.is_new(proposal):
            return None
        u = ellipsoid.coordinates(proposal.z - here)
        merit, expected = Merit.for_step(models, u, multipliers, found.switches), models.at(u)
        gain = merit.gain(models.value, expected)
        if not gain > (1e-15 * abs(self.center.f) if self.center.feasible else 0):
            return None
        return Step(
            proposal, self.center, merit, u, ellipsoid.radius, expected, gain, multipliers, bool(len(found.rows))
        )

    def _with_margins(self, found: Survey, models: Quadratics, length: float) -> Quadratics:
        """Aim inside each constraint by what its model lately missed, so that steps land on the feasible side."""
        c = models.value[1:]
        if not len(c):
            return models
        radius = self.ellipsoid.radius
        rounding = 1e-11 * models.reach[1:] / float(self.ellipsoid.extent.max())
        margins = np.minimum(0.5 * self._overshoot * (length * radius) ** 2, 0.1 * models.reach[1:])
        margins = np.where(c > 0, np.minimum(margins, c), np.minimum(margins, -c)) + rounding
        margins = np.minimum(margins, band_widths(c, found.changes[:, 1:]) * 0.1)
        return replace(models, value=models.value + np.append(0, margins))

    def _geometry(self, direction: Vector, base: Vector, found: Survey, models: Quadratics) -> Proposal | None:
        """A new point as far along the direction or its opposite as the fence allows, downhill by preference."""
        context, ellipsoid, here = self._context, self.ellipsoid, self.center.z
        rows, limits = self._fence(found)
        size = float(np.linalg.norm(direction))
        sign = -1.0 if models.jacobian(base)[0] @ direction > 0 else 1.0
        best, longest = None, 0.05 * size**2
        for way in (sign * direction, -sign * direction):
            u = way
            if (rows @ (base + u) > limits)[2 * len(here) :].any():
                slope = Quadratics(np.zeros(1), -way[None], np.zeros((1, len(u), len(u))))
                u = size * Subproblem(slope, size * rows, limits - rows @ base).solve()[0]
            for stretch in (1, 2) if context.space.discrete.any() else (1,):
                proposal = context.fresh(here + ellipsoid.axes @ (base + stretch * u), "trust region")
                if proposal and (along := (ellipsoid.coordinates(proposal.z - here) - base) @ way) > longest:
                    best, longest = proposal, 1.5 * along
                    break
            if longest > size**2:
                break
        return best

    def _resize(self, step: Step, record: Record) -> None:
        ratio = step.merit.gain_between(step.center, record) / step.gain
        length = float(np.linalg.norm(step.u))
        self.roughness += (float(not ratio > 0) - self.roughness) / 20
        if not record.failed and len(record.c):
            missed = np.maximum(record.c - step.expected[1:], 0) / (length * step.radius) ** 2
            self._overshoot = np.maximum(np.nan_to_num(missed), 0.3 * self._overshoot)
        if not ratio >= 0.03:
            self._doubts_model = True
            factor = max(0.85 * min(length, 1) ** 0.3, 0.25)
            if ratio == -np.inf and step.is_fenced:
                factor = 0.95
            if step.gain < 0.7 * self.noise_level:
                factor = 1.0
        else:
            factor = max(0.85, length * (2.0 if ratio >= 0.55 else 1.0))
        if factor < 1:
            factor **= (5 / self.ellipsoid.dimension) ** 0.0 / self._patience
        self.ellipsoid.radius = min(step.radius * factor, MAX_RADIUS)

    def _keep_discrete_variables_moving(self) -> None:
        """Keep the region a step wide along each discrete variable, until the rest is far finer: then freeze it."""
        space, ellipsoid = self._context.space, self.ellipsoid
        for variable in np.flatnonzero(space.discrete & ~ellipsoid.frozen).tolist():
            shortfall = space.granularity(self.center.z)[variable] / ellipsoid.extent[variable]
            if shortfall > 1.001:
                self._widening[variable] *= shortfall
                is_spent = self._widening[variable] > MAX_WIDENING
                self._rebase(ellipsoid.freeze(variable) if is_spent else ellipsoid.widen(variable, shortfall))
