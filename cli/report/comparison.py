"""The comparison of several runs, as a page and as a table."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from dfopt.analysis.profiles import Comparison, Trace, Unit
from dfopt.cli.report.axis import Axis, time_unit
from dfopt.cli.report.chart import Chart
from dfopt.cli.report.page import render
from dfopt.cli.report.plots import COLOURS
from dfopt.evaluators.wording import count, duration, listing, number, one_line

#: Designs are shown to so many digits, in so many variables at most.
DIGITS, MAX_VARIABLES = 3, 30


def comparison_page(comparison: Comparison, unit: Unit, tolerances: Sequence[float]) -> str:
    profiled = tolerances if comparison.instances and len(comparison.problems) > 1 else []
    return render(
        "comparison.html",
        title="Comparison of runs",
        unit=unit,
        comparison=comparison,
        caveat=caveat(comparison),
        legend=[{"style": f"line {_style(comparison, method)}", "name": method} for method in comparison.methods],
        convergence=[_convergence(comparison, position, unit) for position in range(len(comparison.problems))],
        data_profiles=[_data_profile(comparison, tolerance, unit) for tolerance in profiled],
        performance_profiles=[_performance_profile(comparison, tolerance) for tolerance in profiled],
        rows=rows(comparison, unit, tolerances),
        designs=designs(comparison),
    )


def rows(comparison: Comparison, unit: Unit, tolerances: Sequence[float]) -> list[list[str]]:
    """A heading, then a row for each run: its best objective, and what each accuracy cost."""

    def spell(cost: float) -> str:
        return "-" if cost == math.inf else duration(cost) if unit == "time" else f"{cost:,}"

    table = [["run", "problem", "method", "best", unit, *(f"to {tolerance:g}" for tolerance in tolerances)]]
    for problem, traces in enumerate(comparison.problems, 1):
        for trace in traces:
            best = number(trace.objective(trace.values[-1]), 7) if trace.values else "infeasible"
            costs = [trace.total_cost, *(comparison.cost_to_solve(trace, tolerance) for tolerance in tolerances)]
            table.append([trace.name, str(problem), comparison.method(trace), best, *map(spell, costs)])
    is_redundant = {1: len(comparison.problems) == 1, 2: all(row[0] == row[2] for row in table[1:])}
    return [[cell for column, cell in enumerate(row) if not is_redundant.get(column)] for row in table]


def designs(comparison: Comparison) -> list[tuple[str, list[list[str]]]]:
    """For each problem with several runs: a sentence, and a table of the variables in which the best designs differ."""
    tables = []
    for problem, group in enumerate(comparison.problems, 1):
        if len(traces := [trace for trace in group if trace.design]) < 2:
            continue
        cells = {name: [number(trace.design[name], DIGITS) for trace in traces] for name in traces[0].design}
        different = [[name, *row] for name, row in cells.items() if len(set(row)) > 1]
        whose = f"The best designs{f' of problem {problem}' * (len(comparison.problems) > 1)}"
        verdict = f"differ in {len(different):,} of {count(len(cells), 'variable')}:"
        heading = ["variable", *(trace.name for trace in traces)]
        if different:
            tables.append((f"{whose} {verdict}", [heading, *different[:MAX_VARIABLES]]))
        else:
            tables.append((f"{whose} are the same to {DIGITS} digits.", []))
    return tables


def caveat(comparison: Comparison) -> str:
    stale = [one_line(trace.name) for group in comparison.problems for trace in group if trace.is_stale]
    doubt = (
        f"Results in {listing(stale)} may be stale, from before a change that `dfopt status` names." if stale else ""
    )
    return f"{_left_out(comparison)} {doubt}".strip()


def _left_out(comparison: Comparison) -> str:
    if len(comparison.problems) == 1:
        return ""
    if not comparison.instances:
        return "There are no profiles, since no problem was run with every method from the same start and bounds."
    if comparison.unmatched:
        return f"The profiles leave out {count(comparison.unmatched, 'run')} that some method has no match for."
    return ""


def _style(comparison: Comparison, method: str) -> str:
    position = comparison.methods.index(method)
    is_dashed = (position + position // COLOURS) % 2  # a line shows through one that covers it
    return f"series{position % COLOURS}{' dashed' * is_dashed}"


def _cost_axis(unit: Unit, longest: float) -> tuple[Axis, int]:
    name, size = time_unit(longest) if unit == "time" else (unit, 1)
    return Axis.spanning(name, [0, longest / size], whole=unit != "time"), size


def _convergence(comparison: Comparison, position: int, unit: Unit) -> Chart:
    traces = comparison.problems[position]
    across, size = _cost_axis(unit, max(trace.total_cost for trace in traces))
    objectives = [[trace.objective(value) for value in trace.values] for trace in traces]
    title = f"problem {position + 1}: {traces[0].name}" if len(comparison.problems) > 1 else "best feasible objective"
    chart = Chart(title, across, Axis.spanning("", np.concatenate(objectives), log=None))
    for trace, values in zip(traces, objectives, strict=True):
        style = _style(comparison, comparison.method(trace))
        chart.steps(np.divide(trace.costs, size), values, trace.total_cost / size, style)
    return chart


def _data_profile(comparison: Comparison, tolerance: float, unit: Unit) -> Chart:
    traces = [next(iter(instance.values())) for instance in comparison.instances]
    is_scaled = unit == "evaluations" and len({trace.dimension for trace in traces}) > 1

    def scale(trace: Trace) -> int:
        return trace.dimension + 1 if is_scaled else 1

    longest = max(trace.total_cost / scale(trace) for instance in comparison.instances for trace in instance.values())
    across, size = (Axis.spanning("evaluations / (n + 1)", [0, longest]), 1) if is_scaled else _cost_axis(unit, longest)
    sizes = [size * scale(trace) for trace in traces]
    costs = {method: np.divide(costs, sizes).tolist() for method, costs in comparison.costs(tolerance).items()}
    return _profile(comparison, tolerance, across, costs, 0, longest / size)


def _performance_profile(comparison: Comparison, tolerance: float) -> Chart:
    ratios = comparison.ratios(tolerance)
    greatest = 1.2 * max([2, *(ratio for each in ratios.values() for ratio in each if ratio < math.inf)])
    across = Axis.spanning("cost over the fastest method's", [1, greatest], log=greatest > 12)
    return _profile(comparison, tolerance, across, ratios, 1, greatest)


def _profile(
    comparison: Comparison, tolerance: float, across: Axis, costs: dict[str, list[float]], first: float, last: float
) -> Chart:
    chart = Chart(f"solved to τ = {tolerance:g}", across, Axis("", -0.03, 1.03, spell="{:.0%}".format))
    for method, each in costs.items():
        solved = sorted(cost for cost in each if cost < math.inf)
        chart.steps([first, *solved], np.arange(len(solved) + 1) / len(each), last, _style(comparison, method))
    return chart
