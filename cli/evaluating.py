"""Evaluates one point beside a run, and shows what it gave."""

from __future__ import annotations

import json
import math
import os
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dfopt.analysis.reading import SavedRun, read_run
from dfopt.cli.display.advice import staleness
from dfopt.cli.streams import say, show
from dfopt.cli.tracing import Bench, account, failure, readings, table_of_runs
from dfopt.core.arrays import Vector
from dfopt.core.errors import exact
from dfopt.core.evidence import Goal, Observation
from dfopt.core.evidence.ledger import Ledger
from dfopt.core.problem import Problem
from dfopt.core.problem.outcome import Outcome
from dfopt.core.problem.runs import Constants
from dfopt.evaluators.blackboxes.command import Trace
from dfopt.evaluators.errors import InputError, StorageError
from dfopt.evaluators.job import Job
from dfopt.evaluators.run.interruption import Interruption
from dfopt.evaluators.run.keeping_cases import folder_name
from dfopt.evaluators.run.result import outputs_by_name
from dfopt.evaluators.run.saved import opening_of
from dfopt.evaluators.store.definition import Cost, changes
from dfopt.evaluators.wording import number, one_line, table
from dfopt.parameters.assignments import assignments, point_at


def evaluate_and_show(
    file: Path,
    overrides: Sequence[str],
    run: Path | None,
    moves: Sequence[str],
    keep: Path | None,
    as_json: bool,
    interruption: Interruption,
) -> bool:
    """Whether it worked. With `run`, the point is that run's best."""
    if keep is not None and os.path.lexists(keep) and (not keep.is_dir() or any(keep.iterdir())):
        raise InputError("--keep", None, f"{keep} is in use, and would be overwritten. Name a new directory.")
    with Bench(file, overrides, interruption, keeps_all=keep is not None) as bench:
        problem = bench.loaded.job.problem
        saved = None if run is None else read_run(run)
        values = {} if saved is None else _best_of(saved, bench.loaded.job)
        values |= dict(assignments(problem, moves, "--at"))
        x = point_at(problem, values, "--at" if moves else "--best")
        if problem.runs is not None and problem.runs.has_cases:
            return _in_every_case(bench, x, saved, keep, as_json)
        trace = bench.trace(x, constants=problem.runs.constants(problem.runs.truth[0]) if problem.runs else None)
        if keep is not None and trace.kept is not None:
            trace = bench.move(trace, keep)
        elif keep is not None and trace.steps:
            raise StorageError(f"cannot keep the working directory as {keep}. Check the disk.")
    _warn_if_not_repeated(saved, bench.loaded.job, x, trace.outcome)
    if as_json:
        show(json.dumps(_as_json(problem, x, trace.outcome), indent=2))
        if trace.outcome.failure:
            say(f"dfopt: {failure(trace)}")
    else:
        show(table([("variable", "value"), *zip(problem.variables, map(exact, problem.values(x)), strict=True)]))
        show(
            account(trace, problem, "This point")
            if trace.outcome.failure
            else f"\n{readings(trace, problem, 'This point')}"
        )
        if keep is not None and not trace.outcome.failure:
            show(f"Its files are in {keep}")
    return not trace.outcome.failure


def _in_every_case(bench: Bench, x: Vector, saved: SavedRun | None, keep: Path | None, as_json: bool) -> bool:
    problem = bench.loaded.job.problem
    assert problem.runs is not None
    runs, ledger = problem.runs, Ledger(problem, is_stochastic=False)
    traces, verdicts = list[tuple[Constants, Trace]](), list[Outcome | None]()
    for slot in runs.truth:
        trace = bench.trace(x, constants=runs.constants(slot))
        if keep is not None and trace.kept is not None:
            trace = bench.move(trace, keep / folder_name(slot.case, runs.cases[slot.case].name))
        traces.append((runs.constants(slot), trace))
        verdicts.append(ledger.add(x, slot, trace.outcome))
    outcome = next(filter(None, verdicts))
    _warn_if_not_repeated(saved, bench.loaded.job, x, outcome)
    result, failed = _as_json(problem, x, outcome), next((trace for _, trace in traces if trace.outcome.failure), None)
    if as_json:
        each = (None if t.outcome.failure else outputs_by_name(problem, t.outcome.values) for _, t in traces)
        show(json.dumps(result | {"cases": dict(zip((case.name for case in runs.cases), each, strict=True))}, indent=2))
        if failed:
            say(f"dfopt: {failure(failed)}")
        return not failed
    show(table([("variable", "value"), *zip(problem.variables, map(exact, problem.values(x)), strict=True)]))
    show(f"\n{table_of_runs(problem, traces)}")
    if failed:
        show(account(failed, problem, "This point"))
    else:
        verdict = "feasible in every case" if result["feasible"] else "not feasible"
        show(f"\nThis point is {verdict}. Its {runs.over} objective is {number(result['objective'], 9)}.")
        if keep is not None:
            show(f"The files of each case are in a folder of {keep}")
    return not failed


def _best_of(run: SavedRun, job: Job) -> dict[str, Any]:
    """By name, since the file's variables may have changed."""
    path, problem = run.path, job.problem
    if (best := run.digest.best) is None:
        raise InputError(path, None, "the run has no best point yet. Leave out --best, or run it first.")
    for sentence in staleness(run):
        say(f"dfopt: warning: {sentence}")
    overrides = [each for each in run.digest.opening.source.get("set", ()) if each not in job.source.get("set", ())]
    if overrides and changes(run.digest.opening, opening_of(job), Cost.JUDGEMENT, Cost.CALL):
        words = one_line(" ".join(f"--set {shlex.quote(each)}" for each in overrides), 400)
        say(f"dfopt: warning: the run was last made with {words}. For the same problem, give that here too.")
    values = dict(zip(run.digest.problem.variables, run.digest.problem.values(best.x), strict=True))
    if gone := [name for name in values if name not in problem.variables]:
        raise InputError(path, None, f"the run has a variable {gone[0]} that the file lacks. Name its run with --out.")
    return {name: variable.was for name, variable in problem.variables.items() if variable.was is not None} | values


def _warn_if_not_repeated(run: SavedRun | None, job: Job, x: Vector, outcome: Outcome) -> None:
    """If this was the run's best point, and its outputs are not those that were saved."""
    best, outputs = run and run.digest.best, run and run.digest.outputs
    if not best or not outputs or outcome.failure or job.settings.stochastic or best.x.tobytes() != x.tobytes():
        return
    now = outputs_by_name(job.problem, outcome.values)
    for output, then in zip(outputs.items, best.values, strict=True):
        value = now.get(output.name)
        if output.kind != "extra" and value is not None and not math.isclose(value, then, rel_tol=1e-4, abs_tol=1e-9):
            say(
                f"dfopt: warning: {one_line(output.name)} is now {number(value)}, but the run saved {number(then)} for "
                "this point. The blackbox may be noisy or changed, or its workers may have shared a file."
            )
            return


def _as_json(problem: Problem, x: Vector, outcome: Outcome) -> dict[str, Any]:
    outputs = problem.outputs
    assert outputs is not None
    result = {"x": problem.values(x), "names": list(problem.variables), "objective": None, "outputs": {}}
    if outcome.failure:
        return result | {"constraints": [], "feasible": False, "failure": outcome.failure, "detail": outcome.detail}
    judged = Goal[Observation](problem).judge(Observation(x, outcome), 0, 0)
    result |= {"objective": judged.objective, "outputs": outputs_by_name(problem, judged.values)}
    result |= {"objectives": [judged.values[at] for at in outputs.objectives]} if outputs.has_front else {}
    return result | {"constraints": judged.constraints, "feasible": judged.feasible}
