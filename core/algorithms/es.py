"""The globally convergent evolution strategies of Diouane, Gratton and Vicente (Diouane, 2014, chapters 4 to 6)."""

from __future__ import annotations

from collections.abc import Generator

import numpy as np

from dfopt.core.algorithms.scripted import Scripted
from dfopt.core.algorithms.variants import SUFFICIENT_DECREASE
from dfopt.core.arrays import Matrix, Vector
from dfopt.core.context import Context, Proposal
from dfopt.core.evolution.cma import Cma, default_population, parent_weights
from dfopt.core.evolution.merit import Merit
from dfopt.core.history import Record
from dfopt.core.polyhedron import tangent_cone
from dfopt.core.strand import Answers, Batch, Steps


class EvolutionStrategy(Scripted):
    """CMA-ES whose mean moves only on a sufficient decrease.

    A failure halves the step, and a success raises it to the one that CMA-ES has adapted, if that is longer.
    """

    spare_origin = "spare offspring"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        settings, dimension = context.settings, context.space.dimension
        population = settings.population or max(default_population(dimension), context.width)
        self._cma = Cma(np.zeros(dimension), 1.0, population)
        self._variant = settings.es_variant or "mean/mean"
        self._projects = settings.es_boundary != "tangent-cone"
        self._step = 1.0
        self._spares: list[Proposal] = []

    def _iterate(self) -> Steps:
        context, cma = self._context, self._cma
        assert context.outputs is not None
        merit = Merit(context.outputs.extreme)
        reference, succeeded = context.best, False
        cma.mean = reference.z
        while not self._has_converged():
            forcing = SUFFICIENT_DECREASE * self._step**2
            found = None
            if context.settings.searches:
                found = yield from self._model_search((2 if succeeded else 1) * self._step)
            if found is not None and (succeeded := merit.improves(found, reference, forcing)):
                cma.mean, reference = found.z, found
            else:
                mean, trial = yield from self._generation(merit)
                if succeeded := merit.accepts(trial, reference, forcing):
                    if self._variant == "max/mean":
                        (trial,) = yield Batch([mean], "mean")
                    if trial is not None and not trial.failed:
                        cma.mean, reference = mean, trial
                self._step = max(self._step, cma.sigma) if succeeded and reference is trial else self._step / 2
            context.iterations += 1

    def _generation(self, merit: Merit) -> Generator[Batch, Answers, tuple[Vector, Record | None]]:
        """Adapt the distribution to new offspring. Returns the parents' mean, and the record that judges it."""
        cma, space = self._cma, self._context.space
        points = cma.mean + self._step * cma.directions(self._context.rng, cma.population)
        if self._projects:
            points = (
                np.array([space.project(point) for point in points])
                if len(space.rows)
                else points.clip(space.lower, space.upper)
            )
            answers = yield Batch(points, "offspring")
        else:
            points = np.vstack([points, self._along_boundary()])
            inside = space.contains(points)
            answers = yield Batch(points[inside], "offspring")
            points, answers = np.vstack([points[inside], points[~inside]]), answers + [None] * int((~inside).sum())
        arrived = self._arrived_spares()
        points, answers = np.vstack([points, *(record.z for record in arrived)]), [*answers, *arrived]

        merit.calibrate(answers)
        order = merit.order(answers)[: cma.population]
        # CMA-ES learns from the move that is really made. Told of a full one, it would lengthen its step for ever.
        cma.adapt((points[order] - cma.mean) / self._step, stride=min(1.0, self._step / cma.sigma))
        parents = [i for i in order[: cma.population // 2] if answers[i] is not None]
        if not parents:
            return cma.mean, None
        weights = parent_weights(cma.population)[: len(parents)]
        mean = weights @ points[parents] / weights.sum()
        if self._variant == "mean/mean":
            return mean, (yield Batch([mean], "mean"))[0]
        return mean, answers[parents[-1]]

    def _along_boundary(self) -> Matrix:
        """Steps along the generators of the tangent cone, if the boundary is within a step."""
        frame = self._step * self._cma.deviations
        normals = self._context.space.normals(self._cma.mean, frame)
        if not len(normals):
            return normals
        subspace, rays = tangent_cone(normals)
        return self._cma.mean + frame * np.vstack([subspace, -subspace, rays])

    def _model_search(self, radius: float) -> Generator[Batch, Answers, Record | None]:
        """Evaluate the minimizer of quadratic models within a ball around the mean."""
        from dfopt.core.models.local import LocalModel
        from dfopt.core.models.subproblem import Subproblem

        space, mean = self._context.space, self._cma.mean
        scale = radius * self._cma.deviations
        if (model := LocalModel.around(self._context.history, mean, scale)) is None:
            return None
        rows = np.vstack([space.rows * scale, np.diag(scale), -np.diag(scale)])
        limits = np.concatenate([space.limits - space.rows @ mean, space.upper - mean, mean - space.lower])
        step, _ = Subproblem(model.quadratics, rows, limits).solve()
        return (yield Batch([mean + scale * step], "model"))[0]

    def _has_converged(self) -> bool:
        context, cma = self._context, self._cma
        finest = context.space.finest(cma.mean, context.resolution)
        # A discrete variable still changes while the tail of the distribution reaches its next value.
        return bool((self._step * cma.deviations * np.where(context.space.discrete, 20, 1) <= finest).all())

    def _spare_point(self) -> Vector:
        point: Vector = self._cma.mean + self._step * self._cma.directions(self._context.rng, 1)[0]
        return point

    def _spare_sent(self, spare: Proposal) -> None:
        self._spares.append(spare)

    def _arrived_spares(self) -> list[Record]:
        """These compete with the generation in which they arrive."""
        history = self._context.history
        arrived = [record for spare in self._spares if (record := history.find(spare.key)) is not None]
        self._spares = [spare for spare in self._spares if spare.key not in history]
        return arrived
