"""The charts of one run."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dfopt.cli.report.axis import Axis, time_unit
from dfopt.cli.report.chart import Chart
from dfopt.core.arrays import Vector
from dfopt.evaluators.run.digest import Digest
from dfopt.evaluators.wording import one_line

MAX_PANELS = 60
MAX_LANES = 64
#: Dots in all of the variables' panels together.
MAX_DOTS = 24_000
FAILURE_BINS = 10
COLOURS = 8


class Plots:
    def __init__(self, digest: Digest) -> None:
        self._digest = digest
        evaluations = digest.designs
        self._variables = list(digest.problem.variables.items())
        self._x = np.array([evaluation.x for evaluation in evaluations]).reshape(-1, len(self._variables))
        self._spent = np.array(digest.charges)[digest.design_rows]
        scores = np.array([digest.score(evaluation) for evaluation in evaluations]).reshape(-1, 3)
        self._violation = scores[:, 0] + scores[:, 1]
        self._objective = -scores[:, 2] if digest.problem.maximize else scores[:, 2]
        self._failed = np.isinf(scores[:, 2])
        self._feasible = self._violation == 0
        self._infeasible = ~self._feasible & ~self._failed
        self._free = [column for column, (_, v) in enumerate(self._variables) if v.range[0] < v.range[1]]
        self._name = "objective" if digest.outputs is None else digest.outputs.items[digest.outputs.objective].name
        self._evaluations = Axis.spanning("evaluations", [0, digest.spent], whole=True)
        self._objective_axis = self._fit_objective()

    @property
    def omitted_variables(self) -> int:
        return max(len(self._free) - MAX_PANELS, 0)

    def convergence(self, growth: Chart | None = None) -> list[Chart]:
        """A front's `growth` takes the place of the objective."""
        if self._digest.best is None:
            return []
        objective = Chart(self._name, self._evaluations, self._objective_axis)
        self._scatter(objective, self._spent, 2500)
        feasible = [milestone for milestone in self._digest.milestones if milestone.feasible]
        spent = self._digest.spent
        objective.steps([m.time for m in feasible], [m.objective for m in feasible], spent, "best", "best so far")
        if not self._infeasible.any():
            return [growth or objective]
        violations = self._violation[self._infeasible]
        shown = violations.clip(np.median(violations) * 1e-12, None)  # a rounding error must not flatten the rest
        violation = Chart("violation", self._evaluations, Axis.spanning("", shown, log=True))
        violation.dots(self._spent[self._infeasible], violations, "infeasible", "infeasible")
        least = np.minimum.accumulate(self._violation)[~self._failed]
        violation.steps(self._spent[~self._failed], least, spent, "best", "least so far, 0 at the bottom")
        return [growth or objective, violation]

    def by_variable(self) -> list[Chart]:
        best, columns = self._digest.best, self._free[:MAX_PANELS]
        if best is None:
            return []
        charts = []
        for column in columns:
            chart = Chart(self._variables[column][0], self._variable_axis(column), self._objective_axis)
            self._scatter(chart, self._x[:, column], min(MAX_DOTS // len(columns) // 2, 1200))
            chart.dots([best.x[column]], [best.objective], "best large", "best")
            charts.append(chart)
        return charts

    def failure_maps(self) -> list[Chart]:
        """Failures in the plane of the two variables that best tell them from successes, and over time."""
        if not self._failed.any():
            return []
        ranked = sorted(self._free, key=lambda column: -self._separation(column))
        planes = []
        if len(ranked) > 1:
            across, up = ranked[:2]
            title = f"{self._variables[up][0]} against {self._variables[across][0]}"
            axis = replace(self._variable_axis(across), label=self._variables[across][0])
            planes.append((title, axis, self._x[:, across], up))
        if ranked:
            planes.append((f"{self._variables[ranked[0]][0]} over the run", self._evaluations, self._spent, ranked[0]))
        charts = []
        for title, axis, values, up in planes:
            chart = Chart(title, axis, self._variable_axis(up))
            for rows, style, name in ((~self._failed, "feasible", "worked"), (self._failed, "failed", "failed")):
                chart.dots(values[rows], self._x[rows, up], style, name)
            charts.append(chart)
        return charts

    def timeline(self) -> Chart | None:
        evaluations = self._digest.evaluations
        lanes = np.array([evaluation.worker + 1 for evaluation in evaluations])
        seconds = np.array([evaluation.seconds for evaluation in evaluations])
        shown = (seconds > 0) & (lanes <= MAX_LANES)
        if not shown.any():
            return None
        unit, size = time_unit(self._digest.seconds)
        ends = np.array(self._digest.ends) / size
        begins = ends - seconds / size
        workers = Axis("", 0.5, int(lanes[shown].max()) + 0.5, whole=True)
        title = "worker" if lanes.max() <= MAX_LANES else f"the first {MAX_LANES} workers"
        chart = Chart(title, Axis.spanning(unit, [0, ends[shown].max()]), workers)
        failed = np.array([bool(evaluation.outcome.failure) for evaluation in evaluations])
        for rows, style, name in ((~failed, "feasible", "evaluating"), (failed, "failed", "failed")):
            chart.spans(begins[rows & shown], ends[rows & shown], lanes[rows & shown], style, name)
        return chart

    def improvements(self, origins: list[str]) -> Chart | None:
        """Each improvement, in the lane of the search that proposed it."""
        milestones = self._digest.milestones
        if not milestones:
            return None
        names = [one_line(origin, 16) for origin in reversed(origins)]
        chart = Chart("improvements", self._evaluations, Axis("", 0, 1).naming(names))
        for lane, origin in enumerate(reversed(origins)):
            found = [milestone.time for milestone in milestones if milestone.observation.origin == origin]
            chart.dots(found, [lane] * len(found), f"large series{(len(origins) - 1 - lane) % COLOURS}")
        return chart

    def _scatter(self, chart: Chart, x: Vector, most: int) -> None:
        for rows, kind in ((self._infeasible, "infeasible"), (self._feasible, "feasible")):
            chart.dots(x[rows], self._objective[rows], kind, kind, most)

    def _fit_objective(self) -> Axis:
        """From the best to the start and the bulk of the points. A few wild values must not flatten the rest."""
        values = self._objective[self._feasible if self._feasible.sum() > 1 else ~self._failed]
        if not len(values):
            return Axis.spanning("", [])
        story = [m.objective for m in self._digest.milestones if m.feasible or not self._feasible.any()]
        bulk = np.quantile(values, [0.1, 0.9], method="nearest")
        return Axis.spanning("", np.concatenate([story, bulk]), log=None)

    def _variable_axis(self, column: int) -> Axis:
        _, variable = self._variables[column]
        values = np.concatenate([self._x[:, column], variable.range])
        axis = Axis.spanning("", values, log=variable.scale == "log", whole=variable.is_whole)
        if variable.choices is not None:
            return axis.naming([one_line(choice, 12) for choice in variable.choices])
        return axis

    def _separation(self, column: int) -> float:
        """How much the share of failures differs along a variable."""
        bins = (self._variable_axis(column).position(self._x[:, column]) * FAILURE_BINS).astype(np.intp)
        counts, failures = np.bincount(bins), np.bincount(bins, self._failed)
        return float((failures[counts > 0] ** 2 / counts[counts > 0]).sum())
