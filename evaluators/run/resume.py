"""Brings a session to where its journal ends."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from importlib.metadata import version

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.problem import Problem
from dfopt.core.problem.outputs import violation
from dfopt.core.space import Space
from dfopt.evaluators.job import Job
from dfopt.evaluators.process.run import GRACE
from dfopt.evaluators.run.blas import OneThread
from dfopt.evaluators.run.observer import Interruption
from dfopt.evaluators.run.outage import outage_failures
from dfopt.evaluators.run.samples import keeping_first_start, without_paid_samples
from dfopt.evaluators.run.saved import Warn, opening_of, take_up
from dfopt.evaluators.run.session import Session
from dfopt.evaluators.store.definition import RESTARTING, Cost, changes
from dfopt.evaluators.store.entries import Closing, Entry, Evaluation, Opening, evaluations_of, last_opening
from dfopt.evaluators.store.journal import without_withdrawn
from dfopt.evaluators.store.provenance import written_files

FINAL_REASONS = (
    "converged",
    "unbounded",
    "all_fixed",
    "all_failed",
    "ruled_out",
    "max_evaluations",
    "max_iterations",
    "max_total",
    "target",
)


@dataclass(frozen=True)
class Resumed:
    session: Session
    #: The evaluations that the session holds.
    evaluations: list[Evaluation]
    #: The time that earlier invocations took.
    seconds: float
    #: Where the journal's sound part ends.
    size: int
    layout: int
    #: The files that the blackbox is known to write.
    written: set[str]
    #: To journal before any new evaluation.
    new_entries: list[Entry] = field(default_factory=list)
    #: The trials whose failures those entries withdraw.
    withdrawn: list[int] = field(default_factory=list)
    #: Set if the run had already ended under these same settings.
    closing: Closing | None = None


def resume(job: Job, width: int, retry_failed: bool, warn: Warn, interruption: Interruption) -> Resumed:
    """Replay the last sequence if nothing that steers it has changed. Otherwise start warm from every evaluation."""
    opening, entries, size = take_up(job, opening_of(job, width, version("dfopt")), retry_failed, warn)
    seconds, previous, imported = seconds_spent(entries), last_opening(entries), _not_yet_imported(job, entries)
    earlier = evaluations_of(entries)
    if job.problem.samples:
        first = [np.array(previous.problem["starts"][0])] if previous else []
        job = replace(job, problem=keeping_first_start(job.problem, first + [e.x for e in earlier]))
        opening = replace(opening, problem=opening_of(job).problem)
    if retry_failed:
        withdrawn = [evaluation for evaluation in (*earlier, *imported) if evaluation.outcome.failure]
        imported = [evaluation for evaluation in imported if not evaluation.outcome.failure]
    else:
        withdrawn = outage_failures(earlier) + _signalled_failures(entries)
    opening = replace(opening, retried=list(map(list, dict.fromkeys(tuple(e.x.tolist()) for e in withdrawn))))
    is_finished = _is_finished(entries, opening)
    if withdrawn or imported:
        entries = without_withdrawn([*entries, opening, *imported])[: -1 - len(imported)]
    evaluations = evaluations_of(entries) + imported

    def resumed(session: Session, *new_entries: Entry, closing: Closing | None = None) -> Resumed:
        trials = [evaluation.trial for evaluation in withdrawn]
        written = written_files(entries)
        return Resumed(session, evaluations, seconds, size, opening.layout, written, list(new_entries), trials, closing)

    is_asked_anew = imported or (retry_failed and withdrawn) or job.sweep is not None
    if is_finished and not is_asked_anew and isinstance(last := entries[-1], Closing):
        again = replace(opening, continues=True), replace(last, time=opening.time, has_watched=False)
        finished = _warm(job, opening, evaluations)
        finished.final_belief = last.belief
        return resumed(finished, *(again if job.same_results else ()), closing=last)
    if previous is not None and not is_asked_anew and _is_same_sequence(previous, opening):
        if (session := _replay(job, entries, interruption)) is not None:
            return resumed(session, replace(opening, continues=True))
        if interruption.reason:  # nothing will be evaluated, and the next invocation can replay
            opening = replace(opening, continues=True)
    # Imported results are part of the warm start, so a second opening follows them.
    before: list[Entry] = [opening, *imported] if imported else []
    session = _warm(job, opening, evaluations)
    if job.sweep is not None:
        session.sweep(job.sweep)
    has_more_starts = previous is not None and len(previous.problem["starts"]) < len(job.problem.starts)
    if has_more_starts and job.problem.samples > 1 and not session.problem.samples:
        warn(f"the {len(evaluations):,} evaluations so far count towards initial_samples, so no sample is drawn.")
    return resumed(session, *before, opening)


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


def _warm(job: Job, opening: Opening, earlier: Sequence[Evaluation]) -> Session:
    """A session at the beginning of the sequence that `opening` begins."""
    retried = [np.array(x) for x in opening.retried]
    problem = without_paid_samples(job.problem, job.settings, earlier, retried)
    session = Session(problem, job.settings, opening.width, job.surrogate, watchful=True)
    if job.settings.schedule == "sync":  # the order of arrival must not matter
        earlier = sorted(earlier, key=lambda evaluation: evaluation.trial)
    with OneThread():
        for evaluation in earlier:
            session.absorb(evaluation)
    session.retry([*retried, *_best_partial(problem, earlier, opening.width)])
    return session


def _replay(job: Job, entries: list[Entry], interruption: Interruption) -> Session | None:
    beginnings = [(row, e) for row, e in enumerate(entries) if isinstance(e, Opening) and not e.continues]
    if not beginnings:
        return None
    first, opening = beginnings[-1]
    session = _warm(job, opening, evaluations_of(entries[:first]))
    for evaluation in evaluations_of(entries[first:]):
        if interruption.reason or not session.replay(evaluation):
            return None
    return session


def _not_yet_imported(job: Job, entries: list[Entry]) -> list[Evaluation]:
    """Imports at new points, and those whose values have been corrected."""
    if not job.imported:
        return []
    known = {e.x.tobytes(): e for e in evaluations_of(entries)}
    retried = {np.array(x).tobytes() for entry in entries if isinstance(entry, Opening) for x in entry.retried}

    def is_new(key: bytes, evaluation: Evaluation) -> bool:
        if (old := known.get(key)) is None or (old.is_partial and not evaluation.outcome.failure):
            return key not in retried or not evaluation.outcome.failure
        return not old.trial and repr(old.outcome.values) != repr(evaluation.outcome.values)

    return [e for key, e in {e.x.tobytes(): e for e in job.imported}.items() if is_new(key, e)]


def _signalled_failures(entries: list[Entry]) -> list[Evaluation]:
    """A batch system may signal the blackbox a moment before us, and its failure is then no fault of the point."""
    if not entries or not isinstance(closing := entries[-1], Closing) or not closing.signalled:
        return []
    return [
        e
        for e in evaluations_of(entries)
        if e.outcome.failure not in (None, "timeout", "memory limit")
        and e.started + e.seconds + min(GRACE, e.seconds / 2) > closing.signalled
    ]


def _best_partial(problem: Problem, earlier: Sequence[Evaluation], count: int) -> list[Vector]:
    """The points that lack a new constraint, and would be best if they met it."""
    if (outputs := problem.outputs) is None or not any(evaluation.is_partial for evaluation in earlier):
        return []

    def rank(evaluation: Evaluation) -> tuple[float, float, bool]:
        f, c = outputs.standard_form(evaluation.outcome.values)
        return violation(np.nan_to_num(c)), math.inf if math.isnan(f) else f, evaluation.is_partial

    space = Space(problem)
    ranked = sorted((e for e in earlier if not e.outcome.failure and space.admits(e.x)), key=rank)
    return [evaluation.x for evaluation in itertools.takewhile(lambda e: e.is_partial, ranked[:count])]


def _is_finished(entries: list[Entry], opening: Opening) -> bool:
    """Under these same settings, whatever the version of dfopt or the cores of the machine."""
    previous, last = last_opening(entries), entries[-1] if entries else None
    if previous is None or not isinstance(last, Closing) or last.stop_reason not in FINAL_REASONS:
        return False
    return not changes(previous, opening, Cost.LIMIT, *RESTARTING)


def _is_same_sequence(previous: Opening, opening: Opening) -> bool:
    is_alike = (previous.version, previous.width) == (opening.version, opening.width)
    return is_alike and not changes(previous, opening, *RESTARTING)
