"""Evaluates the start as a run would, and explains what happened."""

from __future__ import annotations

import math
import os
import statistics
from collections.abc import Sequence
from pathlib import Path

from dfopt.cli.streams import say, show
from dfopt.cli.tracing import Bench, account, derived_values, kept, table_of_runs
from dfopt.core.problem import Outputs
from dfopt.core.problem.runs import Slot
from dfopt.evaluators.blackboxes.command import Trace
from dfopt.evaluators.pools import worker_count
from dfopt.evaluators.run.budget import budget_warning
from dfopt.evaluators.run.interruption import Interruption
from dfopt.evaluators.wording import count, duration, listing, number, one_line, paragraph, table
from dfopt.parameters.loading import Loaded


def check_file(file: Path, overrides: Sequence[str], repeat: int | None, interruption: Interruption) -> bool:
    """Whether every evaluation worked."""
    with Bench(file, overrides, interruption) as bench:
        return not any(trace.outcome.failure for trace in _check(file, bench, repeat))


def _check(file: Path, bench: Bench, repeat: int | None) -> list[Trace]:
    loaded = bench.loaded
    problem, settings, outputs = loaded.job.problem, loaded.job.settings, loaded.job.problem.outputs
    assert outputs is not None
    repeat, start = repeat or 1 + settings.stochastic, problem.starts[0]
    aims = zip(outputs.objectives, outputs.senses, strict=True)
    aim = listing([f"{'maximize' if up else 'minimize'} {one_line(outputs.items[at].name)}" for at, up in aims])
    constraints = count(sum(output.is_constraint for output in outputs.items), "constraint")
    show(f"{file} is valid: {aim} over {count(len(problem.variables), 'variable')}, with {constraints}.")
    if problem.formulas is not None and (
        early := [one_line(o.name) for o in outputs.items if o.kind == "eb" and o.name in problem.formulas.a_priori]
    ):
        show(paragraph(f"A run checks {listing(early)} first, and evaluates no point that fails there."))
    if warning := budget_warning(loaded.job):
        say(f"dfopt: warning: {warning}")
    show(_opening_line(loaded))
    runs = problem.runs
    first = runs.constants(runs.truth[0]) if runs else {}
    if runs is not None:
        show(f"The first run is of {one_line(runs.label(first), 200)}.")
    before = _times_of_files(loaded)
    traces = [bench.trace(start, constants=first)]
    written = [name for name, time in _times_of_files(loaded).items() if before.get(name) != time]
    if traces[0].steps and problem.formulas is not None and problem.formulas.derived:
        show(f"\n{derived_values(problem, start, first)}")
    show(account(traces[0], problem, "This run" if runs and runs.has_cases else "The start"))
    if traces[0].outcome.failure:
        return traces
    if written:
        show(
            "\n"
            + paragraph(
                f"It wrote {listing(list(map(one_line, written[:5])))} beside the parameter file. "
                "If it reads such a file back, several workers would mix up their results. "
                "Add `working_directory: private` before you use them."
            )
        )
    traces += [bench.trace(start, constants=first) for _ in range(repeat - 1)]
    if repeat > 1:
        show(f"\n{_noise(traces, outputs, settings.stochastic)}")
    seconds = statistics.mean(trace.seconds for trace in traces)
    traces += _other_runs(bench, traces[0])
    if loaded.surrogate_blackbox is not None:
        show("\nEvaluating the surrogate...")
        traces.append(bench.trace(start, loaded.surrogate_blackbox))
        show(account(traces[-1], problem))
    show(f"\n{paragraph(_forecast(loaded, seconds))}")
    return traces


def _times_of_files(loaded: Loaded) -> dict[str, int]:
    """Of those in the directory that evaluations share, if they share one. Our own output may be going to one."""
    if (invocation := loaded.blackbox.invocation).workdir is not None:
        return {}
    try:
        ours = [os.fstat(descriptor) for descriptor in (1, 2)]
        files = {entry.name: entry.stat() for entry in os.scandir(invocation.home) if entry.is_file()}
    except OSError:
        return {}
    return {name: each.st_mtime_ns for name, each in files.items() if not any(os.path.samestat(each, o) for o in ours)}


def _other_runs(bench: Bench, first: Trace) -> list[Trace]:
    """The start in the other cases, and at each cheaper level in the first. It ends at a failure."""
    problem = bench.loaded.job.problem
    if (runs := problem.runs) is None:
        return []
    done = [(runs.constants(runs.truth[0]), first)]
    slots = [*runs.truth[1:], *(Slot(0, level) for level in reversed(range(runs.levels - 1)))]
    show(f"\nEvaluating the start in {count(len(slots), 'more run')}...")
    for constants in map(runs.constants, slots):
        done.append((constants, trace := bench.trace(problem.starts[0], constants=constants)))
        if trace.outcome.failure:
            show(f"\nThe run of {one_line(runs.label(constants), 200)} failed.{account(trace, problem)}")
            break
    show(f"\n{table_of_runs(problem, done)}")
    return [trace for _, trace in done[1:]]


def _opening_line(loaded: Loaded) -> str:
    problem, parameters = loaded.job.problem, loaded.parameters
    if (starts := len(problem.starts) - problem.samples) <= 1:
        return "Evaluating the start..."
    has_own = any(variable.start is not None for variable in (parameters.variables or {}).values())
    order = " Each variable's `start` makes the first, and `x0` comes after it." if has_own else ""
    return paragraph(f"There are {starts:,} starts.{order} Evaluating only the first...")


def _noise(traces: list[Trace], outputs: Outputs, is_stochastic: bool) -> str:
    results = [trace.outcome.values for trace in traces if not trace.outcome.failure]
    parts = []
    if failed := [trace for trace in traces if trace.outcome.failure]:
        advice = "Set `retries`, so that a chance failure does not count against a point."
        share = f"{len(failed)} of {len(traces)} evaluations of the start failed"
        parts.append(paragraph(f"{share} ({failed[0].outcome.failure}). {advice}") + kept(failed[0]))
    rows = [
        (output.name, number(min(values), 9), number(max(values), 9), number(max(values) - min(values), 3))
        for output, values in zip(outputs.items, zip(*results, strict=True), strict=True)
        if len(set(map(repr, values))) > 1
    ]
    if rows:
        parts.append(f"The blackbox is noisy. In {len(results)} evaluations of the start:")
        parts.append(table([("output", "least", "greatest", "spread"), *rows]))
        advice = "A gain smaller than the spread may be luck. Set `stochastic: true`, or fix the program's seed."
        parts += [] if is_stochastic else [paragraph(advice)]
    elif len(results) > 1:
        parts.append(f"No noise: {len(results)} evaluations of the start gave the same outputs.")
        advice = "Yet `stochastic` is set. Give the program {{ dfopt.seed }} or DFOPT_SEED, or remove that key."
        parts += [paragraph(advice)] if is_stochastic else []
    return "\n\n".join(parts)


def _forecast(loaded: Loaded, seconds: float) -> str:
    settings = loaded.job.settings
    workers = worker_count(settings, loaded.job.pool_settings)
    budget = settings.max_evaluations or 100 * (len(loaded.job.problem.variables) + 1)
    total = math.ceil(budget / workers) * seconds
    work = f"{budget:,} on {count(workers, 'worker')}"
    sentences = [f"One evaluation takes {duration(seconds)}, so {work} will take about {duration(total)}."]
    if settings.max_time is not None and (settings.max_time < total or not settings.max_evaluations):
        fitting = workers * math.ceil(settings.max_time / seconds)
        sentences.append(f"`max_time` stops each invocation after {duration(settings.max_time)}, or about {fitting:,}.")
    if not settings.has_budget:
        sentences.append("With no `max_evaluations`, the run goes on until it converges, which may take more.")
    timeout = loaded.parameters.timeout
    if timeout is not None and timeout < 2 * seconds:
        sentences.append(f"`timeout` is only {duration(timeout)}, so a slower point will be killed.")
    return " ".join(sentences)
