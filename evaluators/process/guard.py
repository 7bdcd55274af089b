"""A small process that kills the running blackboxes as soon as this one dies, even by SIGKILL."""

from __future__ import annotations

import atexit
import contextlib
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
                atexit.register(self._dismiss, self._process)
            assert self._process.stdin is not None
            self._process.stdin.write(line.encode())

    @staticmethod
    def _dismiss(process: subprocess.Popen[bytes]) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):  # a forked child of ours may hold its input open
            process.communicate(timeout=1)


GUARD = Guard()
