"""Sets runs side by side: data profiles (Moré and Wild, 2009) and performance profiles (Dolan and Moré, 2002)."""

from __future__ import annotations

import itertools
import json
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from dfopt.analysis.reading import SavedRun
from dfopt.core.settings.limits import Limits
from dfopt.evaluators.errors import InputError

Unit = Literal["evaluations", "iterations", "time"]


@dataclass(frozen=True)
class Trace:
    """What a comparison needs of a run, which is far less than its journal."""

    name: str
    seed: int
    #: The settings that make up the method: all but the seed and the limits.
    settings: dict[str, object]
    #: The variables, bounds, start, outputs and command; the outputs at the start; the checksums of the program.
    statement: str
    start_outputs: tuple[float, ...] | None
    files: dict[str, str]
    dimension: int
    maximize: bool
    #: Each feasible improvement: its cost so far, and the objective, negated if maximized.
    costs: list[float]
    values: list[float]
    start_is_feasible: bool
    total_cost: float
    is_stale: bool = False
    #: The best design, by its variables' names.
    design: dict[str, str | int | float] = field(default_factory=dict)

    @classmethod
    def of(cls, run: SavedRun, unit: Unit) -> Trace:
        if run.digest.problem.front_objectives:
            raise InputError(
                run.path, None, "a run with several objectives has no one best value to compare. Use `dfopt report`."
            )
        opening, start, problem, best = run.digest.opening, run.digest.start, run.digest.problem, run.digest.best
        feasible = [milestone for milestone in run.digest.milestones if milestone.feasible]
        costs: dict[Unit, tuple[Sequence[float], float]] = {
            "evaluations": ([m.time for m in feasible], run.digest.spent),
            "iterations": ([m.observation.iteration + 1 for m in feasible], run.digest.iterations + 1),
            "time": ([run.digest.ends[m.row] for m in feasible], run.digest.seconds),
        }
        return cls(
            str(run.path),
            run.digest.opening.setting("seed"),
            {key: value for key, value in opening.settings.items() if key not in ("seed", *Limits.model_fields)},
            json.dumps([opening.identity, opening.problem]),
            None if start is None else start.values,
            opening.files,
            len(run.digest.problem.variables),
            run.digest.problem.maximize,
            list(itertools.accumulate(costs[unit][0], max)),
            [milestone.score.f for milestone in feasible],
            start is not None and start.feasible,
            costs[unit][1],
            bool(run.digest.stale or run.outdated),
            dict(zip(problem.variables, problem.values(best.x), strict=True)) if best else {},
        )

    def objective(self, value: float) -> float:
        return -value if self.maximize else value

    def shares_problem_with(self, other: Trace) -> bool:
        """Two programs may bear one name. They are one if their files, or their answers at the start, are the same."""
        is_same_program = bool(self.files) and self.files == other.files
        return self.statement == other.statement and (is_same_program or self.start_outputs == other.start_outputs)


class Comparison:
    def __init__(self, traces: Sequence[Trace]) -> None:
        #: The runs of each problem.
        self.problems: list[list[Trace]] = []
        for trace in traces:
            group = next((group for group in self.problems if trace.shares_problem_with(group[0])), None)
            if group is None:
                self.problems.append(group := [])
            group.append(trace)
        self._method_of = _name_methods(traces, len(self.problems))
        self.methods = list(dict.fromkeys(self._method_of.values()))
        #: For each problem and repeat that every method has run, the run of each method.
        self.instances: list[dict[str, Trace]] = []
        self._ranges: dict[str, tuple[float, float]] = {}
        for group in self.problems:
            repeats = defaultdict(list)
            for trace in sorted(group, key=lambda trace: trace.seed):
                repeats[self.method(trace)].append(trace)
            rows = zip(*(repeats[method] for method in self.methods), strict=False)
            self.instances += [dict(zip(self.methods, row, strict=True)) for row in rows]
            self._ranges |= dict.fromkeys((trace.name for trace in group), _first_and_best(group))
        #: Runs that the profiles leave out, since some method has no run to set beside them.
        self.unmatched = len(traces) - len(self.instances) * len(self.methods)

    def method(self, trace: Trace) -> str:
        return self._method_of[trace.name]

    def cost_to_solve(self, trace: Trace, tolerance: float) -> float:
        """What it cost to gain all but `tolerance` of the best gain of any run on the problem; or infinity."""
        first, best = self._ranges[trace.name]
        goal = best + (tolerance * first - tolerance * best)
        return next((cost for cost, value in zip(trace.costs, trace.values, strict=True) if value <= goal), math.inf)

    def costs(self, tolerance: float) -> dict[str, list[float]]:
        """Each method's cost on each instance."""
        return {m: [self.cost_to_solve(instance[m], tolerance) for instance in self.instances] for m in self.methods}

    def ratios(self, tolerance: float) -> dict[str, list[float]]:
        """Each method's cost on each instance, over the least cost of any method there."""
        costs = self.costs(tolerance)
        least = [min(column) for column in zip(*costs.values(), strict=True)]
        return {method: list(map(_ratio, costs[method], least)) for method in self.methods}


def _ratio(cost: float, least: float) -> float:
    if cost == least < math.inf:
        return 1.0
    return cost / least if 0 < least < math.inf else math.inf


def _first_and_best(group: list[Trace]) -> tuple[float, float]:
    """Gains count from the start or, if that is infeasible, from the worst first feasible point of any run."""
    starts = [trace.values[0] for trace in group if trace.values and trace.start_is_feasible]
    firsts = starts or [trace.values[0] for trace in group if trace.values]
    return max(firsts, default=0.0), min((trace.values[-1] for trace in group if trace.values), default=0.0)


def _name_methods(traces: Sequence[Trace], problems: int) -> dict[str, str]:
    """By the settings in which the runs differ. Runs of one problem that differ in none go by their directories."""
    keys = dict.fromkeys(key for trace in traces for key in trace.settings)
    differing = [key for key in keys if len({json.dumps(trace.settings.get(key)) for trace in traces}) > 1]
    if not differing and problems == 1:
        return {trace.name: trace.name for trace in traces}

    def name(trace: Trace) -> str:
        own = [key for key in differing if key in trace.settings and key != "algorithm"]
        words = [f"{key}={json.dumps(trace.settings[key], separators=(',', ':'))}".replace('"', "") for key in own]
        return " ".join([str(trace.settings.get("algorithm", "auto")), *words])

    return {trace.name: name(trace) for trace in traces}
