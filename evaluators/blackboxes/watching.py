"""Watches an evaluation while it runs: for a line that dooms it, and for a growing output that has lost."""

from __future__ import annotations

import contextlib
import math
import re
import time
from collections.abc import Callable, Mapping, Sequence

from dfopt.core.problem import Problem
from dfopt.core.problem.expression import SECONDS, ExpressionError
from dfopt.core.problem.outcome import Outcome, Request
from dfopt.evaluators.blackboxes.output_file import OutputFile, text_or_nothing
from dfopt.evaluators.process.streams import matching_line
from dfopt.evaluators.text.decoding import as_seen
from dfopt.evaluators.text.reading import ReadError
from dfopt.evaluators.text.sources import Source, read_point

FAIL_IF, RETRY_IF, CUT = "fail_if", "retry_if", "cut"
#: A regex with one of these may match the first part of an output and not the whole, so it waits for the end.
NEEDS_WHOLE = re.compile(r"\(\?!|\\[Zz]")
#: Reading takes at most about one part in so many of the time.
READING_SHARE = 30
#: An expression has lost only if it would have lost too, were any of its growing terms to rise by these times its size.
RISES = (0.01, 0.5, 10.0, 1e4)


def doom(texts: Sequence[str], dooms: Mapping[str, Sequence[str]]) -> tuple[str, str] | None:
    """The first key that has a regex which one of the texts matches, and the line."""
    found = ((key, matching_line(text, patterns)) for key, patterns in dooms.items() for text in texts)
    return next((pair for pair in found if pair[1]), None)


class Watch:
    """`dooms` has the regexes of `retry_if` and of `fail_if`."""

    def __init__(
        self,
        problem: Problem,
        trial: Request,
        sources: Sequence[Source],
        files: Mapping[str, OutputFile],
        dooms: Mapping[str, Sequence[str]],
    ) -> None:
        self._problem, self._trial, self._files = problem, trial, files
        self._dooms = {key: [p for p in patterns if not NEEDS_WHOLE.search(p)] for key, patterns in dooms.items()}
        growing = {output.name for output in problem.outputs.items if output.grows} if problem.outputs else set()
        self._sources = [source for source in sources if source.name in growing and trial.cutoff is not None]
        self._is_alone = len(sources) == 1
        self._grown: dict[str, float] = {}
        self._next_reading = 0.0
        #: Why it was stopped, once it has been.
        self.outcome: Outcome | None = None

    @property
    def is_needed(self) -> bool:
        return self._trial.cutoff is not None or any(self._dooms.values())

    def verdict(self, texts: Callable[[], Sequence[str]], seconds: float) -> str | None:
        """Why it must stop now, if it must. The texts are its standard output and error so far."""
        if (began := time.monotonic()) >= self._next_reading:
            stdout, stderr = map(_whole_lines, texts())
            files = {name: _whole_lines(text_or_nothing(file)) for name, file in self._files.items()}
            if found := doom([stdout, stderr, *files.values()], self._dooms):
                self.outcome = Outcome(failure=found[0], detail=found[1])
                return found[0]
            self.read(stdout, files)
            self._next_reading = began + READING_SHARE * (time.monotonic() - began)
        self.outcome = self.lost(seconds)
        return CUT if self.outcome else None

    def read(self, stdout: str, files: Mapping[str, str] | None = None) -> None:
        for source in self._sources:
            file = source.file
            text = stdout if file is None else files[file] if files else text_or_nothing(self._files[file])
            with contextlib.suppress(ReadError):
                # Alone, an output with no name in the text would be taken for any number there.
                (reading,) = read_point([source], lambda _, text=text: as_seen(text))  # type: ignore[misc]
                is_named = bool(reading.way.where) and not reading.way.is_weak
                if is_named or not source.is_in_order or self._is_alone:
                    self._grown[source.name] = reading.value

    def lost(self, seconds: float) -> Outcome | None:
        """The bounds that show that it has lost, with NaN for each other output."""
        outputs, cutoff = self._problem.outputs, self._trial.cutoff
        if outputs is None or cutoff is None:
            return None
        grown = self._grown | {SECONDS: seconds}
        futures = [grown, *(grown | {name: v + rise * (abs(v) or 1)} for name, v in grown.items() for rise in RISES)]
        now, *later = (self._values(each) for each in futures)
        bounds = [math.nan] * len(outputs.items)
        for at, output in enumerate(outputs.items):
            sign = -1 if outputs.maximize else 1
            if output.kind == "obj":
                is_lost = all(sign * each[at] >= sign * now[at] > sign * cutoff for each in later)
            else:
                excess = output.excess(now[at]) if output.kind in ("pb", "eb") else 0
                is_lost = all(output.excess(each[at]) >= excess > 0 for each in later)
            bounds[at] = now[at] if is_lost and math.isfinite(now[at]) else math.nan
        return None if all(map(math.isnan, bounds)) else Outcome(tuple(bounds), is_cut=True)

    def _values(self, grown: Mapping[str, float]) -> Sequence[float]:
        problem, trial = self._problem, self._trial
        values = [grown.get(output.name, math.nan) for output in problem.outputs_for(1).items]
        try:
            varying = {**trial.constants, SECONDS: grown[SECONDS]}
            return problem.formulas.completed(problem.values(trial.x), values, varying) if problem.formulas else values
        except (ExpressionError, ValueError):
            return values


def _whole_lines(text: str) -> str:
    """Part of a line could pass for another number."""
    return text[: max(text.rfind("\n"), text.rfind("\r")) + 1]
