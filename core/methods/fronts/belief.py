"""The front of the means, where each draw is noisy. That of the draws would hold just the luckiest."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping

import numpy as np

from dfopt.core.arrays import Indices, Matrix, Vector
from dfopt.core.evidence.front import Front
from dfopt.core.methods.fronts.models import MOST_CONSTRAINT_MODELS, OutputModel
from dfopt.core.methods.fronts.regions import Region
from dfopt.core.methods.noise.belief import CONSTRAINT_MARGIN, MAX_SITES
from dfopt.core.methods.protocol import Context
from dfopt.core.models.metric import Metric

#: Noise may grow with an output, from these multiples of its median size on; and the deviance that must favour that.
GROWTH_KNEES, GROWTH_HANDICAP = (0.03, 0.3, 3.0), 4.0
#: The standard errors are widened by this, as a design is on the front for looking good.
SELECTION_WIDENING = 1.2

#: The standard deviation of a draw, by the mean of its output.
Noise = Callable[[Vector], Vector]


class FrontBelief:
    """Each design's own draws are weighed against what a model of all the others foretells there."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._models: dict[int, OutputModel] = defaultdict(lambda: OutputModel(context))
        #: By row, in standard form: the means, and the standard errors of the objectives. Only for the rows that are
        #: or were on the front, in their order; or else for the least infeasible.
        self.estimates: dict[int, tuple[Vector, Vector]] = {}
        #: The rows that may yet prove to be on the front.
        self.contenders: list[int] = []

    def update(self) -> None:
        """The history's front becomes the believed one, which is then what the methods try to beat."""
        context, history = self._context, self._context.history
        rows = context.drawn_rows(list(self.estimates))
        works = context.works(rows) & history.known_objectives(rows).all(axis=1)
        rows = rows[works] if works.any() else np.array([context.best.row])
        counts, means, squares = context.summary(rows)
        noises = [_noise(counts, *each) for each in zip(means.T, squares.T, strict=True)]
        errors = np.column_stack([noise(each) for noise, each in zip(noises, means.T, strict=True)])
        errors /= np.sqrt(counts)[:, None]
        constraints = np.arange(1, 1 + history.c.shape[1])
        objectives = np.delete(np.arange(means.shape[1]), constraints)
        doubts = (np.abs(means) < 2 * CONSTRAINT_MARGIN * errors).sum(axis=0)
        doubtful = [at for at in constraints[np.argsort(-doubts[constraints], kind="stable")] if doubts[at]]
        if len(rows) > context.space.dimension + 2 and Metric.suits(context.space):
            modelled = {int(at): noises[at] for at in (*objectives, *doubtful[:MOST_CONSTRAINT_MODELS])}
            self._pool(rows, counts, means, errors, modelled)
        errors *= SELECTION_WIDENING if counts.max() > 1 else np.nan
        c = means[:, constraints]
        is_sure = (c + CONSTRAINT_MARGIN * np.nan_to_num(errors[:, constraints]) <= 0).all(axis=1)
        history.front = front = Front[int](len(objectives))
        feasible = np.flatnonzero(is_sure if is_sure.any() else (c <= 0).all(axis=1)).tolist()
        kept = [at for at in feasible if front.add(means[at, objectives], row := int(rows[at]), row)]
        kept = kept or [int(np.lexsort((means[:, 0], np.square(c.clip(min=0)).sum(axis=1)))[0])]
        self.estimates = {int(rows[at]): (means[at], errors[at, objectives]) for at in kept}
        hopes = means - CONSTRAINT_MARGIN * np.nan_to_num(errors)
        is_beaten = [(front.points < hope).all(axis=1).any() for hope in hopes[:, objectives]]
        self.contenders = rows[(hopes[:, constraints] <= 0).all(axis=1) & ~np.array(is_beaten)].tolist()

    def _pool(self, rows: Indices, counts: Vector, means: Matrix, errors: Matrix, noises: Mapping[int, Noise]) -> None:
        """Corrects the columns of `noises` in place. The models hold the repeated and the latest rows, lucky or not."""
        sites = np.zeros(len(rows), dtype=bool)
        sites[np.lexsort((-rows, counts == 1))[:MAX_SITES]] = True
        points = Region.wide(self._context, self._context.best).coordinates(self._context.history.z[rows])
        for output in (output for output in noises if errors[:, output].any()):
            model, values, error = self._models[output], means[:, output], errors[:, output]
            model.fit(points[sites], values[sites], float(values.min()), 2 + 6 * (model.lessons < 3))
            # Where noise grows with the output, a draw that was low by luck would vouch for its own precision.
            expected, _ = model.from_others(points, sites, values, error)
            np.maximum(error, noises[output](expected) / np.sqrt(counts), out=error)
            foretold, deviation = model.from_others(points, sites, values, error)
            share = np.nan_to_num(error**2 / (error**2 + deviation**2))
            values += share * (foretold - values)
            error *= np.sqrt(1 - share)


def _noise(counts: Vector, means: Vector, squares: Vector) -> Noise:
    """That of one output, from the designs that were repeated. It often grows with the output itself."""
    if not squares.any():
        return np.zeros_like
    origins = np.array([0, means.min()]).repeat(len(GROWTH_KNEES))[:, None]
    knees = np.tile(GROWTH_KNEES, 2)[:, None] * np.median(np.abs(means - origins), axis=1, keepdims=True)

    def shapes(at: Vector) -> Matrix:
        return np.vstack([np.ones(len(at)), (at - origins) ** 2 + knees**2 + 1e-100])

    repeated, fitted = counts > 1, shapes(means)
    freedom = counts[repeated] - 1
    scales = (squares / fitted).sum(axis=1) / freedom.sum()
    deviances = np.log(scales[:, None] * fitted[:, repeated]) @ freedom + GROWTH_HANDICAP * (np.arange(len(scales)) > 0)
    likeliest = int(deviances.argmin())
    return lambda at: np.sqrt(scales[likeliest] * shapes(at)[likeliest])
