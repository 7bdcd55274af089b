"""Reads and writes the append-only journal."""

from __future__ import annotations

import codecs
import contextlib
import os
import time
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from dfopt.evaluators.errors import JournalError, StorageError
from dfopt.evaluators.store.entries import Asked, Closing, Entry, Evaluation, Opening, last_opening
from dfopt.evaluators.store.files import writing
from dfopt.evaluators.store.layouts import NotCarriedError, carried
from dfopt.evaluators.store.lines import START, NewerFormatError, decode, encode

RESUME = "Fix that, and run again to resume."
SYNC_INTERVAL = 0.2  # seconds of evaluations that a power cut may cost


@dataclass
class Contents:
    #: All that is sound, as it was written.
    written: list[Entry] = field(default_factory=list)
    #: Numbers of the lines that could not be read, other than a torn last one.
    damaged: list[int] = field(default_factory=list)
    #: Bytes up to a torn last line.
    size: int = 0

    @cached_property
    def entries(self) -> list[Entry]:
        """Those that stand, in the layout of the last opening."""
        if (opening := last_opening(self.written)) is None:
            return without_withdrawn(self.written)
        try:
            return standing(self.written, opening)
        except NotCarriedError:  # damage has taken the opening that said how
            return standing(
                [e for e in self.written if getattr(e, "layout", opening.layout) == opening.layout], opening
            )


def read_journal(path: Path) -> Contents:
    """All that is sound in a journal. It may be read while a run writes it."""
    contents = Contents()
    try:
        with path.open("rb") as lines:
            for number, line in enumerate(lines, 1):
                entries, is_sound = _read_line(line)
                is_whole = line.endswith(b"\n")
                if entries or is_whole:
                    contents.written += entries
                    contents.damaged += [] if is_sound else [number]
                    contents.size += len(line)
                if not is_whole:  # the rest of it may be arriving
                    break
    except FileNotFoundError:
        pass
    except OSError as error:
        raise JournalError(f"cannot read {path}: {error.strerror}.") from None
    except NewerFormatError as error:
        raise JournalError(f"{path} has format {error}, from a newer dfopt. Upgrade dfopt to open it.") from None
    return contents


def standing(written: list[Entry], opening: Opening) -> list[Entry]:
    return without_withdrawn(carried(_of_present_runs(written, opening), opening))


def _of_present_runs(entries: list[Entry], present: Opening) -> list[Entry]:
    """Each run with the constants that now vary. Those of a case or a level that is gone are left out."""
    runs, varying, fixed = present.runs, present.varying, present.fixed_constants
    if runs is None and not any(getattr(entry, "constants", None) for entry in entries):
        return entries
    kept: list[Entry] = []
    then: dict[str, Any] = {}
    for entry in entries:
        then = entry.fixed_constants if isinstance(entry, Opening) else then
        if not isinstance(entry, Asked | Evaluation):
            kept.append(entry)
        elif all(name in varying or fixed.get(name) == value for name, value in entry.constants.items()):
            constants: dict[str, Any] = {name: entry.constants.get(name, then.get(name)) for name in varying}
            kept += [replace(entry, constants=constants)] if runs is None or runs.slot(constants) else []
    return kept


def without_withdrawn(entries: list[Entry]) -> list[Entry]:
    """The entries, less each failure whose point a later opening has retried, and each result that was corrected."""
    retried: set[tuple[float, ...]] = set()
    imported: set[object] = set()
    corrected: set[int] = set()
    kept = []
    for entry in reversed(entries):
        if isinstance(entry, Evaluation) and entry.trial in corrected:
            continue
        if isinstance(entry, Evaluation) and entry.corrects:
            corrected.add(entry.trial)
        if isinstance(entry, Opening):
            retried.update(map(tuple, entry.retried))
        elif isinstance(entry, Evaluation) and entry.outcome.failure and tuple(entry.x) in retried:
            continue
        elif isinstance(entry, Evaluation) and not entry.trial:
            if entry.key in imported:
                continue
            imported.add(entry.key)
        kept.append(entry)
    return kept[::-1]


def _read_line(line: bytes) -> tuple[list[Entry], bool]:
    """A line's entries, and whether it is sound. Where damage took a newline, an entry follows within the line."""
    line = line.removeprefix(codecs.BOM_UTF8).strip()
    if not line:
        return [], True
    if (entry := decode(line)) is not None:
        return [entry], True
    parts = (START + part[: part.rfind(b"}") + 1] for part in line.split(START)[1:])
    return [entry for entry in map(decode, parts) if entry is not None], False


class JournalWriter:
    """An entry survives the death of this process once `append` returns, and a power cut after `sync`."""

    def __init__(self, path: Path, sound_size: int) -> None:
        self._path = path
        self._synced = 0.0
        self._is_dirty = False
        with writing(self._path, RESUME):
            self._file = path.open("a+b", buffering=0)
            self._file.truncate(sound_size)  # drops a torn last line
            if sound_size and os.pread(self._file.fileno(), 1, sound_size - 1) != b"\n":
                self._file.write(b"\n")
        with contextlib.suppress(OSError):  # not every filesystem can sync a directory
            directory = os.open(path.parent, os.O_RDONLY)
            try:
                os.fsync(directory)
            finally:
                os.close(directory)

    def append(self, entry: Entry) -> None:
        line = memoryview(encode(entry))
        with writing(self._path, RESUME):
            while line:
                line = line[self._file.write(line) :]
        self._is_dirty = True
        self.sync(at_once=isinstance(entry, Opening | Closing))

    def sync(self, at_once: bool = False) -> None:
        """Put what was appended on the disk itself, unless that was done a moment ago."""
        if self._is_dirty and (at_once or time.monotonic() - self._synced > SYNC_INTERVAL):
            with writing(self._path, RESUME):
                os.fsync(self._file.fileno())
                if not os.fstat(self._file.fileno()).st_nlink:
                    raise StorageError(f"{self._path} was deleted or replaced in mid-run, so nothing more is recorded.")
            self._synced, self._is_dirty = time.monotonic(), False

    def close(self) -> None:
        with contextlib.suppress(OSError):  # all that matters was synced, or has been reported
            self._file.close()
