"""The file in which a live run lists its jobs: for `dfopt status`, and for the next run if this one is killed."""

from __future__ import annotations

import contextlib
import json
from pathlib import Path
from typing import NamedTuple

from dfopt.evaluators.batch.systems import SYSTEMS, BatchError


class JobCounts(NamedTuple):
    queued: int
    running: int
    #: Those of this invocation that ended before they were let go.
    lost: int
    #: Why the oldest of the queued ones waits, in the batch system's words.
    reason: str = ""

    def __str__(self) -> str:
        reason = f" ({self.reason})" if self.reason else ""
        return f"{self.running:,} running, {self.queued:,} queued{reason}, {self.lost:,} lost"


class Roster(NamedTuple):
    path: Path

    def write(self, system: str, name: str, ids: list[str], counts: JobCounts) -> None:
        draft = self.path.with_suffix(".new")
        with contextlib.suppress(OSError):  # the journal reports a disk's trouble
            draft.write_text(
                json.dumps({"path": self._home, "system": system, "name": name, "ids": ids, "counts": counts})
            )
            draft.replace(self.path)

    def counts(self) -> JobCounts | None:
        try:
            return JobCounts(*json.loads(self.path.read_text())["counts"])
        except (OSError, ValueError, LookupError, TypeError):
            return None

    def cancel_all(self) -> None:
        """For the holder of the run's lock. A copied directory may list a live run's jobs, and ids are reused."""
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError, BatchError):
            saved = json.loads(self.path.read_text())
            if saved["path"] == self._home and saved["ids"]:
                listing = (system := SYSTEMS[saved["system"]]).listing(saved["ids"])
                # qstat shortens a long name.
                ours = [
                    i for i in saved["ids"] if i in listing and saved["name"].startswith(listing[i].name.rstrip("*"))
                ]
                if ours:
                    system.cancel(ours)

    @property
    def _home(self) -> str:
        return str(self.path.resolve())
