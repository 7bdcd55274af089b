"""Takes up the evaluations that a run directory holds, as far as they are of the present problem."""

from __future__ import annotations

import hashlib
import json
import shlex
import time
from collections import Counter
from dataclasses import replace
from typing import Any

from dfopt.core.settings import Settings
from dfopt.evaluators.blackboxes.templates import spelt_out
from dfopt.evaluators.errors import ProblemChangedError
from dfopt.evaluators.job import Job
from dfopt.evaluators.log import Warn
from dfopt.evaluators.store.definition import Cost, changes
from dfopt.evaluators.store.description import describe_problem
from dfopt.evaluators.store.entries import Asked, Entry, Evaluation, Opening, evaluations_of, last_opening
from dfopt.evaluators.store.journal import read_journal, standing
from dfopt.evaluators.store.layouts import NotCarriedError, number_layout
from dfopt.evaluators.store.provenance import marked

OTHER_RUN = "Use --fresh to set the old run aside and start again, or --out to choose another directory."


def opening_of(job: Job, width: int = 1, version: str = "") -> Opening:
    settings = job.settings.model_dump(mode="json", include=set(Settings.model_fields), exclude_defaults=True)
    parts = [{**job.identity, **job.problem.identity()}, describe_problem(job.problem), settings]
    identity, problem, settings = json.loads(json.dumps(parts))  # as they will read back
    scan = job.inputs.first
    return Opening(
        identity=identity,
        problem=problem,
        settings=settings,
        files=scan.sources | scan.data,
        mentioned=scan.mentioned,
        takes_seed=job.inputs.takes_seed,
        may_read_seed=not job.settings.stochastic and job.inputs.may_read_seed,
        time=time.time(),
        version=version,
        width=width,
        by_hand=job.blackbox is None,
        same_results=job.same_results,
        may_cut=job.may_cut,
        source=dict(job.source),
    )


def take_up(job: Job, fresh: Opening, warn: Warn) -> tuple[Opening, list[Entry], int]:
    """This invocation's opening, the entries that stand, and where the journal's sound part ends.

    It raises if the journal is another problem's. One in which nothing has worked is set aside at any change.
    """
    if (directory := job.directory) is None:
        return fresh, [], 0
    contents = read_journal(directory.journal)
    if damaged := contents.damaged:
        lines = ", ".join(map(str, damaged[:10])) + (f" and {len(damaged) - 10} more" if damaged[10:] else "")
        warn(f"{directory.journal} is damaged at line{'s' * bool(damaged[1:])} {lines}. All that is sound is kept.")
    before, previous = evaluations_of(contents.entries), last_opening(contents.entries)
    opening, entries = number_layout(fresh, contents.written), list[Entry]()
    # A laboratory may still hold a table with any number that it was ever given, so none is used again.
    opening = replace(opening, last_asked=max((e.trial for e in contents.written if isinstance(e, Asked)), default=0))
    if opening.runs or (previous and previous.runs):  # some may be left out now, and come back with their case
        opening = replace(
            opening, last_trial=max((e.trial for e in contents.written if isinstance(e, Evaluation)), default=0)
        )
    if previous and previous.by_hand and opening.by_hand and previous.setting("workers") == opening.setting("workers"):
        opening = replace(opening, width=previous.width)  # however many points are asked for this time
    has_asked = bool(opening.last_asked)
    calls, reasons = _call_changes(previous, opening) if before or not has_asked else [], list[str]()
    try:
        opening = replace(opening, unchanged=_grown_templates(previous, job, opening))
        entries = marked(standing(contents.written, opening), opening)
    except NotCarriedError as error:
        reasons += error.args
    evaluations = evaluations_of(entries)
    if previous is None and before:
        warn(f"{directory.journal} no longer says which problem it is of. If it is not this one, use --fresh.")
    if any(len(evaluation.x) != len(job.problem.variables) for evaluation in evaluations):
        reasons.append("the number of variables differs.")
    is_changed = bool(calls or reasons) or (previous is not None and previous.layout != opening.layout)
    is_worthless = not has_asked and all(e.outcome.failure for e in before)
    if is_worthless and (is_changed or job.retry_failed or any(e.stale for e in evaluations)):
        if (before or is_changed) and (aside := directory.set_aside()):
            warn(f"no evaluation had worked, so the run starts again. The old one is in {aside}.")
            return fresh, [], 0
    elif calls or reasons:
        lines = "\n".join(f"  {reason}" for reason in (*calls, *reasons))
        remedy = OTHER_RUN + ("" if reasons else " If every point still gives the same outputs, use --same-results.")
        raise ProblemChangedError(f"{directory.path} holds the evaluations of a different problem:\n{lines}\n{remedy}")
    _tell_changes(previous, opening, len(before), entries, warn)
    return opening, entries, contents.size


def _call_changes(previous: Opening | None, opening: Opening) -> list[str]:
    if previous is None or opening.same_results:
        return []
    return [
        f"seed: was {old}, is now {new}, and the blackbox receives it."
        if part == "seed"
        else f"{part}: was {_shown(old)}, is now {_shown(new)}."
        for part, _, old, new in changes(previous, opening, Cost.CALL)
    ]


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        value = ", ".join(f"{key}: {item}" for key, item in value.items())
    return "not set" if value is None else f"`{shlex.join(map(str, value)) if isinstance(value, list) else value:.300}`"


def _grown_templates(previous: Opening | None, job: Job, opening: Opening) -> list[str]:
    """Those in which a new variable has taken the place of its old value, and nothing else has changed."""
    if previous is None or not (added := opening.added_to(previous)):
        return []
    texts = {
        name: (job.inputs.home / name).read_bytes().decode("utf-8", "surrogateescape") for name in job.inputs.templates
    }
    return [
        name
        for name, text in texts.items()
        for before in spelt_out(text, added)
        if hashlib.sha256(before.encode("utf-8", "surrogateescape")).hexdigest() == previous.files.get(name)
    ]


def _tell_changes(previous: Opening | None, opening: Opening, before: int, entries: list[Entry], warn: Warn) -> None:
    evaluations = evaluations_of(entries)
    latest = {change.part for change in changes(previous or opening, opening, Cost.STALE)}
    for name, count in Counter(name for evaluation in evaluations for name in evaluation.stale).items():
        since = "the last run" if name in latest else f"{count:,} of the evaluations were made"
        warn(f"{name} has changed since {since}. If the results have changed too, use --fresh; if not, --same-results.")
    if previous is None:
        return
    lost, parts = before - len(evaluations), {change.part for change in changes(previous, opening, Cost.JUDGEMENT)}
    if lost > 0 and parts & {"cases", "fidelity"}:
        warn(f"{lost:,} of the {before:,} evaluations are of no present case or level, and are left out.")
    if previous.layout == opening.layout:
        return
    if lost > 0 and not parts & {"cases", "fidelity"}:
        warn(f"{lost:,} of the {before:,} evaluations have a value that is no longer allowed, and are left out.")
    if partial := sum(evaluation.is_partial for evaluation in evaluations):
        warn(f"{partial:,} evaluations lack a new constraint, so none of them is an answer. The best are run again.")
