"""What `dfopt status` prints."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

from dfopt.analysis.reading import Run
from dfopt.cli.display.summary import summary
from dfopt.core.evidence import Best, Score
from dfopt.evaluators.run.result import result_from
from dfopt.evaluators.wording import duration, one_line

PACE_SAMPLE = 200


def describe(run: Run) -> str:
    state = " ".join([run.state, *_progress(run)]) if run.is_live else run.state
    return summary(run.digest, state, run.stop_reason, run.seconds)


def as_result(run: Run) -> dict[str, Any]:
    digest, best, front = run.digest, None, []
    if (milestone := digest.best) is not None and (outputs := digest.outputs) is not None:
        errors = () if digest.standard_error is None else (digest.standard_error,)
        best, *front = (
            Best(each.evaluation, Score(*each.score), outputs, each.row, each.spent, errors)
            for each in (milestone, *(digest.answer if digest.front else ()))
        )
    stale = [*digest.stale_best, *([Path(run.opening.source["file"]).name] if digest.outdated else [])]
    counts = digest.spent, digest.failures.total(), run.iterations
    result = result_from(
        run.problem,
        best,
        run.stop_reason,
        *counts,
        run.seconds,
        run.opening.setting("seed"),
        stale,
        digest.errors,
        front,
    )
    result |= {"running": run.is_live} | (run.holder._asdict() if run.is_live and run.holder else {})
    return result | ({"jobs": run.jobs._asdict()} if run.jobs else {})


def _progress(run: Run) -> list[str]:
    sentences = [f"Jobs: {one_line(run.jobs)}."] if run.jobs else []
    budget, spent = run.opening.setting("max_evaluations"), run.digest.spent
    if run.evaluations:
        last = run.evaluations[-1]
        sentences.append(
            f"The latest evaluation ended {duration(max(time.time() - last.started - last.seconds, 0))} ago."
        )
    if budget and spent:
        recent = min(spent, PACE_SAMPLE)
        pace = (max(run.ends) - max(run.ends[:-recent], default=0)) / recent
        left = max(budget - spent, 0)
        sentences.append(f"The other {left:,} of {budget:,} need about {duration(left * pace)}.")
    return sentences
