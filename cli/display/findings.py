"""What a run found, in plain words."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dfopt.analysis.effects import effects_of
from dfopt.cli.display import cases, fronts
from dfopt.core.problem import Output, Variable
from dfopt.evaluators.run.digest import Digest, Milestone
from dfopt.evaluators.run.limits import ACTIVE, bound_at, holds, linear_states, output_states
from dfopt.evaluators.wording import listing, number, one_line, percent

#: An effect that is surely below this share of the greatest is shown as none.
NONE = 1e-3
#: A correlation that is worth a mention.
STRONG = 0.9


class VariableRow(NamedTuple):
    name: str
    variable: Variable
    value: str | int | float
    start: str | int | float
    allowed: str
    #: "lower", "upper", or nothing.
    bound: str
    #: Where the value and the start lie between two bounds, from 0 to 1.
    position: float | None
    start_position: float | None
    #: Set for a fitted parameter.
    standard_error: float | None = None
    is_inactive: bool = False

    @property
    def rounded(self) -> str:
        """To the digits that mean something."""
        return number(self.value, 6 if self.standard_error is None else _digits(float(self.value), self.standard_error))

    @property
    def remark(self) -> str:
        return "does not matter here" if self.is_inactive else self.bound and f"at {self.bound} bound"


class OutputRow(NamedTuple):
    name: str
    value: float
    limit: str
    #: "violated", "tolerated", "active" or "holds"; nothing for an output that is no constraint.
    state: str
    #: The case that gives it this value, if one does.
    case: str = ""
    #: Its value at the start, in words.
    start: str = ""

    @property
    def placed(self) -> str:
        return f"{self.name} (in {self.case})" if self.case else self.name


def variable_rows(digest: Digest, with_errors: bool = False) -> list[VariableRow]:
    if digest.best is None:
        return []
    problem = digest.problem
    points = zip(problem.variables.items(), digest.best.x.tolist(), problem.starts[0].tolist(), strict=True)
    rows = [
        VariableRow(
            name, v, v.value(x), v.value(start), allowed(v), bound_at(v, x), _position(v, x), _position(v, start)
        )
        for (name, v), x, start in points
    ]
    inactive = digest.inactive
    rows = [row._replace(bound="", is_inactive=True) if row.name in inactive else row for row in rows]
    if not with_errors or digest.fit_errors is None:
        return rows
    return [
        row._replace(standard_error=error) for row, error in zip(rows, digest.fit_errors.standard_errors, strict=True)
    ]


def output_rows(digest: Digest) -> list[OutputRow]:
    """Every output at the best point but the objective, then every linear constraint."""
    if digest.best is None or digest.outputs is None:
        return []
    best, rows = digest.best, []
    starts = digest.start.values if digest.start and not digest.start.observation.outcome.failure else ()
    for column, (output, state) in enumerate(zip(digest.outputs.items, output_states(digest), strict=True)):
        if output.kind != "obj":
            state = (
                "tolerated" if state == "violated" and digest.problem.violation_tolerance and best.feasible else state
            )
            start = number(starts[column]) if len(starts) == len(best.values) else ""
            rows.append(OutputRow(output.name, best.values[column], limit(output), state, start=start))
    deciding = cases.deciding_cases(digest)
    rows = [row._replace(case=deciding.get(row.name, "")) for row in rows]
    if digest.exclusion is not None and (rule := digest.problem.keep_away) is not None and digest.exclusion.revealed:
        nearness = digest.exclusion.nearness_of(best.x)
        state = "violated" if nearness > 0 else "active" if nearness > -ACTIVE else "holds"
        rows.append(OutputRow("keep_away", digest.exclusion.clearance(best.x), f">= {number(rule.distance)}", state))
    return rows + [
        OutputRow(output.name, value, limit(output), state) for output, value, state in linear_states(digest)
    ]


def binding(digest: Digest) -> set[str]:
    return {row.name for row in output_rows(digest) if row.state in ("active", "violated", "tolerated")}


def effects_table(digest: Digest) -> tuple[str, list[list[str]], bool] | None:
    """A title; a heading, and then the variables that matter most first; and whether any effect is known."""
    if (found := effects_of(digest, binding(digest))) is None:
        return None
    sizes = np.nan_to_num(np.abs(found.changes), nan=0.0)
    order = np.argsort(-(sizes / (sizes.max(axis=0) + 1e-300)).max(axis=1), kind="stable").tolist()
    limits = np.where(found.limits <= NONE * sizes.max(axis=0), 0.0, found.limits)
    rows = [[*found.variables[at], *map(_in_words, found.changes[at].tolist(), limits[at].tolist())] for at in order]
    title = f"What a step in each variable does, at the {'balanced design' if digest.front else 'best point'}:"
    return title, [["variable", "step", *found.outputs], *rows], found.is_telling


def allowed(variable: Variable) -> str:
    if variable.choices is not None:
        return ", ".join(map(str, variable.choices))
    if variable.values is not None:
        return ", ".join(number(level) for level in variable.levels)
    lower, upper = variable.range
    if lower == upper:
        return "fixed"
    if math.isfinite(lower) and math.isfinite(upper):
        return f"{number(lower)} to {number(upper)}{', periodic' * variable.periodic}"
    return f">= {number(lower)}" if math.isfinite(lower) else f"<= {number(upper)}" if math.isfinite(upper) else "any"


def limit(output: Output) -> str:
    if output.points:
        return f"root mean square of {output.points:,} residuals"
    if output.kind == "residual":
        return f"fitted to {number(float(output.upper))}"
    if not output.is_constraint:
        return ""
    lower, upper = number(float(output.lower)), number(float(output.upper))
    if output.kind == "eq":
        return f"= {upper}"
    if math.isinf(output.lower):
        return f"<= {upper}"
    return f">= {lower}" if math.isinf(output.upper) else f"{lower} to {upper}"


def headline(digest: Digest) -> str:
    best = digest.best
    if best is None or digest.outputs is None:
        return _why_no_best(digest)
    if digest.front:
        return fronts.headline(digest)
    name = one_line(digest.outputs.items[digest.outputs.objective].name)
    when = f"at evaluation {best.observation.trial:,}" if best.observation.trial else "among the imported results"
    if best.feasible and (error := best.standard_error) is not None:
        if math.isnan(error):
            return f"Best {name}: {number(best.objective)}, a single draw, since no point has been repeated yet."
        estimate = (
            f"{number(best.objective, _digits(best.objective, error))}, with a standard error of {number(error, 2)}"
        )
        what = "the mean" if digest.residuals is None else "the sum of the squares of the mean residuals"
        return f"Best {name}: {estimate}. That is {what} at the point believed best."
    if best.feasible:
        return f"Best {name}: {number(best.objective, 9)}, found {when}."
    return (
        f"No feasible point was found. The nearest, found {when}, breaks {_broken(digest, best)}, "
        f"and has {fronts.values(digest, best, 9)}."
    )


def objectives_of(digest: Digest, milestone: Milestone) -> str:
    return ", ".join(number(each.of(milestone), 9) for each in fronts.objectives(digest))


def gain(digest: Digest) -> str:
    """How the best point compares with the start."""
    start, best = digest.start, digest.best
    if start is None or best is None:
        return ""
    if start.observation.outcome.failure:
        return f"The start failed ({one_line(start.observation.outcome.failure)})."
    if digest.front and start.feasible:
        return fronts.gain(digest)
    if start.score == best.score:
        return "Nothing better than the start was found."
    if not best.feasible:
        return f"The start broke {_broken(digest, start)}."
    if not start.feasible:
        first = next(milestone for milestone in digest.milestones if milestone.feasible)
        sentence = f"The start was infeasible: it broke {_broken(digest, start)}."
        if first is best or digest.front:
            return sentence
        change = _change(first.objective, best.objective)
        return f"{sentence} The best is {change} the first feasible point's {number(first.objective)}."
    return f"That is {_change(start.objective, best.objective)} the start's {number(start.objective)}."


def limits_met(digest: Digest) -> str:
    """Which constraints and bounds hold the best point where it is."""
    outputs, variables = output_rows(digest), variable_rows(digest)
    groups = {
        "Violated constraints": [row.placed for row in outputs if row.state == "violated"],
        "Violated within violation_tolerance": [row.placed for row in outputs if row.state == "tolerated"],
        "Active constraints": [row.placed for row in outputs if row.state == "active"],
        "At a bound": [f"{row.name} ({row.bound})" for row in variables if row.bound],
    }
    sentences = [f"{title}: {listing(list(map(one_line, names)))}." for title, names in groups.items() if names]
    if digest.best is None or groups["Violated constraints"]:
        return " ".join(sentences)
    if digest.front:  # they hold one design of many
        return " ".join(sentence.replace(":", " in the balanced design:", 1) for sentence in sentences)
    if sentences:
        return " ".join(sentences)
    is_limited = any(row.state for row in outputs) or any(row.allowed != "any" for row in variables)
    is_settled = digest.since_change or not digest.changed
    return f"No constraint or bound is active.{_nearly_active(digest)}" if is_limited and is_settled else ""


def _nearly_active(digest: Digest) -> str:
    assert digest.best is not None and digest.outputs is not None
    limited = [(o, value) for o, value in zip(digest.outputs.items, digest.best.values, strict=True) if o.is_constraint]
    if limited and digest.is_stochastic:
        return " But under noise the answer keeps a margin from each limit, so one may still hold it back."
    near = [one_line(output.name) for output, value in limited if -output.excess(value) < ACTIVE * abs(value)]
    return f" Within 1% of a limit: {listing(near)}." if near else ""


def failures(digest: Digest) -> str:
    """Such as "timeout (3) and exit code 2 (1)"."""
    causes = [f"{one_line(cause, 40)} ({amount:,})" for cause, amount in digest.failures.most_common()]
    return listing(causes, 4)


def first_details(digest: Digest) -> dict[str, str]:
    """What the first failure of each cause said."""
    details: dict[str, str] = {}
    for evaluation in digest.evaluations:
        if evaluation.counted and evaluation.outcome.failure:
            details.setdefault(evaluation.outcome.failure, evaluation.outcome.detail)
    return details


def describe_failure(cause: str, detail: str, length: int = 200) -> str:
    last_line = detail.strip().rpartition("\n")[2]
    return one_line(f"{cause}: {last_line}" if last_line else cause, length)


def fit_quality(digest: Digest) -> list[str]:
    """What the data say, and cannot say, of the parameters."""
    if (errors := digest.fit_errors) is None:
        return []
    sentences = [
        f"The data cannot tell {listing(list(map(one_line, group)))} apart: a change in one is made up by the rest."
        if group[1:]
        else f"The data cannot tell {one_line(group[0])}: it shows no effect on the residuals."
        for group in errors.inseparable
    ]
    names, matrix = list(map(one_line, digest.problem.variables)), np.array(errors.correlations or [[0]], dtype=float)
    strong = sorted(np.argwhere(np.triu(np.abs(matrix), 1) >= STRONG).tolist(), key=lambda at: -abs(matrix[*at]))
    if pairs := [f"{names[one]} with {names[other]} ({matrix[one, other]:+.2f})" for one, other in strong]:
        sentences.append(f"An error in one parameter goes with an error in another: {listing(pairs, 4)}.")
    if not sentences and all(error is None for error in errors.standard_errors):
        return [
            "No standard error is known. That takes at most 100 real parameters, more residuals than parameters, "
            "and points near the best."
        ]
    return sentences


def _broken(digest: Digest, design: Milestone) -> str:
    """Such as "the limits on stress and sag"."""
    assert digest.outputs is not None
    pairs, tolerance = zip(digest.outputs.items, design.values, strict=True), digest.outputs.equality_tolerance
    names = [one_line(output.name) for output, value in pairs if not holds(output, value, tolerance)] or ["keep_away"]
    return f"the limit{'s' * bool(names[1:])} on {listing(names)}"


def _digits(value: float, error: float) -> int:
    """Down to the second digit of the error."""
    if not value or not error:
        return 9
    return min(max(math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2, 2), 9)


def _why_no_best(digest: Digest) -> str:
    if digest.early:
        return "No result lies within the present bounds yet."
    if any(evaluation.is_partial for evaluation in digest.evaluations):
        return "No result has the new constraint yet."
    if digest.problem.runs is not None and not all(each.outcome.failure for each in digest.evaluations):
        failed = next(
            (
                f" The first failure: {describe_failure(d.outcome.failure, d.outcome.detail).rstrip('.')}."
                for d in digest.designs
                if d.outcome.failure
            ),
            "",
        )
        return f"No design has yet worked in every case, at the last fidelity.{failed}"
    if not digest.failures:
        return "No point has been evaluated yet."
    cause, detail = next(iter(first_details(digest).items()))
    return f"Every evaluation failed. The first: {describe_failure(cause, detail, 400).rstrip('.')}."


def _change(old: float, new: float) -> str:
    size, side = number(abs(new - old)), "above" if new > old else "below"
    if not old or new / old < 0 or not 1e-9 < abs(new / old - 1) < 1:
        return f"{size} {side}"
    share = percent(abs(new / old - 1))
    return f"{share} {side}" if size == number(abs(old)) else f"{size} ({share}) {side}"


def _position(variable: Variable, x: float) -> float | None:
    lower, upper = variable.range
    if variable.choices is not None or not (-math.inf < lower < upper < math.inf):
        return None
    if variable.scale == "log":
        lower, upper, x = math.log(lower), math.log(upper), math.log(x)
    return (x / 2 - lower / 2) / (upper / 2 - lower / 2)


def _in_words(change: float, limit: float) -> str:
    if change == 0 or limit == 0:
        return "none"
    if math.isnan(change):
        return "not known" if math.isnan(limit) else f"under {number(1.5 * limit, 1)}"  # so rounding never lowers it
    return "+" * (change > 0) + number(change, 2)
