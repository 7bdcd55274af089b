"""What differs between SLURM, PBS and SGE: how to submit, list and cancel jobs."""

from __future__ import annotations

import os
import re
import signal
import subprocess
import threading
import time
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
    #: A number alone may be that of someone else's job: on another cluster, which this flag names, or another server.
    cluster_flag: str = ""
    names_server: bool = False

    def submit(self, script: str) -> str:
        """The id of the new job: its number, and after an @ its cluster, if the answer names one."""
        answer = _call([self.submit_command, script])
        # A site's filter may print a notice, with numbers of its own, before the id.
        found = next(filter(None, (re.search(pattern, answer) for pattern in JOB_ID)), None)
        if found is None:
            raise BatchError(f"{self.submit_command} named no job: {answer.strip():.500}")
        cluster = re.match(r"(?: on cluster |;)([\w.-]+)", answer[found.end(1) :]) if self.cluster_flag else None
        server = re.match(r"\.[\w.-]+", answer[found.end(1) :]) if self.names_server else None
        return found[1] + (f"@{cluster[1]}" if cluster else server[0] if server else "")

    def cancel(self, jobs: Sequence[str]) -> None:
        for cluster, numbers in _by_cluster(jobs).items():
            _call([self.cancel_command, *self._on(cluster), *numbers])

    @property
    def cancelling(self) -> str:
        """Shell code that cancels the job `$job`."""
        there = f"{self.cancel_command} {self.cluster_flag}${{job#*@}} ${{job%@*}}"
        return f"case $job in *@*) {there};; *) {self.cancel_command} $job;; esac"

    def listing(self, jobs: Sequence[str], abandon: threading.Event | None = None) -> dict[str, Listed]:
        """By id, those of these jobs that are listed."""
        listed: dict[str, Listed] = {}
        for cluster, numbers in _by_cluster(jobs).items():
            words = [*(word.format(user=os.getuid()) for word in self.list_command), *self._on(cluster)]
            ids = {number_of(each): each + f"@{cluster}" * bool(cluster) for each in numbers}
            lines = ((re.match(r"\s*(\d+)", line), line) for line in _call(words, abandon).splitlines())
            try:
                listed |= {ids[found[1]]: self.read_line(line) for found, line in lines if found and found[1] in ids}
            except (ValueError, IndexError):
                raise BatchError(f"what {self.list_command[0]} prints is not understood") from None
        return listed

    def _on(self, cluster: str) -> list[str]:
        return [self.cluster_flag + cluster] if cluster else []

    def seconds(self, walltime: str) -> float | None:
        """Of [days-]hours:minutes:seconds and its shorter forms. None if it states no limit."""
        if not (found := re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", walltime.strip())):
            return None
        numbers = [int(number) for number in found[2].split(":")]
        last = 60 ** (3 - len(numbers)) if found[1] or len(numbers) == 3 else self.units[len(numbers) - 1]
        within_day = sum(number * last * 60**place for place, number in enumerate(reversed(numbers)))
        return float(86_400 * int(found[1] or 0) + within_day)


def number_of(job: str) -> str:
    return re.split(r"[@.]", job)[0]


def _by_cluster(jobs: Sequence[str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for number, _, cluster in (job.partition("@") for job in jobs):
        groups.setdefault(cluster, []).append(number)
    return groups


def environment() -> dict[str, str]:
    """Without the user's defaults for listing and cancelling, which could hide jobs."""
    return {name: value for name, value in os.environ.items() if not name.startswith(("SQUEUE_", "SCANCEL_"))}


def _call(words: Sequence[str], abandon: threading.Event | None = None) -> str:
    """In a session of its own, or Ctrl-C could come between a submission and its answer."""
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    try:
        process = subprocess.Popen(
            words, text=True, errors="replace", start_new_session=True, env=environment(), **pipes
        )  # type: ignore[call-overload]
    except OSError as error:
        raise BatchError(f"{words[0]}: {error.strerror}") from None
    deadline = time.monotonic() + SECONDS_TO_ANSWER
    with process:
        while True:
            try:
                stdout, stderr = process.communicate(timeout=0.1)
                break
            except subprocess.TimeoutExpired:
                if time.monotonic() > deadline or (abandon and abandon.is_set()):
                    os.killpg(process.pid, signal.SIGKILL)
                    raise BatchError(f"{words[0]} gave no answer in {SECONDS_TO_ANSWER} s") from None
    if process.returncode:
        raise BatchError((stderr + stdout).strip()[-1000:] or f"{words[0]} exited with {process.returncode}")
    return str(stdout)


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
    "slurm": BatchSystem("sbatch", "scancel", SQUEUE, _squeue_line, units=(60, 1), cluster_flag="--clusters="),
    "pbs": BatchSystem("qsub", "qdel", ("qstat",), _pbs_line, names_server=True),
    "sge": BatchSystem("qsub", "qdel", ("qstat",), _sge_line),
}
