"""A run directory, held by one process at a time."""

from __future__ import annotations

import contextlib
import itertools
import json
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from dfopt.evaluators.errors import RunHeldError, StorageError
from dfopt.evaluators.process.orphans import MARK, is_running, kill_marked, owner_mark

MAX_FAILURE_LOGS = 1000


class RunDirectory:
    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self.journal = self.path / "journal.jsonl"
        self.result = self.path / "result.json"
        self.failures = self.path / "failures"
        #: Exists only while a process holds the run, or after one was killed.
        self.scratch = self.path / "scratch"
        self._owner = self.scratch / "owner"
        self._mark = owner_mark()

    @property
    def environment(self) -> dict[str, str]:
        """What a blackbox must inherit for it to be found if it is left behind."""
        return {MARK: self._mark}

    @property
    def is_live(self) -> bool:
        """Whether a process on this machine is running here. Asking does not disturb it."""
        return is_running(self._last_owner())

    @contextlib.contextmanager
    def held(self, fresh: bool = False) -> Iterator[None]:
        """Lock the directory, and clear away what a killed run has left. With `fresh`, set the old run aside."""
        lock = FileLock(self.path / "lock", timeout=0)
        with contextlib.ExitStack() as stack:
            with self._writing():
                self.path.mkdir(parents=True, exist_ok=True)
                try:
                    stack.enter_context(lock)
                except Timeout:
                    raise RunHeldError(f"another dfopt is running in {self.path}. Wait for it, or stop it.") from None
                # The owner of a copied directory may be alive, and its blackboxes are not ours to kill.
                if (mark := self._last_owner()) and not is_running(mark):
                    kill_marked(mark, self.scratch)
                shutil.rmtree(self.scratch, ignore_errors=True)
                if fresh:
                    self._set_aside()
                self.scratch.mkdir(exist_ok=True)
                self._owner.write_text(self._mark)
            try:
                yield
            finally:
                kill_marked(self._mark, self.scratch)
                shutil.rmtree(self.scratch, ignore_errors=True)

    def write_result(self, result: dict[str, Any]) -> None:
        """Replace result.json in one step, so that it is always whole."""
        draft = self.scratch / "result.json"
        with self._writing():
            with draft.open("w", encoding="utf-8") as file:
                file.write(json.dumps(result, indent=2, allow_nan=False) + "\n")
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.result)

    def write_failure_log(self, number: int, text: str) -> Path:
        path = self.failures / f"{number}.log"
        with self._writing():
            self.failures.mkdir(exist_ok=True)
            path.write_text(text, encoding="utf-8", errors="replace")
        return path

    def _last_owner(self) -> str:
        try:
            return self._owner.read_text(errors="replace")
        except OSError:
            return ""

    def _set_aside(self) -> None:
        """The lock stays where it is, so no other process can slip in."""
        if not self.journal.exists():
            return
        names = (self.path.with_name(f"{self.path.name}.old-{number}") for number in itertools.count(1))
        aside = next(name for name in names if not name.exists())
        aside.mkdir()
        for path in (self.result, self.failures, self.path / "report.html", self.journal):
            if path.exists():
                shutil.move(path, aside)

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StorageError(f"cannot write in {self.path}: {error.strerror}. Fix that, and run again.") from None
