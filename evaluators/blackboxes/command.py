"""An executable as a blackbox."""

from __future__ import annotations

import bisect
import contextlib
import functools
import itertools
import json
import math
import os
import shlex
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dfopt.core.problem import Problem
from dfopt.core.problem.expression import SECONDS, ExpressionError
from dfopt.core.problem.outcome import Outcome, Request
from dfopt.evaluators.blackboxes import Answer, Cancellation
from dfopt.evaluators.blackboxes.command_settings import CommandSettings
from dfopt.evaluators.blackboxes.gates import Gate, local_gate
from dfopt.evaluators.blackboxes.invocation import Call, Invocation
from dfopt.evaluators.blackboxes.output_file import OutputFile, text_or_nothing
from dfopt.evaluators.blackboxes.steps import Ran, Stage, as_one, last_lines, run_steps, why_failed
from dfopt.evaluators.blackboxes.templates import CUTOFF, TemplateError
from dfopt.evaluators.blackboxes.watching import CUT, FAIL_IF, RETRY_IF, Watch, doom
from dfopt.evaluators.blackboxes.workdir import CONSTANTS, LOG, POINT, RERUN, remove, rerun_script
from dfopt.evaluators.errors import StorageError
from dfopt.evaluators.process.run import CANCELLED, GRACE, Finished, Launch
from dfopt.evaluators.text.blocks import split_block
from dfopt.evaluators.text.decoding import as_seen
from dfopt.evaluators.text.nomad import without_rounding, without_words
from dfopt.evaluators.text.page import Page
from dfopt.evaluators.text.reading import ReadError, Reading, Way
from dfopt.evaluators.text.sources import Source, read_point

LOG_TAIL = 20_000
#: Seconds by which one command may signal a blackbox sooner than us.
SIGNAL_LAG = 0.1
NO_VALUE = "expression failed"
Gates = Callable[[str, int], Gate]


class Result(NamedTuple):
    outcome: Outcome
    readings: Mapping[str, Reading]
    #: As in `Answer`.
    settled: float


@dataclass(frozen=True)
class Trace:
    """One evaluation in full: what was run, what it printed, and how that was read."""

    outcome: Outcome
    #: Those that ran.
    steps: Sequence[Ran]
    directory: Path
    #: The text that it was given, by the name of the file, or as "stdin".
    inputs: Mapping[str, str] = field(default_factory=dict)
    stdout: str = ""
    stderr: str = ""
    #: By name, for the outputs that are read, if all were found.
    readings: Mapping[str, Reading] = field(default_factory=dict)
    started: float = 0.0
    seconds: float = 0.0
    #: Set if its working directory was kept.
    kept: Path | None = None
    settled: float = 0.0


@dataclass(frozen=True)
class CommandBlackbox:
    """Input files, private directories and the notes of running processes go in `scratch`."""

    invocation: Invocation
    sources: Sequence[Source]
    scratch: Path
    problem: Problem
    settings: CommandSettings
    #: Added to the process's environment.
    environment: Mapping[str, str]
    #: The position among the sources of the output that is 0 if the evaluation is not to be charged.
    counter: int | None = None

    @property
    def takes_blocks(self) -> bool:
        """Whether one process can take several points, and print a line for each."""
        is_by_line = all(source.is_in_order and source.file == self.sources[0].file for source in self.sources)
        is_plain = bool(self.sources) and not any(self._dooms.values()) and self.problem.formulas is None
        return (
            is_by_line
            and is_plain
            and self.invocation.takes_blocks
            and not self.problem.binary_field
            and not (self._keeps_successes or self.settings.restart or self.problem.may_cut)
        )

    @property
    def _dooms(self) -> dict[str, Sequence[str]]:
        return {RETRY_IF: self.settings.retry_if, FAIL_IF: self.settings.fail_if}

    @property
    def _keeps_successes(self) -> bool:
        return self.invocation.workdir is not None and self.invocation.workdir.successes is not None

    def evaluate(self, block: Sequence[Request], worker: int, cancellation: Cancellation) -> Iterator[Answer]:
        answered = set()
        for trial, trace in self._together(block, worker, cancellation) if len(block) > 1 and self.takes_blocks else ():
            answered.add(trial.number)
            yield self._answer(trial, trace, worker, is_in_block=True)
        for trial in block:  # a process that died may have died of any of these
            is_wanted = trial.number not in answered and not cancellation.halt.is_set()
            if is_wanted and (alone := self.trace(trial, cancellation.kill, worker, cancellation.gate)):
                yield self._answer(trial, alone, worker)

    def trace(self, trial: Request, kill: threading.Event, worker: int = 0, gate: Gates = local_gate) -> Trace | None:
        """Evaluate one point. None if `kill` was set first."""
        traces, _ = self._run([trial], worker, kill, gate)
        return traces[0] if traces else None

    def _together(self, block: Sequence[Request], worker: int, cancel: Cancellation) -> Iterator[tuple[Request, Trace]]:
        """What one process answered. If it died among log lines, one point is run again to match them up."""
        traces, certain = self._run(block, worker, cancel.kill)
        pairs = list(zip(block, traces, strict=False))
        yield from pairs[:certain]
        if len(pairs) > certain + 1 and not cancel.halt.is_set():
            last, guess = pairs.pop()
            if again := self.trace(last, cancel.kill, worker):
                yield last, again
                is_telling = not guess.outcome.failure and all(guess.outcome != trace.outcome for _, trace in pairs)
                if is_telling and again.outcome == guess.outcome:
                    yield from pairs[certain:]

    def _run(
        self, trials: Sequence[Request], worker: int, kill: threading.Event, gate: Gates = local_gate
    ) -> tuple[list[Trace], int]:
        """One process's traces for the first trials, and how many of them are certainly theirs."""
        # The name is new each time, since the orphan of a lost worker may still be running the same trial.
        own = self.scratch / f"x{trials[0].number}-{os.urandom(3).hex()}"
        try:
            call = self.invocation.call(self.problem, trials, worker, own)
            if self.problem.formulas is not None:
                self.problem.formulas.completed(self.problem.values(trials[0].x))
        except (TemplateError, ExpressionError) as error:
            outcome = Outcome(
                failure="value does not fit" if isinstance(error, TemplateError) else NO_VALUE, detail=str(error)
            )
            return ([Trace(outcome, (), own, started=time.time())], 1) if len(trials) == 1 else ([], 0)
        try:
            self._prepare(call, own, trials[0].restart)
            files = {name: OutputFile(paths) for name, paths in call.output_files.items()}
            look = files[name].look if len(trials) > 1 and (name := self.sources[0].file) else None
            watch, started = Watch(self.problem, trials[0], self.sources, files, self._dooms), time.time()
            stages, timeout = (
                self._stages(call, look, gate),
                self.settings.timeout and self.settings.timeout * len(trials),
            )
            is_watched = watch.is_needed and len(trials) == 1
            if (steps := run_steps(stages, timeout, self._dooms, watch if is_watched else None, kill)) is None:
                return [], 0
            finished, share = as_one(steps), sum(step.seconds for step in steps) / len(trials)
            if len(trials) > 1:
                results, certain = self._read_block(files, finished, len(trials))
                # A program that stops cleanly at a signal exits with 0, short of some answers.
                if not results and not finished.failure and kill.wait(3 * SIGNAL_LAG):
                    results, certain = self._read_block(files, replace(finished, failure=CANCELLED), len(trials))
            elif finished.failure == CANCELLED:
                return [], 0
            else:
                results, certain = [self._read(files, steps, len(stages), trials[0], watch)], 1
            kept = self._keep(call, finished, list(zip(trials[:certain], results, strict=False)))
            shared = steps, kept or call.directory, call.inputs, finished.stdout, finished.stderr
            return [
                Trace(
                    outcome,
                    *shared,
                    readings,
                    started + at * share,
                    share,
                    kept if outcome.failure or len(trials) == 1 else None,
                    settled,
                )
                for at, (outcome, readings, settled) in enumerate(results)
            ], certain
        finally:
            self._clear(call, own)

    def _stages(self, call: Call, look: Callable[[], None] | None, gate: Gates) -> list[Stage]:
        settings, environment = self.settings, {"PWD": str(call.directory), **call.environment, **self.environment}
        rest = settings.memory_limit, self.scratch, look, [*settings.retry_if, *settings.fail_if]
        return [
            Stage(
                Launch(words, call.directory, environment, os.fsencode(stdin), step.timeout, *rest),
                gate(f"dfopt {' '.join(self.environment.values())} step {at}", step.limit) if step.limit else None,
            )
            for at, (step, (words, stdin)) in enumerate(zip(self.invocation.steps, call.steps, strict=True))
        ]

    def _prepare(self, call: Call, own: Path, restart: int) -> None:
        try:
            if self.invocation.workdir is not None:
                self.invocation.workdir.create(own, call.decks, restart)
            if call.input_file is not None:
                call.input_file.write_bytes(call.content)
            for path in itertools.chain(*call.output_files.values()):
                if path.is_file():  # marks an old answer, which must not pass for this one
                    os.utime(path, ns=(0, 0))
        except OSError as error:
            cause = f"{error.filename or own}: {error.strerror or error}"
            raise StorageError(f"cannot prepare an evaluation: {cause}. Fix that, and run again.") from None

    def _clear(self, call: Call, own: Path) -> None:
        if self.invocation.workdir is not None:
            remove(own)
        elif call.input_file is not None:
            for path in itertools.chain([call.input_file], *call.output_files.values()):
                if path.parent == self.scratch:
                    with contextlib.suppress(OSError):
                        path.unlink()

    def _read(
        self, files: Mapping[str, OutputFile], steps: Sequence[Ran], count: int, trial: Request, watch: Watch
    ) -> Result:
        finished, seconds, settled = as_one(steps), sum(step.seconds for step in steps), time.time() + GRACE
        if finished.failure == CUT and watch.outcome is not None:
            return Result(watch.outcome, {}, settled)
        texts = {name: as_seen(text_or_nothing(file)) for name, file in files.items() if any(self._dooms.values())}
        found = doom([steps[-1].finished.stdout, steps[-1].finished.stderr, *texts.values()], self._dooms)
        if found and (found[0] == RETRY_IF or finished.failure in (None, FAIL_IF)):
            is_in_step = finished.failure == found[0]
            detail = why_failed(steps, count, found[1]) if is_in_step else found[1]
            return Result(Outcome(failure=found[0], detail=detail), {}, settled)

        def text_of(file: str | None) -> str:
            return as_seen(finished.stdout if file is None else files[file].text())

        if finished.failure:
            result = Result(Outcome(failure=finished.failure, detail=why_failed(steps, count, "")), {}, settled)
        else:
            result = self._result(text_of, settled, trial, seconds)
        if CUTOFF in self.invocation.names and trial.cutoff is not None:  # it may have stopped there by itself
            watch.read(finished.stdout)
            return result._replace(outcome=watch.lost(seconds) or self._up_to(result.outcome, trial.cutoff))
        return result

    def _up_to(self, outcome: Outcome, cutoff: float) -> Outcome:
        """An objective at or past the cutoff is only a bound."""
        outputs = self.problem.outputs_for(1)
        if outcome.failure or (outcome.values[outputs.objective] - cutoff) * (-1 if outputs.maximize else 1) < 0:
            return outcome
        return Outcome(
            tuple(v if at == outputs.objective else math.nan for at, v in enumerate(outcome.values)), is_cut=True
        )

    def _read_block(self, files: Mapping[str, OutputFile], finished: Finished, points: int) -> tuple[list[Result], int]:
        file = files.get(self.sources[0].file or "")
        try:
            text = finished.stdout if file is None else file.text(as_last_seen=finished.was_stopped)
        except ReadError:
            return [], 0
        block = split_block(as_seen(text), [source.name for source in self.sources], points, bool(finished.failure))
        if finished.failure not in (None, CANCELLED) and len(block.parts) == points:  # any of them may be at fault
            return [], 0
        ends = list(itertools.accumulate(len(line.encode()) + 1 for line in text.split("\n")))
        arrivals, lag = finished.arrivals if file is None else file.arrivals, 0 if finished.was_stopped else SIGNAL_LAG
        return [
            self._result(functools.partial(_constant, line), arrivals.time_of(ends[min(end, len(ends)) - 1] - 1) + lag)
            for line, end in block.parts
        ], block.certain

    def _result(
        self, text_of: Callable[[str | None], str], settled: float, trial: Request | None = None, seconds: float = 0
    ) -> Result:
        """The trial and its seconds are needed only if there are formulas."""
        problem, outputs = self.problem, self.problem.outputs
        assert outputs is not None
        try:
            if self.settings.read_as_nomad:
                text_of = functools.partial(without_words, text_of, outputs.stated)
            readings = dict(zip((s.name for s in self.sources), read_point(self.sources, text_of), strict=True))
            values = tuple(reading.value for reading in readings.values())
            if problem.formulas is not None and trial is not None:
                names = [output.name for output in outputs.stated]
                read = [readings[name].value if name in readings else math.nan for name in names]
                values = problem.formulas.completed(
                    problem.values(trial.x), read, {**trial.constants, SECONDS: round(seconds, 6)}
                )
        except ReadError as error:
            return Result(Outcome(failure=error.failure, detail=error.detail), {}, settled)
        except ExpressionError as error:
            return Result(Outcome(failure=NO_VALUE, detail=str(error)), {}, settled)
        curves = [reading.curve for reading in readings.values() if reading.curve is not None]
        found = (readings.get(output.name) for output in outputs.stated)
        parts = {at: reading.parts for at, reading in enumerate(found) if reading and reading.parts}
        drawings = {name: reading.drawing for name, reading in readings.items() if reading.drawing is not None}
        values = without_rounding(values, outputs.stated) if self.settings.read_as_nomad else values
        outcome = Outcome(values, curves=np.concatenate(curves) if curves else None, parts=parts, drawings=drawings)
        return Result(outputs.screen(outcome), readings, settled)

    def _keep(self, call: Call, finished: Finished, answered: Sequence[tuple[Request, Result]]) -> Path | None:
        workdir, failed = self.invocation.workdir, [trial for trial, result in answered if result.outcome.failure]
        outcomes = [result.outcome for _, result in answered]
        if workdir is not None and workdir.restart and not failed and not outcomes[0].is_cut:
            workdir.keep_restart(call.directory, answered[0][0].number)
        if workdir is None or not (failed or (answered and self._keeps_successes)):
            return None
        if outcomes[0].failure == RETRY_IF and self.settings.keep != "all":
            return None
        trial = failed[0] if failed else answered[0][0]
        point = dict(zip(self.problem.variables, self.problem.values(trial.x), strict=True))
        notes = {RERUN: rerun_script(call.steps, call.environment), POINT: json.dumps(point, indent=2) + "\n"}
        notes |= {CONSTANTS: json.dumps(trial.constants, indent=2) + "\n"} if trial.constants else {}
        notes[LOG] = finished.stdout + finished.stderr
        return (workdir.keep_failed if failed else workdir.keep_success)(call.directory, trial.number, notes)

    def _answer(self, trial: Request, trace: Trace, worker: int, is_in_block: bool = False) -> Answer:
        log = ""
        if trace.outcome.failure and trace.steps:
            log = "".join(f"command: {shlex.join(step.words):.{LOG_TAIL}}\n" for step in trace.steps)
            log += f"directory: {trace.directory}\n"
            if trace.kept:
                log += f"to run it again: sh {shlex.quote(str(trace.kept / RERUN))}\n"
            log += f"input:\n{self.invocation.describe(self.problem, trial):.{LOG_TAIL}}\n"
            log += f"stdout:\n{trace.stdout[-LOG_TAIL:]}\nstderr:\n{trace.stderr[-LOG_TAIL:]}"
        ways, runs = {} if is_in_block else self._ways(trace), self.problem.runs
        if runs is not None and runs.slot(trial.constants) != runs.truth[0]:  # another mesh or case has other rows
            ways = {name: way._replace(values=0) for name, way in ways.items()}
        rest = log, not self._is_free(trace), trace.settled, ways
        remarks = [remark for reading in trace.readings.values() for remark in reading.remarks]
        return Answer(trial, trace.outcome, trace.started, trace.seconds, worker, *rest, remarks)

    def _ways(self, trace: Trace) -> dict[str, Way]:
        """With several steps, each way tells those that printed the output."""
        ways = {name: reading.way for name, reading in trace.readings.items()}
        ends = last_lines(trace.steps) if trace.steps[1:] else []
        for name in (source.name for source in self.sources if ends and ways and source.file is None):
            reading = trace.readings[name]
            steps, needed = (
                sorted({bisect.bisect_left(ends, line) + 1 for line in lines})
                for lines in (reading.lines, reading.needed_lines)
            )
            ways[name] = reading.way._replace(steps=steps, needed_steps=needed)
        return ways

    def _is_free(self, trace: Trace) -> bool:
        if self.counter is None:
            return False
        if trace.readings:
            return trace.readings[self.sources[self.counter].name].value == 0
        # A blackbox that turns a point down at once may print little more than its 0, and then fail.
        printed = Page(as_seen(trace.stdout) if self.sources[self.counter].file is None else "", "stdout")
        found = list(itertools.islice(printed.rows(), 2))
        is_in_order = all(source.is_in_order for source in self.sources)
        return is_in_order and len(found) == 1 and found[0].words[self.counter : self.counter + 1] == ("0",)


def _constant(line: str, _file: str | None) -> str:
    return line
