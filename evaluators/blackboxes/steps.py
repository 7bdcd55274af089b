"""Runs the commands of one evaluation in order, until one fails."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from dfopt.evaluators.blackboxes.gates import Gate
from dfopt.evaluators.blackboxes.watching import Watch, doom
from dfopt.evaluators.process.run import CANCELLED, TICK, Finished, Launch, run_process
from dfopt.evaluators.process.streams import Streams
from dfopt.evaluators.text.decoding import as_seen


class Stage(NamedTuple):
    """A step, with its own time limit, and the gate that it must pass."""

    launch: Launch
    gate: Gate | None = None


class Ran(NamedTuple):
    words: Sequence[str]
    finished: Finished
    seconds: float


def run_steps(
    stages: Sequence[Stage],
    timeout: float | None,
    dooms: Mapping[str, Sequence[str]],
    watch: Watch | None,
    kill: threading.Event,
) -> list[Ran] | None:
    """They share `timeout`, towards which no wait at a gate counts. None if `kill` was set before one began."""
    steps: list[Ran] = []
    for launch, gate in stages:
        limits = [launch.timeout, timeout and max(timeout - sum(step.seconds for step in steps), 1e-3)]
        verdict = partial(_verdict, watch, steps) if watch else None
        launch = replace(launch, timeout=min(filter(None, limits), default=None), verdict=verdict)
        if (steps and kill.is_set()) or (finished := _behind(gate, launch, kill)) is None:
            return None
        found = None if finished.was_stopped else doom([finished.stdout, finished.stderr], dooms)
        if found and finished.failure != CANCELLED and (not finished.failure or found[0] == next(iter(dooms))):
            finished = replace(finished, failure=found[0])
        steps.append(Ran(launch.words, finished, finished.seconds))
        if finished.failure:
            break
    return steps


def _behind(gate: Gate | None, launch: Launch, kill: threading.Event) -> Finished | None:
    if gate is None:
        return run_process(launch, kill)
    while not gate.acquire(timeout=10 * TICK):
        if kill.is_set():
            return None
    try:
        return run_process(launch, kill)
    finally:
        gate.release()


def _verdict(watch: Watch, earlier: Sequence[Ran], streams: Streams, seconds: float) -> str | None:
    def texts() -> tuple[str, str]:
        before = "".join(whole_lines(step.finished.stdout) for step in earlier)
        return before + streams.stdout.text(), streams.stderr.text()

    return watch.verdict(texts, seconds + sum(step.seconds for step in earlier))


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


def why_failed(steps: Sequence[Ran], count: int, line: str) -> str:
    """`count` steps were to run. `line` is the one that doomed the last, if one did."""
    words, finished, _ = steps[-1]
    detail = line or _last_words(finished.stderr)
    if count == 1:
        return detail
    return ": ".join([f"step {len(steps)}, {Path(words[0]).name}", *detail.splitlines()[-1:]])


def _last_words(stderr: str) -> str:
    """Without the rulers that mpirun and others draw around a message."""
    return "\n".join(line for line in stderr[-2000:].splitlines() if any(map(str.isalnum, line))).strip()[-300:]
