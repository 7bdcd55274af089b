"""What all draws together say of the best point."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from dfopt.core.arrays import Indices, Matrix, Vector
from dfopt.core.evidence.means import residual_draws, summary
from dfopt.core.evidence.uncertainty import Errors, errors_from
from dfopt.core.methods.noise.cloud import Cloud
from dfopt.core.methods.noise.model import NOISE_PRIOR, ConstraintModels, Data, ObjectiveModel, Shape
from dfopt.core.methods.noise.squares import SQUARES_PRIOR, SquaresModel
from dfopt.core.methods.protocol import Context, Record
from dfopt.core.models.process import Kernel, Process
from dfopt.core.models.subproblem import fence

FIRST_ROUNDS = 6
#: How many times the noise the objective rises across the region that is sampled; and how far beyond it points count.
BOWL_DEPTH, NOISY_REACH = 3.0, 4.0
#: The same rise for a fit, whose residuals show their slopes sooner than the sum does.
FIT_DEPTH = 1.5
#: With more variables than this, it rises in proportion.
DEEPENING_DIMENSION = 5
#: The most points in the model. Beyond that, they are repeated.
MAX_SITES = 250
#: The standard errors by which a point must meet a noisy constraint, and that are counted against its objective.
CONSTRAINT_MARGIN, OBJECTIVE_MARGIN = 2.0, 0.5
#: The model's standard error is widened by this, as the point was chosen for looking good to that same model.
SELECTION_WIDENING = 1.6


class Estimate(NamedTuple):
    """The mean objective and constraints at a row of the history."""

    row: int
    values: Vector
    standard_error: float


class Belief:
    """A model of the means, and a cloud over the points whose mean is within a few times the noise of the least.

    Draws from all over that region pin the minimum down far sooner than repeats near it do (Coulom, 2011).
    """

    def __init__(self, context: Context, center: Record, noise: float) -> None:
        self._context, self.space = context, context.space
        #: Its own, so that when it is fitted changes no other method's draws.
        self._rng = np.random.default_rng([context.settings.seed, center.row])
        #: The standard deviation of a draw of the objective, or what the constraints' noise is worth of it.
        self.noise = noise
        self.is_fit = center.row in context.history.residuals
        self._depth = (FIT_DEPTH if self.is_fit else BOWL_DEPTH) * max(1.0, self.space.dimension / DEEPENING_DIMENSION)
        self._constraints: ConstraintModels
        self._shape, self._fits = SQUARES_PRIOR if self.is_fit else Shape(*NOISE_PRIOR), 0
        self.cloud = Cloud(self.space, self._rng, center.z, _first_covariance(context, center, noise))
        self.best = Estimate(center.row, np.append(center.f, center.c), noise)
        for _ in range(FIRST_ROUNDS):
            self.update()

    @property
    def objective_noise(self) -> float:
        return self._objective.noise

    def update(self) -> None:
        context = self._context
        self.rows, failed = self._near_rows()
        self._points = points = self.cloud.coordinates(context.history.z[self.rows])
        self._data = data = Data(points, *context.summary(self.rows), int(self.cloud.ordered.sum()))
        self._objective = self._fit_objective(data)
        self._shape, least = self._objective.shape, 1e-14 * float(np.abs(data.means[:, 0]).min()) + 1e-100
        repeated = context.noise()[1:]
        learnt = self._constraints.noise if self._fits > 1 else repeated
        self._constraint_noise = learnt.clip(repeated / 2, 4 * repeated)
        self._constraints = ConstraintModels(data, self._constraint_noise)
        noise = max(self._objective.noise, self._constraints_doubt(), least)
        self.noise = min(max(noise, self.noise / 3), 3 * self.noise)
        self._failures = None
        if len(failed):
            known = np.vstack([points, self.cloud.coordinates(context.history.z[failed])])
            self._failures = Process(Kernel(), known, np.repeat([-0.5, 0.5], [len(points), len(failed)])[:, None], 0.1)
        self._coordinates_of = self.cloud.frozen()
        spread = self._constraints.mean(self._coordinates_of(self.cloud.points)).std(axis=0)
        self._spread = np.maximum(
            spread, np.maximum(self._constraint_noise, 1e-3 * data.means[:, 1:].std(axis=0)) + 1e-100
        )
        self._temperature = 2 * self._depth * self.noise / max(int(self.cloud.ordered.sum()), 2)
        rise = float(self._objective.mean(self._coordinates_of(self.cloud.points)).std())
        self._penalty = 3 * max(rise / self._temperature, 1)
        self.best = self._believed_best()
        self.cloud.move(self._energy)

    def estimate(self, row: int) -> Estimate | None:
        """None if the row is far from the region."""
        places = np.flatnonzero(self.rows == row)
        if not len(places):
            return None
        point = self._points[places]
        c = np.where(self._constraint_noise > 0, self._constraints.mean(point), self._data.means[places, 1:])
        return Estimate(
            row,
            np.append(self._objective.estimate(point), c),
            SELECTION_WIDENING * float(self._objective.deviation(point)[0]),
        )

    def fit_at(self, row: int) -> tuple[Vector, Errors] | None:
        """For a fit: the mean residuals at a row, and the standard errors of its parameters."""
        if not isinstance(model := self._objective, SquaresModel):
            return None
        space, history, real = self.space, self._context.history, ~self.space.discrete
        lengths = np.zeros(space.dimension)
        lengths[self.cloud.ordered] = 1e-3 / np.linalg.norm(np.linalg.inv(self.cloud.axes), axis=0)
        lengths[history.z[row] + lengths > space.upper] *= -1
        points = history.z[row] + np.vstack([0 * lengths, np.diag(lengths)[real]])
        steps = (space.values(history.z[row] + lengths) - space.values(history.z[row]))[real]
        residuals, slopes = model.slopes(self._coordinates_of(points), steps)
        return residuals, errors_from(
            self._context.goal.problem, np.frombuffer(history.key_of(row)), slopes, is_noisy=True
        )

    def minimizer(self) -> Vector:
        """Where the model's mean is least, a little inside each noisy constraint."""
        space, cloud = self.space, self.cloud
        start: Vector = self._context.history.z[self.best.row]
        particles = space.snap_all(cloud.points)
        if (energies := self._energy(np.vstack([start, particles]))).argmin():
            start = particles[energies.argmin() - 1]
        axes = np.zeros((space.dimension, int(cloud.ordered.sum())))
        axes[cloud.ordered] = cloud.axes
        if (stepped := space.discrete & cloud.ordered).any():
            axes = axes @ np.linalg.svd(axes[stepped])[2][stepped.sum() :].T
        if not axes.shape[1]:
            return start
        margins = (CONSTRAINT_MARGIN + 0.3) * self._constraints.deviation(self._coordinates_of(start[None]))[0]
        return np.asarray(start + axes @ self._descend(start, axes, margins + 1e-3 * self._spread))

    def _descend(self, start: Vector, axes: Matrix, margins: Vector) -> Vector:
        rows, limits = fence(self.space, start, axes)
        rows, limits = rows[np.isfinite(limits)], limits[np.isfinite(limits)]
        sizes = np.linalg.norm(rows, axis=1) + 1e-300
        probes, known = 1e-4 * np.eye(axes.shape[1] + 1, axes.shape[1], -1), dict[bytes, tuple[Vector, Matrix]]()

        def at(u: Vector) -> tuple[Vector, Matrix]:
            """The objective and then all that must be at most 0, and their slopes."""
            if u.tobytes() not in known:
                moves = u + probes
                points = self._coordinates_of(start + moves @ axes.T)
                parts = [(self._objective.mean(points) - self.best.values[0]) / self.noise]
                parts += [(self._constraints.mean(points) + margins) / self._spread, (moves @ rows.T - limits) / sizes]
                parts += [np.square(moves).sum(axis=1) - 1] + (
                    [self._failures.mean(points) + 0.2] if self._failures else []
                )
                values = np.column_stack(parts)
                known[u.tobytes()] = values[0], (values[1:] - values[0]).T / 1e-4
            return known[u.tobytes()]

        room: Any = {"type": "ineq", "fun": lambda u: -at(u)[0][1:], "jac": lambda u: -at(u)[1][1:]}
        options: Any = {"maxiter": 12, "ftol": 1e-4}
        solve: Any = minimize
        found = solve(
            lambda u: at(u)[0][0],
            probes[0],
            jac=lambda u: at(u)[1][0],
            method="SLSQP",
            constraints=room,
            options=options,
        )
        return np.asarray(found.x if np.linalg.norm(found.x) < 1.5 else probes[0])

    def _fit_objective(self, data: Data) -> ObjectiveModel | SquaresModel:
        """Each fit tries one part of the shape larger or smaller."""
        self._fits += 1
        turn, part = divmod(self._fits, len(self._shape))
        factor = (1.4 if Shape._fields[part] == "length" else 3.0) ** (-1) ** turn
        other = Shape(*(value * factor if at == part else value for at, value in enumerate(self._shape)))
        models: list[ObjectiveModel] | list[SquaresModel]
        if self.is_fit:
            data, best = self._residuals(data), self.cloud.coordinates(self._context.history.z[None, self.best.row])[0]
            variances = SquaresModel(data, self._shape, best).variances
            models = [SquaresModel(data, shape, best, variances) for shape in (self._shape, other)]
        else:
            models = [ObjectiveModel(data, shape, self.noise, self._depth) for shape in (self._shape, other)]
        return models[models[1].misfit < models[0].misfit]

    def _residuals(self, data: Data) -> Data:
        context = self._context
        sites = [
            residual_draws(context.outputs, context.design(row).draws)
            if count > 1
            else context.history.residuals[row][None]
            for row, count in zip(self.rows.tolist(), data.counts.tolist(), strict=True)
        ]
        means, squares = summary(np.vstack(sites).clip(-1e50, 1e50), [len(site) for site in sites])
        return data._replace(means=means, squares=squares)

    def _constraints_doubt(self) -> float:
        """The noise of each constraint that binds, times what the objective gains for each unit of it."""
        c, f = self._constraints.mean(self._points), self._objective.mean(self._points)
        binds = (self._constraint_noise > 0) & (np.quantile(c, 0.8, axis=0) + self._constraint_noise > 0)
        # While a constraint at its limit changes less than its noise across the region, that must grow to show a slope.
        is_hidden = binds & (c.std(axis=0) < self._constraint_noise) & (c.max(axis=0) > -self._constraint_noise / 3)
        growth = 1.5 * min(self.noise, float(f.std())) if is_hidden.any() else 0.0
        c = c[:, binds] - c[:, binds].mean(axis=0)
        prices = np.abs(f @ c) / (np.square(c).sum(axis=0) + 1e-300)
        return max(float((prices * self._constraint_noise[binds]).max(initial=0)) / 2, growth)

    def _near_rows(self) -> tuple[Indices, Indices]:
        """Those with true values, and those without. A row that was repeated is worth keeping, wherever it is."""
        context, history, rows = self._context, self._context.history, self._context.drawn_rows()
        if self.is_fit:  # a row that was imported with its sum alone is of no use
            rows = rows[[row in history.residuals for row in rows.tolist()] | ~history.is_informative(rows)]
        squares = np.square(self.cloud.coordinates(history.z[rows])[:, : self.cloud.ordered.sum()]).sum(axis=1)
        works = context.works(rows)
        counts = np.array(
            [len(context.design(row).draws) if ok else 1 for row, ok in zip(rows.tolist(), works, strict=True)]
        )
        works |= (rows == self._context.best.row) & ~works.any()
        order = np.argsort(np.maximum(squares, 3) / counts - 1e-9 * rows, kind="stable")
        near = order[squares[order] < NOISY_REACH**2]
        good = near[works[near]][:MAX_SITES]
        if len(good) < (least := 2 * self.space.dimension + 3):
            good = order[works[order]][:least]
        return rows[good], rows[near[~works[near]][: MAX_SITES // 3]]

    def _energy(self, points: Matrix) -> Vector:
        points = self._coordinates_of(points)
        energy = self._objective.repulsion(points) / self._temperature
        energy += self._penalty * (np.maximum(self._constraints.mean(points), 0) / self._spread).sum(axis=1)
        return np.asarray(
            energy if self._failures is None else energy + 15 * np.maximum(self._failures.mean(points)[:, 0], 0)
        )

    def _believed_best(self) -> Estimate:
        """The row that is best with the doubt counted against it, among those that surely meet the constraints."""
        points, is_noisy = self._points, self._constraint_noise > 0
        c = self._data.means[:, 1:]
        if is_noisy.any():
            c = np.where(
                is_noisy, self._constraints.mean(points) + CONSTRAINT_MARGIN * self._constraints.deviation(points), c
            )
        violation = np.square(np.maximum(c, 0) / self._spread).sum(axis=1)
        means = self._objective.mean(points)
        # A value far above the model's was all but left out of it.
        means = np.maximum(means, self._objective.values - 5 * self.noise)
        few = np.lexsort((means, violation))[:20]
        wary = means[few] + OBJECTIVE_MARGIN * self._objective.deviation(points[few])
        estimate = self.estimate(int(self.rows[few[np.lexsort((wary, violation[few]))[0]]]))
        assert estimate is not None
        return estimate


def _first_covariance(context: Context, center: Record, noise: float) -> Matrix:
    """That of the points that are nearly as good, with a little in every direction."""
    history, dimension = context.history, len(center.z)
    rows = history.working_set()
    rows = rows[history.is_informative(rows) & (rows != center.row)]
    gaps = np.abs(history.f[rows] - center.f)
    near = np.argsort(gaps, kind="stable")[: max(int((gaps < 2 * BOWL_DEPTH * noise).sum()), dimension + 2)]
    offsets = (history.z[rows[near]] - center.z) / np.sqrt(np.maximum(gaps[near] / (BOWL_DEPTH * noise), 1))[:, None]
    lengths = np.linalg.norm(offsets, axis=1) + 1e-300
    usual = float(np.median(lengths)) if len(near) else 1.0
    offsets *= np.minimum(2 * usual / lengths, 1)[:, None]
    return np.asarray(offsets.T @ offsets / max(len(near), 1) + 0.1 * usual**2 / dimension * np.eye(dimension))
