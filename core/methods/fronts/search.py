"""Chooses the point that is expected to add most hypervolume, times its chance of being feasible."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.methods.fronts.candidates import first_generation, offspring
from dfopt.core.methods.fronts.cells import FrontCells, Improvement
from dfopt.core.methods.fronts.models import Models
from dfopt.core.methods.fronts.regions import Region, Regions
from dfopt.core.methods.protocol import Context, Proposal, Proposer

ELITE = 12
#: The generations, and the boxes of the undominated region over which a gain is summed. The second of each holds
#: once the front has so many designs that the next adds little.
GENERATIONS, MAX_CELLS, DENSE_FRONT = (5, 2), (200, 100), 300
#: The least and the greatest share of the models' standard deviation reckoned with: local, and wide.
DEVIATION_SHARES = (0.05, 0.4), (0.15, 1.0)
#: How far the reference point lies past the front's worst values; and how often local and wide models put it further.
NEAR_REFERENCE, FAR_REFERENCE = 0.15, (0.25, 0.5)
#: A further one lies at a quantile of the values seen, drawn between these.
FAR_QUANTILES = 0.6, 0.95


class HypervolumeSearch(Proposer):
    finished = False

    def __init__(self, context: Context, cells: FrontCells, is_wide: bool = False) -> None:
        self._context = context
        self._is_wide = is_wide
        self._regions = Regions(context, is_wide)
        self._models = Models(context)
        self._cells = cells

    def propose(self) -> Proposal | None:
        context, history, region = self._context, self._context.history, self._regions.next()
        self._models.fit(region)
        promise = _Promise(context, region, self._models, self._improvement(region), self._is_wide)
        good = np.union1d(region.rows[np.isin(region.rows, history.front.members)], [region.center.row])
        designs = region.center.z + context.space.fold(history.z[good] - region.center.z)
        points = first_generation(region, designs, context.rng)
        scores = promise(points)
        for generation in range(GENERATIONS[self._is_dense]):
            elite = points[np.argsort(-scores, kind="stable")[:ELITE]]
            more = offspring(region, elite, generation, context.rng)
            points, scores = np.vstack([points, more]), np.append(scores, promise(more))
        order = np.argsort(-scores, kind="stable")
        origin = "wide model" if self._is_wide else "local model"
        return next(filter(None, (context.fresh(z, origin) for z in points[order[np.isfinite(scores[order])]])), None)

    @property
    def _is_dense(self) -> bool:
        return len(self._context.history.front) > DENSE_FRONT

    def _improvement(self, region: Region) -> Improvement | None:
        """Pending points count as if they had given what the models foretell."""
        context, history = self._context, self._context.history
        if not history.front:
            return None
        cells, frame = self._cells(), history.front.frame
        if len(pending := _pending_in(region, context)):
            for point in self._models.objectives(pending)[0][self._models.log_chance(pending) > -1]:
                cells = cells.with_point(point)
        lower, upper = np.maximum(frame(cells.lower), -1e12), np.minimum(frame(cells.upper), self._reference())
        kept = np.flatnonzero(np.logical_and.reduce(list((lower < upper).T)))  # `all` is slow along short rows
        if len(kept) > (most := MAX_CELLS[self._is_dense]):
            here = frame(region.center.objectives)
            ways = np.minimum(np.maximum(here, lower), upper) - here
            distances = np.einsum("ij,ij->i", ways, ways)[kept]
            near = np.flatnonzero(distances <= np.partition(distances, most)[most])
            kept = kept[near[np.argsort(distances[near], kind="stable")[:most]]]
        return Improvement(lower[kept], upper[kept])

    def _reference(self) -> Vector:
        """Just past the front's worst values, to fill it in; or past most values that were seen, to widen it."""
        history, rng = self._context.history, self._context.rng
        front, count = history.front, history.objectives.shape[1]
        if rng.random() > FAR_REFERENCE[self._is_wide] and len(front) >= 2 * count:
            return np.full(count, 1 + NEAR_REFERENCE)
        rows = history.working_set()
        seen = np.vstack([history.objectives[rows[history.known_objectives(rows).all(axis=1)]], front.points[:1]])
        usual = np.quantile(front.frame(seen), rng.uniform(*FAR_QUANTILES), axis=0)
        return np.asarray(np.maximum(usual, 1.5))


class _Promise:
    """The logarithm of the expected gain. While nothing is feasible, that of the chance to be so."""

    def __init__(
        self, context: Context, region: Region, models: Models, improvement: Improvement | None, is_wide: bool
    ) -> None:
        self._region, self._models, self._improvement = region, models, improvement
        self._frame = context.history.front.frame if context.history.front else None
        # The whole spread would send most points to where the models know least.
        self._spread = float(np.exp(context.rng.uniform(*np.log(DEVIATION_SHARES[is_wide]))))
        self._pending = _pending_in(region, context)
        known = region.coordinates(context.history.z[region.rows])
        self._shadows = cdist(self._pending, known).min(axis=1) / 2 + 1e-12

    def __call__(self, points: Matrix) -> Vector:
        places = self._region.coordinates(points)
        scores = self._models.log_chance(places, self._spread**0.5 if self._frame else 1.0)
        if self._improvement is not None and self._frame is not None:
            means, deviations = self._models.objectives(places)
            gains = self._improvement(self._frame(means), self._spread * deviations / self._frame.ranges)
            scores += np.log(gains + 1e-300)
        if len(self._pending):  # a pending point will tell what is close to it
            scores += np.log(1e-300 - np.expm1(-((cdist(places, self._pending) / self._shadows) ** 2))).sum(axis=1)
        return np.where(self._region.space.contains(points) & ~np.isnan(scores), scores, -np.inf)


def _pending_in(region: Region, context: Context) -> Matrix:
    """In the region's coordinates."""
    points = np.array([each.z for each in context.pending.values()]).reshape(-1, context.space.dimension)
    points = region.center.z + context.space.fold(points - region.center.z)
    return region.coordinates(points[((points >= region.lower) & (points <= region.upper)).all(axis=1)])
