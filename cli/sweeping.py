"""Evaluates a grid or a sample into a run, and lists what each point gave."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dfopt.cli.running import run_and_show
from dfopt.cli.streams import say
from dfopt.core.arrays import Vector
from dfopt.core.problem import Problem, Variable
from dfopt.core.problem.spec import MAX_SAMPLES
from dfopt.core.problem.variable import MAX_VALUES
from dfopt.core.space import Space
from dfopt.evaluators.errors import InputError
from dfopt.evaluators.run.digest import Digest
from dfopt.evaluators.run.interruption import Interruption
from dfopt.evaluators.run.limits import holds
from dfopt.evaluators.run.samples import hypercube
from dfopt.evaluators.store.entries import Evaluation
from dfopt.evaluators.wording import count, number, one_line, table
from dfopt.parameters.assignments import assignments, point_at
from dfopt.parameters.loading import Loaded

MAX_ROWS, MAX_COLUMNS = 60, 12
#: Further hypercubes that are drawn in the place of samples that are ruled out or repeated.
REDRAWS = 20


def sweep_and_show(
    loaded: Loaded,
    axes: Sequence[str],
    samples: int | None,
    interruption: Interruption,
    quiet: bool,
    as_json: bool,
) -> int:
    """The exit code."""
    problem = loaded.job.problem
    wanted = _sample(problem, samples, loaded.job.settings.seed) if samples else _grid(problem, axes)
    space = Space(problem)
    points = [x for x in wanted if space.admits(x) and problem.ruled_out(x) is None]
    if (missing := (samples or len(wanted)) - len(points)) and not quiet:
        why = (
            "no more were found that are distinct and allowed"
            if samples
            else "they break a constraint on the variables"
        )
        say(f"dfopt: warning: {count(missing, 'point')} of the sweep left out: {why}.")
    done: list[Evaluation] = []

    def listed(digest: Digest) -> str:
        known = {evaluation.x.tobytes(): evaluation for evaluation in digest.designs}
        done.extend(known[key] for x in points if (key := x.tobytes()) in known)
        return _table(problem, done)

    code = run_and_show(replace(loaded, job=replace(loaded.job, sweep=points)), interruption, quiet, as_json, listed)
    return code if code > 1 else int(all(evaluation.outcome.failure for evaluation in done))


def _refuse_too_many(problem: Problem, points: int, flag: str) -> None:
    if points > (most := min(MAX_SAMPLES, MAX_VALUES // len(problem.variables))):
        raise InputError(flag, None, f"{points:,} points pass the limit of {most:,}. Ask for fewer.")


def _sample(problem: Problem, size: int, seed: int) -> list[Vector]:
    _refuse_too_many(problem, size, "--samples")
    points: dict[bytes, Vector] = {}
    rng = np.random.default_rng([seed, size])
    for _ in range(REDRAWS):
        if len(points) < size:
            points |= {x.tobytes(): x for x in hypercube(problem, size, rng) if problem.ruled_out(x) is None}
    return list(points.values())[:size]


def _grid(problem: Problem, axes: Sequence[str]) -> list[Vector]:
    levels = {
        name: _levels(problem, problem.variables[name], text) for name, text in assignments(problem, axes, "--grid")
    }
    _refuse_too_many(problem, math.prod(map(len, levels.values())), "--grid")
    rows = (dict(zip(levels, row, strict=True)) for row in itertools.product(*levels.values()))
    return list({(x := point_at(problem, row, "--grid", is_linear=False)).tobytes(): x for row in rows}.values())


def _levels(problem: Problem, variable: Variable, text: str) -> Sequence[str | float]:
    """A list, or FIRST:LAST:COUNT on the variable's own scale and steps."""
    if variable.choices is not None or not (span := re.fullmatch(r"([^:,]+):([^:,]+):\s*(\d{1,12})", text)):
        return [value.strip() for value in text.split(",")]
    _refuse_too_many(problem, int(span[3]), "--grid")
    try:
        values = (np.geomspace if variable.scale == "log" else np.linspace)(
            float(span[1]), float(span[2]), int(span[3])
        )
    except ValueError:
        raise InputError(
            "--grid", None, f"{text!r:.80} is not FIRST:LAST:COUNT within the bounds. Correct it."
        ) from None
    return [round(value) if variable.is_whole else float(f"{value:.12g}") for value in values.tolist()]


def _table(problem: Problem, done: Sequence[Evaluation]) -> str:
    outputs = problem.outputs
    assert outputs is not None
    if not done:
        return ""
    moved = np.flatnonzero(np.ptp([each.x for each in done], axis=0)).tolist()[:MAX_COLUMNS]
    names, items = list(problem.variables), outputs.items[:MAX_COLUMNS]
    rows = [[*(names[at] for at in moved), *(output.name for output in items), ""]]
    for each in done[:MAX_ROWS]:
        point, values = problem.values(each.x), each.outcome.values
        broken = [
            o.name for o, v in zip(outputs.items, values, strict=False) if not holds(o, v, outputs.equality_tolerance)
        ]
        verdict = (
            f"failed: {each.outcome.failure}" if each.outcome.failure else broken and f"violates {', '.join(broken)}"
        )
        cells = [number(value) for value in values[: len(items)]] or [""] * len(items)
        rows.append([*(number(point[at]) for at in moved), *cells, one_line(verdict or "", 60)])
    more = f"\n  and {len(done) - MAX_ROWS:,} more, in `dfopt export`" if done[MAX_ROWS:] else ""
    return f"{table(rows)}{more}\n\n"
