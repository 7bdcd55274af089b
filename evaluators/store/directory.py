"""A run directory, held by one process at a time."""

from __future__ import annotations

import contextlib
import fcntl
import itertools
import json
import os
import platform
import shutil
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from dfopt.evaluators.batch.roster import Roster
from dfopt.evaluators.blackboxes.workdir import POINT, remove
from dfopt.evaluators.errors import RunHeldError, StorageError
from dfopt.evaluators.process.orphans import MARK, is_local, is_running, kill_marked, owner_mark
from dfopt.evaluators.store.files import replace_bytes, replace_text, writing
from dfopt.evaluators.store.heartbeat import INTERVAL, beating, is_beating

MAX_FAILURE_LOGS = 1000
FIELD_STEM = "best-field"
HEARTBEAT = 60.0  # seconds within which a live run rewrites result.json


class Holder(NamedTuple):
    pid: int
    host: str

    def __str__(self) -> str:
        return f"process {self.pid} on {self.host}"


def is_kept(path: Path) -> bool:
    """Whether it is a working directory that dfopt kept, or a folder of them, and none of the user's own."""
    return (path / POINT).exists() or any(path.glob(f"*/{POINT}"))


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


class RunDirectory:
    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self.journal = self.path / "journal.jsonl"
        self.result = self.path / "result.json"
        self.failures = self.path / "failures"
        #: Working directories that are kept: the best point's, those of a front, all, and those yet to be judged.
        self.best, self.front = self.path / "best", self.path / "front"
        self.evaluations, self.candidates = self.path / "evaluations", self.path / "dfopt-candidates"
        #: By trial, the files from which a solver may begin again.
        self.restarts = self.path / "dfopt-restart"
        #: Exists only while a process holds the run, or after one was killed.
        #: It is deleted with all it holds, so its name must be none that a user's own folder could have.
        self.scratch = self.path / "dfopt-scratch"
        self.job_logs, self.roster = self.path / "job-logs", Roster(self.scratch / "jobs.json")
        self._owner = self.scratch / "owner"
        self._host, self._stop = self.scratch / "host", self.scratch / "stop"
        self._beat, self._checked = self.scratch / "beat", 0.0
        self._mark = owner_mark()

    @property
    def environment(self) -> dict[str, str]:
        """What a blackbox must inherit for it to be found if it is left behind."""
        return {MARK: self._mark}

    @property
    def is_live(self) -> bool:
        """Whether a process is running here. Asking does not disturb it."""
        mark = _text(self._owner)
        if not mark or is_local(mark):
            return is_running(mark)
        try:
            return time.time() - self.result.stat().st_mtime < 3 * HEARTBEAT
        except OSError:
            return False

    @property
    def holder(self) -> Holder | None:
        """The process that holds the run, or that held it when it was killed."""
        pid = _text(self._owner).partition("-")[0]
        return Holder(int(pid), _text(self._host) or "an unknown machine") if pid.isdecimal() else None

    def ask_to_stop(self, now: bool) -> None:
        """A file reaches the run on any machine that shares the disk, where a signal would not."""
        if self._stop.exists() and not now:
            return
        with writing(f"in {self.path}"), contextlib.suppress(FileNotFoundError):  # the run has just ended
            self._stop.write_text("now" if now else "soon")

    @property
    def stop_request(self) -> str:
        """Either now or soon, or nothing."""
        return _text(self._stop)

    @contextlib.contextmanager
    def held(self, fresh: bool = False) -> Iterator[None]:
        """Lock the directory, and clear away what a killed run has left. With `fresh`, set the old run aside."""
        with contextlib.ExitStack() as stack:
            with writing(f"in {self.path}"):
                self.path.mkdir(parents=True, exist_ok=True)
                self._lock(stack)
                is_from_here = is_local(mark := _text(self._owner)) and _text(self._host) == platform.node()
                if mark and not is_from_here and is_beating(self._beat):
                    raise self._held_error()
                # The owner of a copied directory may be alive, and its blackboxes are not ours to kill.
                if mark and not is_running(mark):
                    kill_marked(mark, self.scratch)
                self.roster.cancel_all()
                remove(self.scratch)
                if fresh:
                    self.set_aside()
                self.scratch.mkdir(exist_ok=True)
                self._host.write_text(platform.node(), errors="replace")
                self._owner.write_text(self._mark)
                stack.enter_context(beating(self._beat))
            try:
                yield
            finally:
                is_ours = _text(self._owner) in (self._mark, "")
                kill_marked(self._mark, self.scratch if is_ours else self._beat)
                if is_ours:
                    remove(self.scratch)

    def check_held(self) -> None:
        """Another machine may have taken the run over while this process was suspended, or in the same instant."""
        if time.monotonic() - self._checked > INTERVAL / 10:
            self._checked = time.monotonic()
            if _text(self._owner) not in (self._mark, ""):
                raise self._held_error()

    def _held_error(self) -> RunHeldError:
        holder = f"another dfopt ({self.holder})" if self.holder else "another dfopt"
        return RunHeldError(f"{holder} is running in {self.path}. Wait for it, or use `dfopt stop`.")

    def write_result(self, result: dict[str, Any]) -> None:
        with writing(f"in {self.path}"):
            text = json.dumps(result, indent=2, allow_nan=False) + "\n"
            replace_text(self.result, text, self.scratch / "result.json", is_durable=True)

    def write_field(self, name: str, content: bytes) -> None:
        with writing(f"in {self.path}"):
            replace_bytes(self.path / name, content, self.scratch / name, is_durable=True)

    def has_result_at(self, x: object) -> bool:
        """Whether result.json is of this point. It lags behind the journal while a run is live, and after a kill."""
        try:
            return bool(json.loads(_text(self.result))["x"] == x)
        except (ValueError, LookupError, TypeError):
            return False

    def write_failure_log(self, trial: int, text: str) -> Path:
        path = self.failures / f"{trial}.log"
        with writing(f"in {self.path}"):
            self.failures.mkdir(exist_ok=True)
            path.write_text(text, encoding="utf-8", errors="replace")
        return path

    def remove_failures(self, trials: Iterable[int]) -> None:
        """Remove the logs and the working directories of failures that are withdrawn."""
        with writing(f"in {self.path}"):
            for trial in trials:
                (self.failures / f"{trial}.log").unlink(missing_ok=True)
                remove(self.failures / str(trial))

    def set_aside(self) -> Path | None:
        """Move the run to a new directory beside this one. The lock stays, so no other process can slip in."""
        with writing(f"in {self.path}"):
            if not self.journal.exists():
                return None
            home = self.path if self.path.name not in ("", "..") else self.path.resolve()
            names = (home.parent / f"{home.name}.old-{number}" for number in itertools.count(1))
            aside = next(name for name in names if not name.exists())
            aside.mkdir()
            remove(self.restarts)
            kept = [path for path in (self.best, self.front, self.evaluations, self.candidates) if is_kept(path)]
            kept += self.path.glob(f"{FIELD_STEM}.*")
            for path in (self.result, self.failures, self.path / "report.html", *kept, self.journal):
                if os.path.lexists(path):
                    shutil.move(path, aside)
        return aside

    def _lock(self, stack: contextlib.ExitStack) -> None:
        """The system's own lock alone: one made of a file's existence would outlive a killed run."""
        descriptor = os.open(self.path / "lock", os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        stack.callback(os.close, descriptor)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise self._held_error() from None
        except OSError:
            raise StorageError(f"the filesystem of {self.path} has no locks. Choose another with --out.") from None
        stack.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)  # a fork of this process may still hold the file open
