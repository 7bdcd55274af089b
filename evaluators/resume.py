"""Brings a session to where its journal ends."""

from __future__ import annotations

import json
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any

from dfopt.core.settings import Settings
from dfopt.core.settings.limits import Limits
from dfopt.evaluators.errors import ProblemChangedError
from dfopt.evaluators.job import Job
from dfopt.evaluators.session import Session
from dfopt.evaluators.storage.description import describe_problem
from dfopt.evaluators.storage.entries import Closing, Entry, Evaluation, Opening

FINAL_REASONS = ("converged", "unbounded", "all_fixed", "max_evaluations", "max_iterations", "target")


@dataclass(frozen=True)
class Resumed:
    session: Session
    #: To journal before any new evaluation.
    new_entries: list[Entry]
    #: Set if the run had already ended under these same settings.
    closing: Closing | None
    #: The time that earlier invocations took.
    seconds: float


def resume(job: Job, width: int, entries: list[Entry], warn: Callable[[str], None]) -> Resumed:
    """Replay the last sequence if nothing that steers it has changed. Otherwise start warm from every evaluation."""
    opening = _opening(job, width)
    previous = next((entry for entry in reversed(entries) if isinstance(entry, Opening)), None)
    if previous is not None:
        _refuse_changed_problem(previous.identity, opening.identity, job)
        for name, checksum in opening.files.items():
            if previous.files.get(name, checksum) != checksum:
                warn(f"{name} has changed since the last run. If its results have changed too, use --fresh.")
    evaluations = [entry for entry in entries if isinstance(entry, Evaluation)]
    known = {evaluation.x.tobytes() for evaluation in evaluations} if job.imported else set()
    imported = list({key: e for e in job.imported if (key := e.x.tobytes()) not in known}.values())

    def warm(earlier: list[Evaluation]) -> Session:
        session = Session(job.problem, job.settings, width, job.surrogate)
        for evaluation in earlier:
            session.absorb(evaluation)
        return session

    seconds = seconds_spent(entries)
    if previous is not None and not imported and _steering(previous) == _steering(opening):
        last = entries[-1]
        if isinstance(last, Closing) and last.stop_reason in FINAL_REASONS and previous.settings == opening.settings:
            return Resumed(warm(evaluations), [], last, seconds)
        first = max((i for i, e in enumerate(entries) if isinstance(e, Opening) and not e.continues), default=0)
        count = sum(isinstance(entry, Evaluation) for entry in entries[:first])
        session = warm(evaluations[:count])
        if session.replay(evaluations[count:]):
            return Resumed(session, [replace(opening, continues=True)], None, seconds)
    # Imported results are part of the warm start, so a second opening follows them.
    new_entries: list[Entry] = [opening, *imported, opening] if imported else [opening]
    return Resumed(warm(evaluations + imported), new_entries, None, seconds)


def seconds_spent(entries: list[Entry]) -> float:
    """The wall time of all invocations. One that was killed ends with its last evaluation."""
    total, clock = 0.0, None
    for entry in entries:
        now = entry.started + entry.seconds if isinstance(entry, Evaluation) else entry.time
        if isinstance(entry, Opening):
            clock = now
        elif clock is not None and now > clock:
            total, clock = total + now - clock, now
    return total


def _opening(job: Job, width: int) -> Opening:
    settings = job.settings.model_dump(mode="json", include=set(Settings.model_fields), exclude_defaults=True)
    parts = [{**job.identity, **job.problem.identity()}, describe_problem(job.problem), settings]
    identity, problem, settings = json.loads(json.dumps(parts))  # as they will read back
    return Opening(time.time(), version("dfopt"), identity, problem, settings, width, False, dict(job.files))


def _steering(opening: Opening) -> tuple[Any, ...]:
    """All that the sequence of points depends on."""
    limits = {key: value for key, value in opening.settings.items() if key in Limits.model_fields}
    others = {key: value for key, value in opening.settings.items() if key not in limits}
    return opening.version, opening.problem, others, opening.width, Limits.parse(limits).has_budget


def _refuse_changed_problem(old: dict[str, Any], new: dict[str, Any], job: Job) -> None:
    # Compared as text, since the order of the variables matters.
    pairs = {key: (json.dumps(old.get(key)), json.dumps(new.get(key))) for key in {**old, **new}}
    changes = [f"  {key}: was {was:.300}, is now {now:.300}" for key, (was, now) in pairs.items() if was != now]
    if changes and job.directory is not None:
        raise ProblemChangedError(
            "\n".join([f"{job.directory.path} holds the evaluations of a different problem:", *changes])
            + "\nUse --fresh to set the old run aside and start again, or --out to choose another directory."
        )
