"""What differs between SLURM, PBS and SGE: how to submit, list and cancel jobs."""

from __future__ import annotations

import os
import re
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

SECONDS_TO_ANSWER = 120
JOB_ID = (r"(?:Submitted batch|Your) job (\d+)", r"(?m)^(\d+)\S*$", r"(\d+)")


class BatchError(Exception):
    """A command of the batch system has failed. The message is in its words."""


class Phase(Enum):
    QUEUED = auto()
    RUNNING = auto()
    #: Or it is in a state from which it will not run.
    ENDED = auto()


class Listed(NamedTuple):
    name: str
    phase: Phase
    #: Why it waits, or how it ended.
    remark: str = ""
    seconds_left: float | None = None


@dataclass(frozen=True)
class BatchSystem:
    submit_command: str
    cancel_command: str
    list_command: Sequence[str]
    read_line: Callable[[str], Listed]
    #: What a walltime of one or two numbers counts in last, in seconds.
    units: tuple[int, int] = (1, 1)

    def submit(self, script: str) -> str:
        """The id of the new job."""
        answer = _call([self.submit_command, script])
        # A site's filter may print a notice, with numbers of its own, before the id.
        found = next(filter(None, (re.search(pattern, answer) for pattern in JOB_ID)), None)
        if found is None:
            raise BatchError(f"{self.submit_command} named no job: {answer.strip():.500}")
        return found[1]

    def cancel(self, jobs: Sequence[str]) -> None:
        _call([self.cancel_command, *jobs])

    def listing(self) -> dict[str, Listed]:
        """By id. Other users' jobs may be among them."""
        lines = _call([word.format(user=os.getuid()) for word in self.list_command]).splitlines()
        try:
            return {found[1]: self.read_line(line) for line in lines if (found := re.match(r"\s*(\d+)", line))}
        except (ValueError, IndexError):
            raise BatchError(f"what {self.list_command[0]} prints is not understood") from None

    def seconds(self, walltime: str) -> float | None:
        """Of [days-]hours:minutes:seconds and its shorter forms. None if it states no limit."""
        if not (found := re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", walltime.strip())):
            return None
        numbers = [int(number) for number in found[2].split(":")]
        last = 60 ** (3 - len(numbers)) if found[1] or len(numbers) == 3 else self.units[len(numbers) - 1]
        within_day = sum(number * last * 60**place for place, number in enumerate(reversed(numbers)))
        return float(86_400 * int(found[1] or 0) + within_day)


def environment() -> dict[str, str]:
    """Without the user's defaults for listing and cancelling, which could hide jobs."""
    return {name: value for name, value in os.environ.items() if not name.startswith(("SQUEUE_", "SCANCEL_"))}


def _call(words: Sequence[str]) -> str:
    """In a session of its own, or Ctrl-C could come between a submission and its answer."""
    try:
        done = subprocess.run(
            words,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=SECONDS_TO_ANSWER,
            start_new_session=True,
            env=environment(),
        )
    except OSError as error:
        raise BatchError(f"{words[0]}: {error.strerror}") from None
    except subprocess.TimeoutExpired:
        raise BatchError(f"{words[0]} gave no answer in {SECONDS_TO_ANSWER} s") from None
    if done.returncode:
        raise BatchError((done.stderr + done.stdout).strip()[-1000:] or f"{words[0]} exited with {done.returncode}")
    return done.stdout


SLURM_ENDS = "BOOT_FAIL CANCELLED COMPLETED DEADLINE FAILED NODE_FAIL OUT_OF_MEMORY PREEMPTED SPECIAL_EXIT TIMEOUT"


def _squeue_line(line: str) -> Listed:
    _, state, left, reason, name = line.split("|", 4)
    if state in SLURM_ENDS.split():
        return Listed(name, Phase.ENDED, state)
    if reason.startswith("launch failed"):  # it is held until an administrator releases it
        return Listed(name, Phase.ENDED, reason)
    if state == "PENDING" or state.startswith("REQUEUE"):
        return Listed(name, Phase.QUEUED, "" if reason == "None" else reason)
    return Listed(name, Phase.RUNNING, seconds_left=SYSTEMS["slurm"].seconds(left) if state == "RUNNING" else None)


def _pbs_line(line: str) -> Listed:
    _, name, *_, state, _ = line.split()
    return Listed(name, Phase.ENDED if state in "CFX" else Phase.QUEUED if state in "QHWTM" else Phase.RUNNING)


def _sge_line(line: str) -> Listed:
    _, _, name, _, state, *_ = line.split()
    if "E" in state:
        return Listed(name, Phase.ENDED, state)
    return Listed(name, Phase.QUEUED if "q" in state else Phase.RUNNING)


SQUEUE = ("squeue", "--noheader", "--all", "--states=all", "--user={user}", "--format=%i|%T|%L|%r|%j")
SYSTEMS = {
    "slurm": BatchSystem("sbatch", "scancel", SQUEUE, _squeue_line, units=(60, 1)),
    "pbs": BatchSystem("qsub", "qdel", ("qstat",), _pbs_line),
    "sge": BatchSystem("qsub", "qdel", ("qstat",), _sge_line),
}
