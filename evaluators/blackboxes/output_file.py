"""A file in which a blackbox writes its outputs."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from pathlib import Path

from dfopt.evaluators.process.streams import Arrivals
from dfopt.evaluators.text.decoding import wide_encoding
from dfopt.evaluators.text.reading import ReadError

MAX_OUTPUT_FILE = 64 * 2**20


class OutputFile:
    """It is the first of `paths` that was written. An old file is marked by a time of 0."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths = paths
        self._seen = 0
        self.arrivals = Arrivals()

    def look(self) -> None:
        """Note how far it has come."""
        with contextlib.suppress(OSError, ReadError):
            status = self._written().stat()
            self._seen = status.st_size
            self.arrivals.note(status.st_size, status.st_mtime)

    def text(self, as_last_seen: bool = False) -> str:
        try:
            if not as_last_seen:
                self.look()
            if (path := self._written()).stat().st_size > MAX_OUTPUT_FILE:
                message = f"{path.name} is over {MAX_OUTPUT_FILE >> 20} MiB. Write a smaller one"
                raise ReadError("output too large", message)
            data = path.read_bytes()[: self._seen if as_last_seen else None]
        except OSError as error:
            raise ReadError("output file missing", f"cannot read {self._paths[0].name}: {error.strerror}") from None
        return data.decode(wide_encoding(data) or "utf-8", errors="replace")

    def _written(self) -> Path:
        for path in self._paths:
            if path.is_file() and path.stat().st_mtime_ns:
                return path
        names = " or ".join(path.name for path in self._paths)
        raise ReadError("output file missing", f"the blackbox did not write {names}")


def text_or_nothing(file: OutputFile) -> str:
    try:
        return file.text()
    except ReadError:
        return ""
