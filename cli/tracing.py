"""Evaluates points outside any run, and tells in full what happened."""

from __future__ import annotations

import bisect
import contextlib
import re
import shlex
import shutil
import tempfile
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from pathlib import Path
from typing import Self

from dfopt.cli.display.findings import limit
from dfopt.cli.streams import say
from dfopt.core.arrays import Vector
from dfopt.core.errors import exact
from dfopt.core.problem import Problem
from dfopt.core.problem.expression import WORKER
from dfopt.core.problem.outcome import Request
from dfopt.core.problem.runs import Constants
from dfopt.evaluators.blackboxes.command import CommandBlackbox, Trace
from dfopt.evaluators.blackboxes.steps import last_lines
from dfopt.evaluators.blackboxes.watching import FAIL_IF, RETRY_IF
from dfopt.evaluators.blackboxes.workdir import RERUN
from dfopt.evaluators.errors import StorageError
from dfopt.evaluators.run.interruption import Interruption
from dfopt.evaluators.run.limits import holds
from dfopt.evaluators.text.reading import Reading
from dfopt.evaluators.wording import clipped, duration, excerpt, listing, number, one_line, paragraph, table
from dfopt.parameters.loading import load

SHOWN_LINES, MAX_ROWS = 30, 200
REMEDIES = {
    "timeout": "Raise `timeout`, unless the program is waiting for something.",
    "memory limit": "Raise `memory_limit`.",
    "exit code": "Run the command above by hand to find the cause. It must exit with 0.",
    "killed by": "Run the command above by hand to find the cause.",
    "not a finite number": "Choose a start at which the program gives numbers.",
    FAIL_IF: "If a good run prints that too, narrow `fail_if`.",
    RETRY_IF: "A run would wait, and try again.",
}


class Bench:
    """A parameter file, loaded with a temporary directory. That stays only if it holds a failure's files."""

    def __init__(
        self, file: Path, overrides: Sequence[str], interruption: Interruption, keeps_all: bool = False
    ) -> None:
        self._file, self._interruption = file, interruption
        self._overrides = [*overrides, *(["keep=all", "keep_failed=null"] if keeps_all else [])]
        self._failures: set[Path] = set()
        self._attempts = 0

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            temporary = Path(tempfile.mkdtemp(prefix="dfopt-check-"))
            stack.callback(self._clear, temporary)
            self.loaded = load(self._file, self._overrides, temporary)
            for warning in self.loaded.warnings:
                say(f"dfopt: warning: {warning}")
            assert self.loaded.job.directory is not None
            stack.enter_context(self.loaded.job.directory.held())
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def _clear(self, temporary: Path) -> None:
        if not self._failures:
            shutil.rmtree(temporary, ignore_errors=True)

    def trace(self, x: Vector, blackbox: CommandBlackbox | None = None, constants: Constants | None = None) -> Trace:
        """A signal kills the evaluation, and ends the command."""
        self._attempts += 1
        kill, interruption = threading.Event(), self._interruption
        with ThreadPoolExecutor(1) as thread:
            request = Request(self._attempts, x, "start", constants or {})
            future = thread.submit((blackbox or self.loaded.blackbox).trace, request, kill)
            while not wait([future], 0.05).done:
                if interruption.reason:
                    kill.set()
        trace = future.result()
        if trace is None or interruption.reason:
            raise SystemExit(128 + interruption.number)
        self._failures |= {trace.kept} if trace.kept and trace.outcome.failure else set()
        return trace

    def move(self, trace: Trace, target: Path) -> Trace:
        """Give its kept directory a name of the user's, which is new or empty."""
        assert trace.kept is not None
        try:
            self._failures.add(trace.kept)
            if target.is_dir():
                target.rmdir()
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(trace.kept, target)
        except OSError as error:
            raise StorageError(f"cannot write {target}: {error.strerror}. The files are in {trace.kept}.") from None
        self._failures.remove(trace.kept)
        return replace(trace, kept=target, directory=target)


def account(trace: Trace, problem: Problem, noun: str = "The start") -> str:
    if not trace.steps:  # the input could not be written
        return f"\n{failure(trace)}"
    parts, is_alone = [], len(trace.steps) == 1 and not trace.outcome.detail.startswith("step 1, ")
    inputs = [f"Input, in {name}:\n{excerpt(text, SHOWN_LINES)}" for name, text in trace.inputs.items()]
    for position, (words, finished, seconds) in enumerate(trace.steps, 1):
        title = "Command" if is_alone else f"Step {position}, which took {duration(seconds)}"
        where = f", run in {trace.directory}" if position == 1 else ""
        parts += [f"{title}{where}:\n  {clipped(shlex.join(words), 2000)}", *(inputs if position == 1 else [])]
        parts.append(f"Standard output:\n{excerpt(finished.stdout, SHOWN_LINES) or '  (nothing)'}")
        if finished.stderr.strip():
            parts.append(f"Standard error:\n{excerpt(finished.stderr, SHOWN_LINES)}")
    if (trace.outcome.failure or "").startswith("exit code") and _has_only_a_file(trace):
        parts.append(
            paragraph("It was given the point in a file. If it wants the numbers as arguments, use `input: args`.")
        )
    return "\n" + "\n\n".join([*parts, failure(trace) if trace.outcome.failure else readings(trace, problem, noun)])


def _has_only_a_file(trace: Trace) -> bool:
    return len(trace.inputs) == 1 and trace.steps[0][0][-1].endswith(next(iter(trace.inputs)))


def table_of_runs(problem: Problem, traces: Sequence[tuple[Constants, Trace]]) -> str:
    """The outputs of each run of one design."""
    runs, outputs = problem.runs, problem.outputs
    assert runs is not None and outputs is not None
    rows = [["run", *(output.name for output in outputs.items), "time", ""]]
    for constants, trace in traces[:MAX_ROWS]:
        pairs = list(zip(outputs.items, trace.outcome.values, strict=False))
        broken = [
            one_line(output.name) for output, value in pairs if not holds(output, value, outputs.equality_tolerance)
        ]
        cells = [number(value) for _, value in pairs] or [""] * len(outputs.items)
        verdict = trace.outcome.failure or (f"violates {listing(broken)}" if broken else "")
        rows.append([one_line(runs.label(constants), 60), *cells, duration(trace.seconds), verdict])
    if any(output.is_constraint for output in outputs.items):
        rows.append(["(limit)", *(limit(output) if output.is_constraint else "" for output in outputs.items), "", ""])
    return table(rows) + (f"\n  and {len(traces) - MAX_ROWS:,} more" if traces[MAX_ROWS:] else "")


def derived_values(problem: Problem, x: Vector, constants: Constants) -> str:
    assert problem.formulas is not None
    values = problem.formulas.inputs(problem.values(x), {**constants, WORKER: 0})
    rows = [(name, exact(values[name]), f"= {each.text:.80}") for name, each in problem.formulas.derived.items()]
    return table([("derived", "value", ""), *rows[:MAX_ROWS]])


def failure(trace: Trace) -> str:
    cause, detail = trace.outcome.failure or "", trace.outcome.detail.strip()
    detail = "" if detail in trace.stderr and cause != FAIL_IF else f": {one_line(detail.rstrip('.'), 1000)}"
    remedy = next((remedy for begun, remedy in REMEDIES.items() if cause.startswith(begun)), "")
    return paragraph(f"The evaluation failed after {duration(trace.seconds)}: {cause}{detail}. {remedy}") + kept(trace)


def kept(trace: Trace) -> str:
    return f"\nIts directory is kept. To run it again: sh {shlex.quote(str(trace.kept / RERUN))}" if trace.kept else ""


def readings(trace: Trace, problem: Problem, noun: str) -> str:
    outputs, computed = problem.outputs, problem.formulas.computed if problem.formulas else {}
    assert outputs is not None
    rows, violated = [("output", "kind", "value", "printed as", "read from", "limit", "")], []
    origins = [("output", "found by", "in the line")]
    for output, value in zip(outputs.items, trace.outcome.values, strict=True):
        source = f"= {computed[output.name].text:.80}" if output.name in computed else "the sum of squares"
        reading = trace.readings.get(output.name) or Reading(value, "", source)
        text, place = reading.text, _by_step(reading.place, trace)
        origins += [(output.name, reading.way.where, " ".join(reading.shown.split()))] if reading.lines else []
        is_met = holds(output, value, outputs.equality_tolerance)
        violated += [] if is_met else [one_line(output.name)]
        state = ("holds" if is_met else "violated") if output.is_constraint else ""
        rows.append((output.name, output.kind, number(value), text, place, limit(output), state))
    verdict = f"{noun} is feasible."
    if violated:
        comfort = " That is allowed: the run will look for a feasible point." if noun == "The start" else ""
        verdict = f"{noun} violates {listing(violated)}.{comfort}"
    if len(rows) > MAX_ROWS:
        rows[MAX_ROWS - 1 : -1] = [(f"{len(rows) - MAX_ROWS:,} more", "", "", "", "", "", "")]
    remarks = [_by_step(remark, trace) for reading in trace.readings.values() for remark in reading.remarks]
    notes = [paragraph(f"Note: {one_line(remark, 1000)}") for remark in list(dict.fromkeys(remarks))[:MAX_ROWS]]
    shown = [(name, way or "its name and position", one_line(line, 100)) for name, way, line in origins[:MAX_ROWS]]
    return "\n\n".join([*([table(shown)] if origins[1:] else []), *notes, table(rows), paragraph(verdict)])


def _by_step(place: str, trace: Trace) -> str:
    """Lines of the joined output are told by the step that printed them."""

    def located(match: re.Match[str]) -> str:
        ends = [0, *last_lines(trace.steps)]
        step = bisect.bisect_left(ends, line := int(match[1]))
        return f"step {step}, stdout line {line - ends[step - 1]}" if step < len(ends) else match[0]

    return re.sub(r"\bstdout line (\d+)", located, place) if trace.steps[1:] else place
