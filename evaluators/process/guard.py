"""A small process that ends what this one has started as soon as this one dies, even by SIGKILL."""

from __future__ import annotations

import atexit
import contextlib
import os
import subprocess
import threading
from collections.abc import Mapping

# It keeps a list of numbers until its input ends, which happens when the writer dies.
SCRIPT = """
trap '' HUP INT TERM
watched=
while read -r change number; do
    case $change in
        +) watched="$watched $number ";;
        -) watched="${watched%% $number *}${watched#* $number }";;
    esac
done
[ -n "$watched" ] || exit
"""
# SIGTERM first, or srun and mpirun could not end their tasks on other machines.
END_GROUPS = """
for group in $watched; do kill -s TERM -- "-$group"; done
sleep 0.5
for group in $watched; do kill -s KILL -- "-$group"; done
"""


class Guard:
    """Best effort: what escapes it is found when the run resumes."""

    def __init__(self, ending: str, environment: Mapping[str, str]) -> None:
        """`ending` is shell code that ends the process groups or the jobs in `$watched`."""
        self._script, self._environment = SCRIPT + ending, dict(environment)
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._watched: set[int | str] = set()
        atexit.register(self.dismiss)
        os.register_at_fork(after_in_child=self._forget)

    def watch(self, number: int | str) -> None:
        if number not in self._watched:
            self._watched.add(number)
            self._send(f"+ {number}\n")

    def release(self, number: int | str) -> None:
        if number in self._watched:
            self._watched.remove(number)
            self._send(f"- {number}\n")

    def dismiss(self, patience: float = 1.0) -> None:
        """Have it end what it still watches."""
        process, self._process, self._watched = self._process, None, set()
        if process is not None:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.communicate(timeout=patience)

    def _send(self, line: str) -> None:
        with self._lock, contextlib.suppress(OSError, ValueError):
            if self._process is None:
                self._process = subprocess.Popen(
                    ["/bin/sh", "-c", self._script, "dfopt-guard"],
                    cwd="/",
                    env=self._environment,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    bufsize=0,
                    start_new_session=True,
                )
            assert self._process.stdin is not None
            self._process.stdin.write(line.encode())

    def _forget(self) -> None:
        """In a forked child, whose copy of the pipe would keep the parent's guard waiting."""
        if self._process is not None and self._process.stdin is not None:
            self._process.stdin.close()
            self._process.poll()  # finds that it is not our child, and so does not warn that it still runs
        self._lock, self._process, self._watched = threading.Lock(), None, set()


GUARD = Guard(END_GROUPS, {})
