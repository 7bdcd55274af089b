"""Runs the commands of one evaluation in order, until one fails."""

from __future__ import annotations

import itertools
import threading
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from dfopt.evaluators.process.run import CANCELLED, Finished, Launch, run_process
from dfopt.evaluators.process.streams import matching_line
from dfopt.evaluators.text.decoding import as_seen

FAIL_IF = "fail_if"


class Ran(NamedTuple):
    words: Sequence[str]
    finished: Finished
    seconds: float


def run_steps(launches: Sequence[Launch], kill: threading.Event) -> list[Ran] | None:
    """They share the first one's time limit. None if `kill` was set before one began."""
    steps: list[Ran] = []
    for launch in launches:
        clock = time.perf_counter()
        timeout = launch.timeout and max(launch.timeout - sum(step.seconds for step in steps), 1e-3)
        if (steps and kill.is_set()) or (finished := run_process(replace(launch, timeout=timeout), kill)) is None:
            return None
        if not finished.failure and _telltale(finished, launch.watched):
            finished = replace(finished, failure=FAIL_IF)
        steps.append(Ran(launch.words, finished, time.perf_counter() - clock))
        if finished.failure:
            break
    return steps


def as_one(steps: Sequence[Ran]) -> Finished:
    """Their output joined, and the end of the last."""
    if len(steps) == 1:
        return steps[0].finished
    stdout = "".join(whole_lines(step.finished.stdout) for step in steps)
    stderr = "".join(whole_lines(step.finished.stderr) for step in steps)
    return replace(steps[-1].finished, stdout=stdout, stderr=stderr)


def whole_lines(text: str) -> str:
    return text if not text or text.endswith("\n") else f"{text}\n"


def last_lines(steps: Sequence[Ran]) -> list[int]:
    """Where each one's output ends, in the joined output."""
    return list(itertools.accumulate(as_seen(whole_lines(step.finished.stdout)).count("\n") for step in steps))


def why_failed(steps: Sequence[Ran], launches: Sequence[Launch]) -> str:
    words, finished, _ = steps[-1]
    assert finished.failure not in (None, CANCELLED)
    detail = _telltale(finished, launches[0].watched) if finished.failure == FAIL_IF else _last_words(finished.stderr)
    if len(launches) == 1:
        return detail
    return ": ".join([f"step {len(steps)}, {Path(words[0]).name}", *detail.splitlines()[-1:]])


def _last_words(stderr: str) -> str:
    """Without the rulers that mpirun and others draw around a message."""
    return "\n".join(line for line in stderr[-2000:].splitlines() if any(map(str.isalnum, line))).strip()[-300:]


def _telltale(finished: Finished, patterns: Sequence[str]) -> str:
    return matching_line(finished.stdout, patterns) or matching_line(finished.stderr, patterns)
