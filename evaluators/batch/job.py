"""One batch job, and how long it has left."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from pathlib import Path

from dfopt.evaluators.batch.systems import number_of

#: A job takes an evaluation of any length while this share of its time is left, or none could ever run.
FRESH = 0.8
LOG_LINES, LOG_BYTES = 15, 4000


@dataclass(eq=False)
class BatchJob:
    """Times are those of the monotonic clock."""

    id: str
    submitted: float
    #: When it was last known not to have started. Counted from then, its walltime errs on the safe side.
    queued_until: float
    #: When the batch system last listed it.
    listed: float
    #: Whether the batch system has ever listed it, and ever as running.
    was_listed: bool = False
    was_listed_running: bool = False
    is_running: bool = False
    remark: str = ""
    deadline: float = math.inf
    #: When its first worker joined, and when it last had all its workers.
    joined: float | None = None
    whole: float = math.inf
    has_worked: bool = False
    has_successor: bool = False
    #: It takes no further evaluation.
    is_retired: bool = False

    @property
    def last_fresh(self) -> float:
        """Until then it takes an evaluation of any length."""
        if self.joined is None:
            return math.inf
        return self.joined + max((1 - FRESH) * (self.deadline - self.joined), 1.0)

    def last_start(self, seconds: float) -> float:
        """The latest time at which it takes an evaluation of this length."""
        return -math.inf if self.is_retired else max(self.deadline - seconds, self.last_fresh)

    def log_files(self, directory: Path) -> list[Path]:
        number = number_of(self.id)
        is_ours = re.compile(rf"(?:^|[-.][oe]?){number}(?:$|\.(?:out|err|batch|.*\b(?:OU|ER))$)").search
        return sorted(path for path in directory.glob(f"*{number}*") if is_ours(path.name))

    def log(self, directory: Path) -> str:
        """The end of what it printed, under the names of its files."""
        parts = []
        for path in self.log_files(directory):
            try:
                with path.open("rb") as file:
                    file.seek(max(path.stat().st_size - LOG_BYTES, 0))
                    lines = file.read(LOG_BYTES).decode(errors="replace").strip().splitlines()[-LOG_LINES:]
            except OSError:
                continue
            if lines:
                parts.append("\n  ".join([f"The end of {path}:", *lines]))
        return "\n".join(parts) or f"It left no log in {directory}."
