"""The summary that `dfopt run` closes with, and that `dfopt status` prints."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence

from dfopt.analysis.reading import SavedRun
from dfopt.cli.display import advice, cases, findings, fronts, questions
from dfopt.core.errors import exact
from dfopt.evaluators.run.digest import Digest
from dfopt.evaluators.wording import count, duration, number, one_line, paragraph, table

MAX_ROWS, MAX_EFFECTS = 50, 12
PACE_SAMPLE = 200
TO_GO_ON = {
    "max_evaluations": "To go on, raise max_evaluations and run again.",
    "max_iterations": "To go on, raise max_iterations and run again.",
    "max_total": "To go on, raise max_total and run again.",
    "max_time": "To go on, run the same command again.",
    "stopped": "To go on, run the same command again.",
    "swept": "To optimize from these points, use `dfopt run`.",
    "failing": "To go on, fix the cause and run the same command again.",
    "target": "To go on, change or remove target and run again.",
}


def summary(run: SavedRun, can_resume: bool = True) -> str:
    digest, stop_reason = run.digest, run.digest.stop_reason
    state = " ".join([advice.state(run), *(_progress(run) if run.holder else ())])
    rows = findings.variable_rows(digest, with_errors=True)
    errors = ["standard error"] if any(row.standard_error is not None for row in rows) else []
    variables = [
        (
            row.name,
            row.rounded,
            *("" if row.standard_error is None else number(row.standard_error, 2) for _ in errors),
            number(row.start),
            one_line(row.allowed, 30),
            row.remark,
        )
        for row in rows
    ]
    outputs = [
        (row.name, number(row.value), row.start, row.limit, row.state, row.case and f"in {row.case}")
        for row in findings.output_rows(digest)
    ]
    to_go_on = TO_GO_ON.get(stop_reason or "", "") if can_resume and (digest.best or digest.changed) else ""
    parts = [
        _sentences(findings.headline(digest), cases.basis(digest), findings.gain(digest), *advice.staleness(run)),
        _front_table(digest)
        if digest.front
        else _table(("variable", "best", *errors, "start", "allowed", ""), variables),
        _table(("output", "balanced" if digest.front else "best", "start", "limit", "", ""), outputs),
        "" if digest.front else _to_copy(rows),
        _titled(questions.prices_table(digest)),
        _titled(questions.alternatives_table(digest)),
        _effects(digest),
        "\n".join(
            filter(
                None,
                [
                    _sentences(*findings.fit_quality(digest), *advice.doubts(digest), findings.limits_met(digest)),
                    _sentences(state, effort(digest), cases.effort(digest)),
                    _sentences(advice.outlook(digest, stop_reason), to_go_on),
                ],
            )
        ),
    ]
    return "\n\n".join(filter(None, parts))


def _progress(run: SavedRun) -> Iterator[str]:
    digest, budget = run.digest, run.digest.opening.setting("max_evaluations")
    if run.jobs:
        yield f"Jobs: {one_line(run.jobs)}."
    for last in digest.evaluations[-1:]:
        yield f"The latest evaluation ended {duration(max(time.time() - last.started - last.seconds, 0))} ago."
    if budget and digest.spent:
        recent, left = min(digest.spent, PACE_SAMPLE), max(budget - digest.spent, 0)
        pace = (max(digest.ends) - max(digest.ends[:-recent], default=0)) / recent
        yield f"The other {left:,} of {budget:,} need about {duration(left * pace)}."


def _front_table(digest: Digest) -> str:
    titles, designs = zip(*fronts.highlights(digest), strict=True)
    points = [digest.problem.values(design.x) for design in designs]
    rows = [
        [each.name, *(_with_error(each.of(design), design.standard_errors[at:]) for design in designs)]
        for at, each in enumerate(fronts.objectives(digest))
    ]
    rows += [[name, *map(number, values)] for name, *values in zip(digest.problem.variables, *points, strict=True)]
    return _table(("", *(one_line(title, 24) for title in titles)), rows)


def _with_error(value: float, errors: Sequence[float]) -> str:
    return f"{number(value)} +/- {number(errors[0], 2)}" if errors and errors[0] > 0 else number(value)


def _to_copy(rows: Sequence[findings.VariableRow]) -> str:
    if len(rows) > MAX_ROWS or all(exact(row.value) == row.rounded for row in rows):
        return ""
    return "With every digit:\n  " + " ".join(one_line(f"{row.name}={exact(row.value)}") for row in rows)


def _titled(found: questions.Table | None) -> str:
    return "" if found is None else f"{paragraph(found[0])}\n{_table(tuple(found[1][0]), found[1][1:])}"


def _effects(digest: Digest) -> str:
    if (found := findings.effects_table(digest)) is None:
        return ""
    title, (heading, *rows), is_telling = found
    if not is_telling:
        return paragraph(
            "Which variables matter is not known: the evaluations near the best point are too few, or too rough."
        )
    more = f"\n  and {len(rows) - MAX_EFFECTS:,} more, in the report" if rows[MAX_EFFECTS:] else ""
    return f"{title}\n{table([heading, *rows[:MAX_EFFECTS]])}{more}"


def effort(digest: Digest) -> str:
    took = "so far" if digest.opening.by_hand or digest.asked else f"took {duration(digest.seconds)}"
    sentence = f"{count(digest.spent, 'evaluation')} {took}"
    if digest.failures:
        sentence += f"; {digest.failures.total():,} failed: {findings.failures(digest)}"
    if digest.cut:
        sentence += f"; {digest.cut:,} were cut short once they had lost"
    imported = sum(not evaluation.counted for evaluation in digest.evaluations)
    return sentence + (f". {imported:,} more did not count towards the budget." if imported else ".")


def _sentences(*sentences: str) -> str:
    return "\n".join(paragraph(sentence) for sentence in sentences if sentence)


def _table(heading: tuple[str, ...], rows: Sequence[Sequence[object]]) -> str:
    more = f"\n  and {len(rows) - MAX_ROWS:,} more, in result.json" if len(rows) > MAX_ROWS else ""
    return table([heading, *rows[:MAX_ROWS]]) + more if rows else ""
