"""A small process that kills the running blackboxes as soon as this one dies, even by SIGKILL."""

from __future__ import annotations

import atexit
import contextlib
import os
import subprocess
import threading

# It keeps a list of process groups until its input ends, which happens when the writer dies.
SCRIPT = """
while read -r change group; do
    case $change in
        +) groups="$groups $group ";;
        -) groups="${groups%% $group *}${groups#* $group }";;
    esac
done
for group in $groups; do kill -s KILL -- "-$group"; done
"""


class Guard:
    """Best effort: what escapes it is found by its mark when the run resumes."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._groups: set[int] = set()
        atexit.register(self._dismiss)
        os.register_at_fork(after_in_child=self._forget)

    def watch(self, group: int) -> None:
        if group not in self._groups:
            self._groups.add(group)
            self._send(f"+ {group}\n")

    def release(self, group: int) -> None:
        if group in self._groups:
            self._groups.remove(group)
            self._send(f"- {group}\n")

    def _send(self, line: str) -> None:
        with self._lock, contextlib.suppress(OSError, ValueError):
            if self._process is None:
                self._process = subprocess.Popen(
                    ["/bin/sh", "-c", SCRIPT, "dfopt-guard"],
                    cwd="/",
                    env={},
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    bufsize=0,
                    start_new_session=True,
                )
            assert self._process.stdin is not None
            self._process.stdin.write(line.encode())

    def _dismiss(self) -> None:
        if self._process is not None:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.communicate(timeout=1)

    def _forget(self) -> None:
        """In a forked child, whose copy of the pipe would keep the parent's guard waiting."""
        if self._process is not None and self._process.stdin is not None:
            self._process.stdin.close()
            self._process.poll()  # finds that it is not our child, and so does not warn that it still runs
        self._lock, self._process, self._groups = threading.Lock(), None, set()


GUARD = Guard()
