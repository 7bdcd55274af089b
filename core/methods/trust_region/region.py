"""The trust-region iteration."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.methods.protocol import Context, Proposal, Record
from dfopt.core.methods.trust_region.ellipsoid import Ellipsoid
from dfopt.core.methods.trust_region.merit import Merit
from dfopt.core.methods.trust_region.modeller import Modeller
from dfopt.core.methods.trust_region.rehearsal import rehearse
from dfopt.core.methods.trust_region.safeguards import Sporadic, Watchdog
from dfopt.core.methods.trust_region.sample_set import sample_set
from dfopt.core.methods.trust_region.stencil import Stencil
from dfopt.core.methods.trust_region.steps import ORIGIN, Planner, Step
from dfopt.core.methods.trust_region.taylor import Design

MAX_RADIUS = 1e28
MAX_REPAIRS = 12
#: A step that gains what its model foretold multiplies the roughness by this.
ROUGHNESS_DECAY = 0.7
#: Shares of the expected gain below which a step has failed, and above which the region grows.
FAILURE_RATIO, GROWTH_RATIO = 0.03, 0.55
#: The radius falls slowly, so that at a kink the shape has time to adapt. A short step makes it fall faster.
SHRINK_FACTOR, GROWTH_FACTOR = 0.85, 2.0
#: A step shorter than so many radii is not worth an evaluation, unless the model has just proved right.
MIN_STEP_LENGTH = 0.015
#: How many radii off another method's better point may be, to become the center.
FOLLOW_DISTANCE = 10.0
#: The gradient is repaired along a direction known less well than the first; and again if the next is below the second.
REPAIR_STRENGTH, UNKNOWN_STRENGTH = 1.5, 0.05
#: A direction is unknown only if it is also known this much less well than one move along it would tell.
UNKNOWN_SHARE = 0.2
#: The length of a move that repairs the gradient.
GEOMETRY_LENGTH = 0.65
#: A discrete variable is frozen once the region has been widened this much to keep it moving.
MAX_WIDENING = 8.0
#: While a step is pending: a longer and a shorter one, then points this share of a step from where it lands.
LONGER_FACTOR, SHORTER_FACTOR, LANDING_SPREAD = 2.5, 0.4, 0.3
#: Then up to this share of the workers step between these powers of 2 times as far; so many are moved at random.
FAN_SHARE, FAN_OCTAVES, FAN_SCATTERED = 0.75, (-3.0, 2.5), 0.4


class TrustRegion:
    """Minimizes quadratic models of the objective and constraints in an ellipsoid around its center.

    It fits its models to every evaluation, whoever proposed it. While its step is
    pending it proposes longer and shorter steps, and the points that the next model will need.
    """

    def __init__(self, context: Context, center: Record, radius: float = 1.0, rehearses: bool = False) -> None:
        self.center = center
        self.finished = False
        #: What the latest steps were expected to gain.
        self.promise = math.inf
        #: The share of its latest steps that made things worse. Above a half, the function is not smooth here.
        self.roughness = 0.3
        #: Whether it has had to steer clear of failures or of a yes-or-no constraint.
        self.is_fenced = False
        self._context = context
        self._ellipsoid = Ellipsoid(radius, context.space.categorical | ~context.space.active(center.z))
        self._modeller = Modeller(1 + len(center.c), self._ellipsoid.dimension, context.settings.stochastic)
        self._planned: tuple[tuple[int, float], Planner] | None = None
        self._merit = Merit(0.0, np.ones(0), np.zeros(0, dtype=bool))
        self._sporadic = Sporadic()
        self._overshoot: Vector = np.zeros(len(center.c))
        self._widening = np.ones(context.space.dimension)
        self._doubts_model = self._was_accurate = False
        #: Its pending points, each with its step if it is one.
        self._pending: dict[bytes, Step | None] = {}
        self._step: Step | None = None
        self._retry: Step | None = None
        #: Points since the last step: for spare workers, and to repair the gradient.
        self._extras = self._repairs = 0
        self._watchdog = Watchdog(context.history, center)
        if rehearses and self._ellipsoid.dimension:
            rehearse(context.history, self._ellipsoid, self._modeller)
        self._keep_discrete_variables_moving()
        self._stencil = Stencil(context, center.z, self._ellipsoid.axes, rehearses) if self._needs_stencil() else None

    @property
    def radius(self) -> float:
        return self._ellipsoid.radius

    @property
    def is_held(self) -> bool:
        """Whether clipped constraints have led it astray, so that it now keeps to points that meet them."""
        return self._watchdog.is_holding

    @property
    def is_blind(self) -> bool:
        """Whether its center breaks a yes-or-no constraint, towards which no model points."""
        return bool(len(self._merit.switches)) and bool((self.center.c[self._merit.switches] > 0).any())

    def observe(self, record: Record) -> None:
        if (key := record.ticket) not in self._pending:
            return
        step = self._pending.pop(key)
        is_better = self._merit.gain_between(self.center, record) > 0 and not self._watchdog.bars(record)
        if step is not None and step is self._step and self._sporadic.retries(record.failed):
            self._retry = step
        elif step is not None and (is_better or step is self._step):
            self._resize(step, record)
        if is_better:
            if self._stencil is None and self._ellipsoid.dimension:
                self._rebase(self._ellipsoid.follow_path(record.z - self.center.z))
            self.center, self._retry = record, None
        if is_better or step is self._step:
            self._step = None
        if anchor := self._watchdog.recall(self.center):
            self.center, self._step, self._planned = anchor, None, None

    def follow(self, record: Record) -> None:
        """Move to a better point that another method has found, if the models reach that far."""
        is_near = np.linalg.norm(self._ellipsoid.coordinates(record.z - self.center.z)) < FOLLOW_DISTANCE
        is_same_section = not (record.z - self.center.z)[self._ellipsoid.frozen].any()
        if is_same_section and (self.is_held or (is_near and self._merit.gain_between(self.center, record) > 0)):
            self.center, self._step, self._retry, self._planned = record, None, None, None

    def propose(self) -> Proposal | None:
        if proposal := self._stencil_point() or self._retried_step():
            return proposal
        if self._stencil is not None:
            return None
        if self._step is not None:
            return self._extra_point(self._step)
        while not self.finished:
            self._keep_discrete_variables_moving()
            if (self._ellipsoid.extent <= np.maximum(self._context.resolution, 1e-14 * np.abs(self.center.z))).all():
                self.finished = True
            elif proposal := self._repair() or self._next_step():
                return proposal
        return None

    def _needs_stencil(self) -> bool:
        """Whether the history leaves much of the gradient unknown. A few directions can be repaired one by one."""
        if not self._ellipsoid.dimension:
            return False
        design = self._planner().local_fit.design
        unknown = int((design.weak_directions()[0] < min(UNKNOWN_STRENGTH, design.axis_strength * UNKNOWN_SHARE)).sum())
        self._doubts_model = unknown > 0
        return unknown > self._ellipsoid.dimension / 3

    def _stencil_point(self) -> Proposal | None:
        if self._stencil is None:
            return None
        if proposal := self._stencil.propose():
            return self._issue(proposal, None)
        if self._stencil.is_mostly_known:
            for known in self._stencil.records:
                if self._merit.gain_between(self.center, known) > 0:
                    self.center = known
            self._stencil, self._doubts_model = None, False
        return None

    def _retried_step(self) -> Proposal | None:
        step, self._retry = self._retry, None
        if step is None:
            return None
        if proposal := self._context.fresh(step.center.z + 0.97 * (step.proposal.z - step.center.z), ORIGIN):
            self._step = replace(step, proposal=proposal)
            return self._issue(proposal, self._step)
        self._sporadic.retries(failed=True)
        return None

    def _repair(self) -> Proposal | None:
        """After a poor step, a point along the direction in which the gradient is least sure, if it is unsure."""
        planner = self._planner()
        design = planner.local_fit.design
        if not self._doubts_model and len(design.steps) >= self._ellipsoid.dimension:
            return None
        strengths, directions = design.weak_directions()
        self._repairs += 1
        self._doubts_model = len(strengths) > 1 and strengths[1] < UNKNOWN_STRENGTH and self._repairs < MAX_REPAIRS
        if strengths[0] >= REPAIR_STRENGTH:
            return None
        proposal = planner.geometry_point(GEOMETRY_LENGTH * directions[0], np.zeros(len(strengths)))
        return proposal and self._issue(proposal, None)

    def _next_step(self) -> Proposal | None:
        step = self._planner().step(1.0, self._overshoot)
        if step is None or (step.length < MIN_STEP_LENGTH and self.center.feasible and not self._was_accurate):
            self._ellipsoid.radius /= 2
            self._doubts_model = True
            return None
        self._step, self._merit, self._extras, self._repairs = step, step.merit, 0, 0
        self._context.iterations += 1
        self.is_fenced = self.is_fenced or bool(len(step.local_fit.samples.rows))
        self.promise = max(step.gain, self.promise / 10) if self.promise < math.inf else 1e3 * step.gain
        models = step.local_fit.models
        lagrangian = models.hessian[0] + np.tensordot(
            step.multipliers[: len(models.hessian) - 1], models.hessian[1:], 1
        )
        self._rebase(self._ellipsoid.follow_curvature(models.gradient[0], lagrangian))
        return self._issue(step.proposal, step)

    def _extra_point(self, step: Step) -> Proposal | None:
        lengths = [LONGER_FACTOR] * (step.length > 0.9) + [SHORTER_FACTOR * step.length]
        while self._extras < len(lengths) + 2 * self._ellipsoid.dimension:
            self._extras += 1
            if self._extras > len(lengths):
                if proposal := self._point_around(step):
                    return self._issue(proposal, None)
            elif other := self._planner().step(lengths[self._extras - 1], self._overshoot):
                return self._issue(other.proposal, other)
        return self._fanned_point(step)

    def _fanned_point(self, step: Step) -> Proposal | None:
        """For many workers: a step of random length on the latest models, or a random point near where one lands."""
        context, planner = self._context, self._planner()
        if len(self._pending) >= FAN_SHARE * context.width:
            return None
        other = planner.step(step.length * 2.0 ** context.rng.uniform(*FAN_OCTAVES), self._overshoot)
        if other and context.rng.random() > FAN_SCATTERED:
            return self._issue(other.proposal, other)
        ahead = self._ellipsoid.coordinates((other or step).proposal.z - self.center.z)
        way = context.rng.standard_normal(len(ahead))
        way *= context.rng.random() * np.linalg.norm(ahead) / np.linalg.norm(way)
        proposal = planner.geometry_point(way, ahead)
        return proposal and self._issue(proposal, None)

    def _point_around(self, step: Step) -> Proposal | None:
        """What the model at the end of the step will most need, counting the points that are pending."""
        planner, here = self._planner(), self.center.z
        ahead = self._ellipsoid.coordinates(step.proposal.z - here)
        pending = self._ellipsoid.coordinates(np.array([here, *map(np.frombuffer, self._pending)]) - here)
        steps = np.vstack([planner.local_fit.design.steps, pending]) - ahead
        outlook = Design(
            steps,
            np.einsum("ij,ij->i", steps, steps),
            planner.local_fit.design.noise + 1e-12,
            self._ellipsoid.variables,
        )
        return planner.geometry_point(LANDING_SPREAD * np.linalg.norm(ahead) * outlook.weak_directions()[1][0], ahead)

    def _issue(self, proposal: Proposal, step: Step | None) -> Proposal:
        self._pending[proposal.ticket] = step
        return proposal

    def _planner(self) -> Planner:
        history, ellipsoid = self._context.history, self._ellipsoid
        state = len(history), ellipsoid.radius
        if self._planned is None or self._planned[0] != state:
            found = sample_set(history, self.center, ellipsoid, history.working_set(), not self._sporadic.is_likely)
            local_fit = self._modeller.fit(found, self.center, ellipsoid.radius, self._doubts_model)
            self._planned = state, Planner(self._context, self.center, ellipsoid, local_fit)
        return self._planned[1]

    def _rebase(self, change: Matrix) -> None:
        self._modeller.rebase(change)
        self._planned = None

    def _resize(self, step: Step, record: Record) -> None:
        ratio = step.merit.gain_between(step.center, record) / step.gain
        if is_barred := self._watchdog.bars(record):
            ratio = min(ratio, 0)
        self._watchdog.count_step(record)
        self._was_accurate = abs(ratio - 1) < 0.2
        self.roughness += (float(not ratio > 0) - self.roughness) / 20
        self.roughness *= ROUGHNESS_DECAY if self._was_accurate else 1
        if not record.failed and len(record.c):
            is_known = self._context.history.known(np.array([record.row]))[0, 1:] & (record.c != 0)
            missed = (
                is_known
                * np.maximum((step.local_fit.warp(np.append(record.f, record.c)) - step.expected)[1:], 0)
                / (step.length * step.radius) ** 2
            )
            self._overshoot = np.maximum(np.nan_to_num(missed), 0.3 * self._overshoot)
        if ratio >= FAILURE_RATIO:
            factor = max(SHRINK_FACTOR, step.length * (GROWTH_FACTOR if ratio >= GROWTH_RATIO else 1))
        elif not is_barred and step.gain < 0.7 * step.merit.noise(step.local_fit.noise_levels, step.expected):
            factor = 1.0  # a smaller region would show less of the function and as much of the noise
        elif ratio == -math.inf and len(step.local_fit.samples.rows):
            factor = 0.95  # the bad point has already moved the plane
        else:
            factor = max(SHRINK_FACTOR * min(step.length, 1) ** 0.3, 0.25)
        self._doubts_model = self._doubts_model or not ratio >= FAILURE_RATIO
        self._ellipsoid.radius = min(step.radius * factor, MAX_RADIUS)

    def _keep_discrete_variables_moving(self) -> None:
        """Keep the region a step wide along each discrete variable, until the rest is far finer: then freeze it."""
        space, ellipsoid = self._context.space, self._ellipsoid
        for variable in np.flatnonzero(space.discrete & ~ellipsoid.frozen).tolist():
            shortfall = space.granularity(self.center.z)[variable] / ellipsoid.extent[variable]
            if shortfall > 1.001:
                self._widening[variable] *= shortfall
                is_spent = self._widening[variable] > MAX_WIDENING
                self._rebase(ellipsoid.freeze(variable) if is_spent else ellipsoid.widen(variable, shortfall))
