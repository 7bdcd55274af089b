"""An executable as a blackbox."""

from __future__ import annotations

import shlex
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from dfopt.core.outcome import Outcome, Trial
from dfopt.core.problem import Problem
from dfopt.evaluators.blackboxes import Answer, Cancellation
from dfopt.evaluators.blackboxes.command_settings import CommandSettings
from dfopt.evaluators.blackboxes.numbers import read_block, read_outputs
from dfopt.evaluators.errors import StorageError
from dfopt.evaluators.process.run import Finished, Launch, run_process


@dataclass(frozen=True)
class CommandBlackbox:
    """Runs `words` in `directory`. Input files and the notes of running processes go in `scratch`."""

    words: Sequence[str]
    directory: Path
    scratch: Path
    problem: Problem
    settings: CommandSettings
    #: Added to the process's environment.
    environment: Mapping[str, str]

    def evaluate(self, block: Sequence[Trial], worker: int, cancellation: Cancellation) -> Iterator[Answer]:
        if self.settings.input != "args" and len(block) > 1:
            answers = self._run(block, worker, cancellation)
            yield from answers
            block = block[len(answers) :]  # a process that died may have died of any of these
        for trial in block:
            if not cancellation.halt.is_set():
                yield from self._run([trial], worker, cancellation)

    def _run(self, trials: Sequence[Trial], worker: int, cancellation: Cancellation) -> list[Answer]:
        """One process's answers, for as many of the first trials as it surely answered."""
        points = [[str(value) for value in self.problem.values(trial.x)] for trial in trials]
        lines = "".join(" ".join(point) + "\n" for point in points)
        words, input_file = list(self.words), self.scratch / f"x{trials[0].number}.txt"
        if self.settings.input == "args":
            words += points[0]
        elif self.settings.input == "file":
            words.append(str(input_file))
            try:
                input_file.write_text(lines, encoding="utf-8")
            except OSError as error:
                raise StorageError(f"cannot write {input_file}: {error.strerror}. Fix that, and run again.") from None
        launch = Launch(
            words,
            self.directory,
            self.environment,
            stdin=lines.encode() if self.settings.input == "stdin" else b"",
            timeout=self.settings.timeout and self.settings.timeout * len(trials),
            memory_limit=self.settings.memory_limit,
            notes=self.scratch,
        )
        started, clock = time.time(), time.perf_counter()
        try:
            finished = run_process(launch, cancellation.kill)
        finally:
            if self.settings.input == "file":
                input_file.unlink(missing_ok=True)
        if finished is None:
            return []
        share = (time.perf_counter() - clock) / len(trials)
        log = f"command: {shlex.join(words)}\ndirectory: {self.directory}\ninput:\n{lines}"
        log += f"stdout:\n{finished.stdout[-20000:]}\nstderr:\n{finished.stderr[-20000:]}"
        return [
            Answer(trial, outcome, started + position * share, share, worker, log)
            for position, (trial, outcome) in enumerate(zip(trials, self._read(finished, len(trials)), strict=False))
        ]

    def _read(self, finished: Finished, points: int) -> list[Outcome]:
        assert self.problem.outputs is not None
        count = len(self.problem.outputs.items)
        if points == 1:
            if finished.failure:
                return [Outcome(failure=finished.failure, detail=finished.stderr.strip()[-300:])]
            return [read_outputs(finished.stdout, count)]
        return [] if finished.failure else read_block(finished.stdout, count, points) or []
