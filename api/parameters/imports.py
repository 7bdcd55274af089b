"""Results from elsewhere: a cache, CSV files and other runs."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from dfopt.core.errors import ParameterError
from dfopt.core.evidence import Goal
from dfopt.core.problem.spec import ProblemSpec
from dfopt.core.space import Space
from dfopt.evaluators.job import Job
from dfopt.evaluators.log import Warn
from dfopt.evaluators.run.outage import RECHECK, outage_failures
from dfopt.evaluators.run.samples import with_samples
from dfopt.evaluators.run.saved import opening_of
from dfopt.evaluators.store.definition import Cost, changes
from dfopt.evaluators.store.directory import RunDirectory
from dfopt.evaluators.store.entries import IMPORTED, Evaluation, evaluations_of, last_opening
from dfopt.evaluators.store.journal import read_journal, standing
from dfopt.evaluators.store.layouts import NotCarriedError, number_layout
from dfopt.evaluators.store.provenance import marked
from dfopt.parameters.exchange import WarmStart
from dfopt.parameters.executable import cannot_find, is_file
from dfopt.parameters.results import read_results


def with_imports(
    job: Job, keys: WarmStart, spec: ProblemSpec, warn: Warn, cached: Sequence[Evaluation] | None = None
) -> Job:
    """The job with its imported results and its samples. Of two results at one point, the later one counts."""
    if keys.count_imported and not keys.warm_start and cached is None:
        raise ParameterError("nothing is imported. Add `warm_start` or `cache_file`.", "count_imported")
    imported, best = list(cached or ()), None
    for position, name in enumerate(keys.warm_start):
        path = job.inputs.home / name
        try:
            results = _results_in(path.parent if path.name == "journal.jsonl" else path, name, job, warn)
        except ParameterError as error:
            raise ParameterError(error.message, "warm_start", position) from None
        if not results:
            warn(f"{path} holds no result.")
        imported += [
            replace(result, x=job.problem.settled(result.x)) for result in results if not result.outcome.is_cut
        ]
    if imported:
        space, goal = Space(job.problem), Goal[Evaluation](job.problem)
        if outside := [evaluation.x for evaluation in imported if not space.admits(evaluation.x)]:
            first = " ".join(
                f"{n}={v}" for n, v in zip(job.problem.variables, job.problem.values(outside[0]), strict=True)
            )
            warn(
                f"earlier results at values that the variables cannot take are not used: {len(outside)} of "
                f"{len(imported)}. The first is at {first:.200}."
            )
        for evaluation in () if spec.has_start else imported:
            goal.add(evaluation)
        best = None if goal.best is None else goal.best.x
    imported = [replace(evaluation, counted=True) for evaluation in imported] if keys.count_imported else imported
    return replace(job, problem=with_samples(job.problem, spec, job.settings.seed, best), imported=imported)


def _results_in(path: Path, name: str, job: Job, warn: Warn) -> list[Evaluation]:
    if is_file(path):
        return read_results(path, job.problem, warn)
    if not is_file(journal := RunDirectory(path).journal):
        is_folder = os.path.isdir(path)  # noqa: PTH112 (pathlib's raises for a long name)
        message = f"{name} is a folder that holds no run. Name one that `dfopt run` wrote, or a CSV file."
        raise ParameterError(message if is_folder else cannot_find(name, job.inputs.home.absolute()))
    written = read_journal(journal).written
    if (previous := last_opening(written)) is None:
        raise ParameterError(f"the journal of {name} no longer says which problem it is of. Resume that run first.")
    opening = number_layout(opening_of(job), written)
    try:
        evaluations = evaluations_of(marked(standing(written, opening), opening))
    except NotCarriedError as error:
        raise ParameterError(f"{name} is a run of a different problem: {' Also, '.join(error.args)}") from None
    call = ("`command`",) if not job.same_results and changes(previous, opening, Cost.CALL) else ()
    if partial := sum(evaluation.is_partial for evaluation in evaluations):
        warn(f"{partial:,} results of {name} lack a constraint of this problem, and are not used.")
    blameless = set(map(id, outage_failures(evaluations)))
    results = [
        Evaluation(e.x, e.outcome, IMPORTED, counted=False, stale=e.stale + call, constants=e.constants, share=e.share)
        for e in evaluations
        if not (e.is_partial or e.outcome.is_cut) and e.origin != RECHECK and id(e) not in blameless
    ]
    return [result for result in results if not (result.stale and result.outcome.failure)]
