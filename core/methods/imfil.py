"""Implicit filtering (Kelley, 2011), with the opportunistic stencils of Sarrazin-McCann (2018)."""

from __future__ import annotations

import math
from collections.abc import Generator

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.methods.direct_search.barrier import Barrier
from dfopt.core.methods.direct_search.directions.conforming import conforming_steps
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.direct_search.meshes import DOUBLING, MESHES, Update
from dfopt.core.methods.direct_search.orderings import ORDERINGS, simplex_gradient, stage
from dfopt.core.methods.protocol import Answers, Batch, Context, Record, Scripted, Steps

LONGEST_STEP = 10.0  # in stencil sizes
BACKTRACKING, MAX_BACKTRACKS = 0.5, 3


class ImplicitFiltering(Scripted):
    """A quasi-Newton method on differences over a stencil that shrinks whenever it holds no better point.

    Wide differences step over small-scale noise. Every constraint is an extreme barrier: until the center is
    feasible, the violation takes the place of the objective.
    """

    spare_origin = "spare stencil"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        settings = context.settings
        asks_opportunism = settings.opportunistic and "opportunistic" in settings.model_fields_set
        self._kind = settings.stencil or ("delayed" if asks_opportunism else "complete")
        self._ordering = ORDERINGS[settings.ordering or "last-success"]
        self._mesh = MESHES["pattern"](context.space, Update(settings.contraction or DOUBLING.contraction))
        backtracks = MAX_BACKTRACKS if settings.max_backtracks is None else settings.max_backtracks
        self._step_shares = (settings.backtracking or BACKTRACKING) ** np.arange(backtracks + 1.0)

    def _iterate(self) -> Steps:
        context, space, mesh = self._context, self._context.space, self._mesh
        newton, last_success, failures = _QuasiNewton(), None, 0
        while True:
            center, barrier = context.best, Barrier()
            barrier.admit(center)
            iteration = Iteration(context.iterations, center, mesh, barrier, last_success, failures)
            stencil = yield from self._stencil(iteration)
            if (gradient := self._trusted_gradient(center, stencil)) is not None:
                step = self._within_reach(newton.step(center, gradient, self._unblocked(center.z, gradient)))
                if step is not None:
                    yield from self._line_search(center, step)
                last_success, failures = context.best.z - center.z, 0
            elif (mesh.frame_size <= space.finest(center.z, context.resolution)).all():
                return
            else:
                mesh.refine()
                failures += 1
            context.iterations += 1

    def _stencil(self, iteration: Iteration) -> Generator[Batch, Answers, Answers]:
        space, center = self._context.space, iteration.center
        frame = np.maximum(iteration.mesh.frame_size, space.granularity(center.z))
        steps = conforming_steps(space, center.z, frame, np.vstack([np.diag(frame), -np.diag(frame)]))
        steps = steps[self._ordering(self._context, center.z + steps, iteration)]
        if self._kind == "complete":
            return (yield Batch(center.z + steps, "stencil"))
        is_first = np.zeros(len(steps), dtype=bool)
        answers: Answers = []
        if self._kind == "delayed":  # one side of every variable
            is_first[np.unique(np.abs(steps / frame).argmax(axis=1), return_index=True)[1]] = True
            answers = yield Batch(center.z + steps[is_first], "stencil")
        if not self._beaten(center):
            answers += yield Batch(center.z + steps[~is_first], "stencil", lambda _: self._beaten(center))
        return answers

    def _trusted_gradient(self, center: Record, stencil: Answers) -> Vector | None:
        """None if the stencil is too wide to go on with: it holds no better point, or the slope is too slight."""
        if not self._beaten(center):
            return None
        rows = np.array([record.row for record in stencil if record is not None], dtype=np.intp)
        gradient = simplex_gradient(self._context.history, center, rows)
        least = (self._context.settings.gradient_tolerance or 0) * self._mesh.frame_size[0]
        return None if np.linalg.norm(gradient) < least else gradient

    def _line_search(self, center: Record, step: Vector) -> Steps:
        points = center.z + np.outer(self._step_shares, step)
        yield Batch(points, "line search", lambda record: record.rank < center.rank)

    def _beaten(self, center: Record) -> bool:
        return self._context.best.row != center.row

    def _unblocked(self, z: Vector, gradient: Vector) -> Vector:
        """1 for a variable that may move downhill, and 0 for one that a bound holds."""
        space = self._context.space
        return np.where(((z <= space.lower) & (gradient > 0)) | ((z >= space.upper) & (gradient < 0)), 0.0, 1.0)

    def _within_reach(self, step: Vector) -> Vector | None:
        length = float(np.linalg.norm(step))
        if not 0 < length < math.inf:
            return None
        return step * min(1.0, LONGEST_STEP * float(self._mesh.frame_size[0]) / length)

    def _spare_point(self) -> Vector:
        direction = self._context.rng.standard_normal(self._context.space.dimension)
        return self._context.best.z + self._mesh.frame_size * direction / np.linalg.norm(direction)


class _QuasiNewton:
    """The BFGS approximation of the inverse Hessian."""

    def __init__(self) -> None:
        self._inverse: Matrix | None = None
        self._last: tuple[Record, Vector] | None = None

    def step(self, center: Record, gradient: Vector, free: Vector) -> Vector:
        if self._last is not None and stage(self._last[0]) == stage(center):
            self._learn(center.z - self._last[0].z, gradient - self._last[1])
        else:
            self._inverse = None
        self._last = center, gradient
        if self._inverse is None:  # with no curvature known, go as far as is allowed
            return -LONGEST_STEP * free * gradient * float(1 / np.abs(gradient).max())
        return -free * (self._inverse @ (free * gradient))

    def _learn(self, step: Vector, change: Vector) -> None:
        curvature = step @ change
        if not 1e-8 * np.linalg.norm(step) * np.linalg.norm(change) < curvature < math.inf:
            return
        inverse = np.eye(len(step)) * curvature / (change @ change) if self._inverse is None else self._inverse
        image = inverse @ change
        mixed = np.outer(step, image)
        self._inverse = (
            inverse + ((1 + change @ image / curvature) * np.outer(step, step) - mixed - mixed.T) / curvature
        )
