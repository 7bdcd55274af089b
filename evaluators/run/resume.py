"""Brings a session to where its journal ends."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.problem import Problem
from dfopt.core.problem.outputs import violation
from dfopt.core.space import Space
from dfopt.evaluators.job import Job
from dfopt.evaluators.log import Warn
from dfopt.evaluators.process.run import GRACE
from dfopt.evaluators.run.blas import OneThread
from dfopt.evaluators.run.budget import budget_warning
from dfopt.evaluators.run.digest import still_out
from dfopt.evaluators.run.interruption import Interruption
from dfopt.evaluators.run.outage import outage_failures
from dfopt.evaluators.run.samples import keeping_first_start, without_paid_samples
from dfopt.evaluators.run.saved import opening_of, take_up
from dfopt.evaluators.run.session import Session
from dfopt.evaluators.store.definition import RESTARTING, Cost, changes
from dfopt.evaluators.store.entries import Asked, Closing, Entry, Evaluation, Opening, evaluations_of, last_opening
from dfopt.evaluators.store.journal import without_withdrawn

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
#: A longer sequence would take too long to repeat: for the algorithms that fit models, and for the others.
MAX_REPLAYED, MAX_CHEAPLY_REPLAYED = 1000, 5000
MODELLING = ("auto", "trust-region")


@dataclass(frozen=True)
class Resumed:
    session: Session
    #: That of this invocation.
    opening: Opening
    #: The entries that stand, and then any new imports.
    entries: list[Entry]
    #: To journal before anything else. The last is an opening.
    new_entries: list[Entry]
    #: The trials whose failures those entries withdraw.
    withdrawn: list[int]
    #: Where the journal's sound part ends.
    size: int
    #: Whether the run had already ended under these same settings.
    is_finished: bool


def resume(job: Job, width: int, warn: Warn, interruption: Interruption) -> Resumed:
    """Replay the last sequence if nothing that steers it has changed. Otherwise start warm from every evaluation."""
    opening, entries, size = take_up(job, opening_of(job, width, version("dfopt")), warn)
    previous, earlier, imported = last_opening(entries), evaluations_of(entries), _not_yet_imported(job, entries, warn)
    if job.problem.samples:
        first = [np.array(previous.problem["starts"][0])] if previous else []
        job = replace(job, problem=keeping_first_start(job.problem, first + [e.x for e in earlier]))
        opening = replace(opening, problem=opening_of(job).problem)
    if (previous is None or changes(previous, opening, Cost.LIMIT, *RESTARTING)) and (warning := budget_warning(job)):
        warn(warning)
    if job.retry_failed:
        withdrawn = [evaluation for evaluation in (*earlier, *imported) if evaluation.outcome.failure]
        imported = [evaluation for evaluation in imported if not evaluation.outcome.failure]
    else:
        withdrawn = outage_failures(earlier) + _signalled_failures(entries)
    opening = replace(opening, retried=list(map(list, dict.fromkeys(tuple(e.x.tolist()) for e in withdrawn))))
    is_asked_anew = imported or (job.retry_failed and withdrawn) or job.sweep is not None
    is_finished = not is_asked_anew and _is_finished(entries, opening)
    if withdrawn or imported:
        entries = without_withdrawn([*entries, opening, *imported])[: -1 - len(imported)]
    session = None
    if previous is not None and not is_finished and not is_asked_anew and _is_same_sequence(previous, opening):
        session = _replay(job, entries, interruption)
        # If it was interrupted, nothing will be evaluated, and the next invocation can replay.
        opening = replace(opening, continues=bool(session or interruption.reason))
    entries = [*entries, *imported]
    if session is None:
        # Only a caller can tell a finished run more, so a blackbox's optimizer need not hear of its past.
        session = _warm(job, opening, [] if is_finished and job.blackbox is not None else entries)
        has_more_starts = previous is not None and len(previous.problem["starts"]) < len(job.problem.starts)
        if has_more_starts and job.problem.samples > 1 and not session.problem.samples:
            count = len(evaluations_of(entries))
            warn(f"the {count:,} evaluations so far count towards initial_samples, so no sample is drawn.")
    if job.sweep is not None:
        session.sweep(job.sweep)
    # Imported results are part of the warm start, so a second opening follows them.
    new_entries: list[Entry] = [opening, *imported, opening] if imported else [opening]
    return Resumed(session, opening, entries, new_entries, [each.trial for each in withdrawn], size, is_finished)


def _warm(job: Job, opening: Opening, entries: Sequence[Entry]) -> Session:
    """A session at the beginning of the sequence that `opening` begins, after these entries."""
    earlier, retried = evaluations_of(entries), [np.array(x) for x in opening.retried]
    asked = {entry.trial: entry for entry in entries if isinstance(entry, Asked)}
    pending = still_out(asked.values(), earlier, job.problem) if asked else []
    problem = without_paid_samples(job.problem, job.settings, earlier, [*retried, *(each.x for each in pending)])
    last = max(opening.last_asked, opening.last_trial)
    session = Session(problem, job.settings, opening.width, job.surrogate, not opening.by_hand, last)
    if job.settings.schedule == "sync":  # the order of arrival must not matter
        earlier = sorted(earlier, key=lambda evaluation: evaluation.trial)
    with OneThread():
        for evaluation in earlier:
            session.absorb(evaluation, asked.get(evaluation.trial))
    for each in pending:
        session.expect(each)
    session.retry([*retried, *_best_partial(problem, earlier, opening.width)])
    return session


def _replay(job: Job, entries: list[Entry], interruption: Interruption) -> Session | None:
    beginnings = [(row, e) for row, e in enumerate(entries) if isinstance(e, Opening) and not e.continues]
    if not beginnings:
        return None
    first, opening = beginnings[-1]
    if len(entries) - first > (MAX_REPLAYED if job.settings.algorithm in MODELLING else MAX_CHEAPLY_REPLAYED):
        return None
    session = _warm(job, opening, entries[:first])
    for entry in entries[first:]:
        if isinstance(entry, Asked | Evaluation) and (interruption.reason or not session.replay(entry)):
            return None
    return session


def _not_yet_imported(job: Job, entries: list[Entry], warn: Warn) -> list[Evaluation]:
    """Imports at new points, and those whose values have been corrected."""
    if not job.imported:
        return []
    known = {e.key: e for e in evaluations_of(entries)}
    retried = {np.array(x).tobytes() for entry in entries if isinstance(entry, Opening) for x in entry.retried}

    def is_new(evaluation: Evaluation) -> bool:
        if (old := known.get(evaluation.key)) is None or (old.is_partial and not evaluation.outcome.failure):
            return evaluation.x.tobytes() not in retried or not evaluation.outcome.failure
        return not old.trial and repr(old.outcome.values) != repr(evaluation.outcome.values)

    def is_outdated(evaluation: Evaluation) -> bool:
        """It came in before the fit was changed, and has no curve from which to work its sum out again."""
        old, outcome = known.get(evaluation.key), evaluation.outcome
        return has_curves and old is not None and old.is_partial and outcome.curves is None and not outcome.failure

    has_curves = job.problem.outputs is not None and any(output.points for output in job.problem.outputs.items)
    imported = {e.key: e for e in job.imported}.values()
    if outdated := sum(map(is_outdated, imported)):
        warn(f"imported rows were held against earlier measurements, and are no longer used: {outdated:,}.")
    return [each for each in imported if is_new(each) and not is_outdated(each)]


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
    ranked = sorted((e for e in earlier if not (e.outcome.failure or e.outcome.is_cut) and space.admits(e.x)), key=rank)
    return [evaluation.x for evaluation in itertools.takewhile(lambda e: e.is_partial, ranked[:count])]


def _is_finished(entries: list[Entry], opening: Opening) -> bool:
    """Under these same settings, whatever the version of dfopt or the cores of the machine."""
    previous, last = last_opening(entries), entries[-1] if entries else None
    if previous is None or not isinstance(last, Closing) or last.stop_reason not in FINAL_REASONS:
        return False
    return not changes(previous, opening, Cost.LIMIT, *RESTARTING)


def _is_same_sequence(previous: Opening, opening: Opening) -> bool:
    is_alike = all(getattr(previous, key) == getattr(opening, key) for key in ("version", "width", "by_hand"))
    return is_alike and not changes(previous, opening, *RESTARTING)
