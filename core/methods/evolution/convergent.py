"""The globally convergent evolution strategies of Diouane (2014), chapters 4 to 6."""

from __future__ import annotations

from collections.abc import Generator

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.methods.evolution.boundary import cone_generators, projected, published_generators
from dfopt.core.methods.evolution.cma import Cma, default_population, parent_weights
from dfopt.core.methods.evolution.merit import Merit
from dfopt.core.methods.protocol import Answers, Batch, Context, Proposal, Record, Scripted, Steps
from dfopt.core.methods.protocol.algorithm import SUFFICIENT_DECREASE

#: What multiplies the step after a failure: in chapter 4, and under the constraints of chapter 5.
CONTRACTION, CONSTRAINED_CONTRACTION = 0.5, 0.9
#: A discrete variable counts as settled once its next value is this many standard deviations away.
SETTLED = 20
#: An offspring of an earlier generation competes in the one in which it arrives, and counts for this much of it.
LATE_WORTH = 0.5


class EvolutionStrategy(Scripted):
    """CMA-ES whose mean moves only on a sufficient decrease.

    A failure shortens the step, and a success raises it to the one that CMA-ES has adapted, if that is longer.
    Workers that would wait get further offspring, which stand in for slow ones. While a new mean is being evaluated,
    they get offspring of that mean, which begin the next generation if it is accepted.
    """

    spare_origin = "offspring"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        settings, dimension = context.settings, context.space.dimension
        population = settings.population or max(default_population(dimension), context.width)
        self._cma = Cma(np.zeros(dimension), 1.0, population, diagonal=False if settings.as_published else None)
        self._variant = settings.es_variant or "mean/mean"
        self._step = 1.0
        #: The mean and the step of the spare offspring in `_brood`.
        self._expected: tuple[Vector, float] = self._cma.mean, self._step
        self._brood: list[Proposal] = []

    def _iterate(self) -> Steps:
        context, cma = self._context, self._cma
        settings, merit = context.settings, Merit(context.outputs.extreme)
        has_rows = context.space.is_bounded_anywhere if settings.as_published else len(context.space.rows)
        is_constrained = bool(has_rows or len(context.outputs.extreme))
        contraction = settings.contraction or (CONSTRAINED_CONTRACTION if is_constrained else CONTRACTION)
        reference, succeeded = context.best, False
        cma.mean = reference.z
        while not self._has_converged():
            # Uncapped, the forcing term would forbid the long steps that a far optimum needs.
            forcing = (self._step if settings.as_published else min(self._step, 1.0)) ** 2
            forcing *= SUFFICIENT_DECREASE if settings.forcing is None else settings.forcing
            self._expect(cma.mean, self._step)
            trial = None
            if settings.searches:
                trial = yield from self._model_search((2 if succeeded else 1) * self._step, is_constrained)
            if trial is not None and merit.improves(trial, reference, forcing):
                cma.mean, reference, succeeded = trial.z, trial, True
            else:
                mean, trial = yield from self._generation(merit)
                self._expect(mean, max(self._step, cma.sigma))
                if self._variant == "mean/mean":
                    (trial,) = yield Batch([mean], "mean")
                was_restoring, succeeded = merit.restoring, merit.accepts(trial, reference, forcing)
                if merit.restoring and not was_restoring:  # it starts from the old mean and step
                    context.iterations += 1
                    continue
                if succeeded and self._variant == "max/mean":
                    (trial,) = yield Batch([mean], "mean")
                if succeeded and trial is not None and not trial.failed:
                    (cma.mean, self._step), reference = self._expected, trial
                else:
                    self._step *= contraction
            context.iterations += 1

    def _generation(self, merit: Merit) -> Generator[Batch, Answers, tuple[Vector, Record | None]]:
        """Adapt the distribution to new offspring. Returns the parents' mean, and the worst parent."""
        cma = self._cma
        points, outside = self._offspring()
        points, answers = yield from self._evaluate(points)
        points, answers = np.vstack([points, outside]), answers + [None] * len(outside)
        merit.calibrate(answers)
        order = merit.order(answers)[: cma.population]
        # CMA-ES learns from the move that is really made. Told of a full one, it would lengthen its step for ever.
        stride = 1.0 if self._context.settings.as_published else min(1.0, self._step / cma.sigma)
        cma.adapt((points[order] - cma.mean) / self._step, stride)
        parents = [i for i in order[: cma.population // 2] if answers[i] is not None]
        if not parents:
            return cma.mean, None
        weights = parent_weights(cma.population)[: len(parents)]
        return weights @ points[parents] / weights.sum(), answers[parents[-1]]

    def _offspring(self) -> tuple[Matrix, Matrix]:
        """The points to evaluate, and those that fell outside the bounds or the linear constraints."""
        cma, space, settings = self._cma, self._context.space, self._context.settings
        drawn = cma.mean + self._step * cma.directions(self._context.rng, max(cma.population - len(self._brood), 0))
        points = np.vstack([*(spare.z for spare in self._brood), drawn])
        self._brood = []
        if settings.es_boundary != "tangent-cone":
            return projected(space, points, in_l1=settings.as_published), points[:0]
        if settings.as_published:
            steps = published_generators(space, cma.mean, self._step)
        else:
            steps = cone_generators(space, cma.mean, self._step * cma.deviations)
        points = np.vstack([points, cma.mean + steps])
        inside = space.contains(points)
        return points[inside], points[~inside]

    def _evaluate(self, points: Matrix) -> Generator[Batch, Answers, tuple[Matrix, Answers]]:
        """Wait for as many offspring of this generation as there are points, whether these or spare ones."""
        context = self._context
        ours = {point.tobytes() for point in points}
        late = {proposal.ticket for proposal in context.pending.values()} - ours
        stragglers: list[Record] = []
        arrived = 0.0

        def has_enough(record: Record) -> bool:
            nonlocal arrived
            is_late = record.ticket in late
            if is_late:
                stragglers.append(record)
            arrived += LATE_WORTH if is_late else 1
            return arrived >= len(points)

        answers = yield Batch(points, "offspring", has_enough)
        spares = [record for spare in self._brood if (record := context.history.find(spare.key)) is not None]
        extras = spares + stragglers
        return np.vstack([points, *(record.z for record in extras)]), [*answers, *extras]

    def _model_search(self, radius: float, is_constrained: bool) -> Generator[Batch, Answers, Record | None]:
        from dfopt.core.methods.evolution.model_search import model_point, published_model_point

        context, cma = self._context, self._cma
        if context.settings.as_published:
            point = published_model_point(context, cma.mean, radius, is_constrained)
        else:
            point = model_point(context, cma.mean, radius * cma.deviations)
        return None if point is None else (yield Batch([point], "model"))[0]

    def _has_converged(self) -> bool:
        context, cma = self._context, self._cma
        reach = self._step * cma.deviations * np.where(context.space.discrete, SETTLED, 1)
        return bool((reach <= context.space.finest(cma.mean, context.resolution)).all())

    def _expect(self, mean: Vector, step: float) -> None:
        if mean is not self._expected[0] or step != self._expected[1]:
            self._expected, self._brood = (mean, step), []

    def _spare_point(self) -> Vector:
        mean, step = self._expected
        point: Vector = mean + step * self._cma.directions(self._context.rng, 1)[0]
        return point

    def _spare_sent(self, spare: Proposal) -> None:
        self._brood.append(spare)
