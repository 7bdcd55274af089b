"""The charts of a front. Each design is an element of its own, which shows its variables when it is pointed at."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dfopt.cli.display import fronts
from dfopt.cli.report.axis import Axis
from dfopt.cli.report.chart import GRID, Chart
from dfopt.evaluators.run.digest import Digest, Milestone

MAX_DESIGNS, MAX_VARIABLES = 1000, 24
GROWTH_STEPS = 100


class Design(NamedTuple):
    #: Set for the balanced design and the ends.
    title: str
    evaluation: int
    objectives: list[tuple[str, float]]
    variables: list[tuple[str, str | int | float]]
    #: Its place on each objective's axis, from 0 to 1.
    places: list[float]

    @property
    def path(self) -> str:
        """Its line across the parallel axes."""
        corners = (f"{GRID * i // (len(self.places) - 1)} {GRID * (1 - at):.0f}" for i, at in enumerate(self.places))
        return "M" + "L".join(corners)


class FrontPlots:
    def __init__(self, digest: Digest) -> None:
        self._digest = digest
        front = digest.front
        self.objectives = fronts.objectives(digest)
        self._members = [front.members[position] for position in front.order]
        self.axes = [Axis.spanning(each.name, list(map(each.of, self._members)), log=None) for each in self.objectives]
        self.highlights = [self._design(title, member) for title, member in fronts.highlights(digest)]
        self.omitted_variables = max(len(digest.problem.variables) - MAX_VARIABLES, 0)

    @property
    def designs(self) -> list[Design]:
        """The highlights come last, so that they lie on top."""
        distinct = {design.evaluation: design for design in reversed(self.highlights)}
        others = [member for member in self._members if member.row + 1 not in distinct]
        shown = np.unique(np.linspace(0, len(others) - 1, min(len(others), MAX_DESIGNS)).astype(int)).tolist()
        return [*(self._design("", others[position]) for position in shown), *distinct.values()]

    def plane(self) -> Chart:
        """The first two objectives, with the feasible points that are beaten and lie within the front's ranges."""
        (across, up), (x, y) = self.objectives[:2], self.axes[:2]
        chart, on_front = Chart(up.name, x, y), {member.row for member in self._members}
        beaten = [
            (evaluation.outcome.values[across.position], evaluation.outcome.values[up.position])
            for row, evaluation in zip(self._digest.design_rows, self._digest.designs, strict=True)
            if not self._digest.score(evaluation).violation and row not in on_front
        ]
        points = np.array(beaten).reshape(-1, 2)
        places = np.column_stack([x.position(points[:, 0]), y.position(points[:, 1])])
        inside = points[((places > 0) & (places < 1)).all(axis=1)]
        chart.dots(inside[:, 0], inside[:, 1], "series7", "not on the front")
        return chart

    def growth(self) -> Chart:
        spent = self._digest.spent
        times = np.unique(np.linspace(0, spent, GROWTH_STEPS).round().astype(int)).tolist()
        evaluations = Axis.spanning("evaluations", [0, spent], whole=True)
        chart = Chart("hypervolume, in % of the present one", evaluations, Axis.spanning("", [0, 100]))
        chart.steps(times, 100 * np.array(self._digest.front.shares_at(times)), spent, "best")
        return chart

    def _design(self, title: str, member: Milestone) -> Design:
        problem = self._digest.problem
        objectives = [(each.name, each.of(member)) for each in self.objectives]
        variables = list(zip(problem.variables, problem.values(member.x), strict=True))
        places = [float(axis.position(value)) for axis, (_, value) in zip(self.axes, objectives, strict=True)]
        return Design(title, member.row + 1, objectives, variables[:MAX_VARIABLES], places)
