"""The append-only journal: a line of JSON for each entry, each with its checksum."""

from __future__ import annotations

import json
import os
import time
import zlib
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from dfopt.core.outcome import Outcome
from dfopt.evaluators.errors import JournalError, StorageError
from dfopt.evaluators.storage.entries import FORMAT, Closing, Entry, Evaluation, Opening

TYPES: dict[str, type[Entry]] = {"opening": Opening, "evaluation": Evaluation, "closing": Closing}
FIELDS = {kind: [field.name for field in fields(kind)] for kind in TYPES.values()}
PREFIX = len('{"crc":"00000000",')
SYNC_INTERVAL = 0.2  # seconds of evaluations that a power cut may cost


@dataclass
class Contents:
    entries: list[Entry] = field(default_factory=list)
    #: Numbers of the lines that could not be read, other than a torn last one.
    damaged: list[int] = field(default_factory=list)
    #: Bytes up to the end of the last whole line.
    size: int = 0


def read_journal(path: Path) -> Contents:
    """All that is sound in a journal. It may be read while a run writes it."""
    contents = Contents()
    try:
        with path.open("rb") as lines:
            for number, line in enumerate(lines, 1):
                if not line.endswith(b"\n"):
                    break
                contents.size += len(line)
                if (entry := _decode(line, path)) is None:
                    contents.damaged.append(number)
                else:
                    contents.entries.append(entry)
    except FileNotFoundError:
        pass
    except OSError as error:
        raise JournalError(f"cannot read {path}: {error.strerror}.") from None
    return contents


class JournalWriter:
    """An entry survives the death of this process once `append` returns."""

    def __init__(self, path: Path, sound_size: int) -> None:
        self._path = path
        self._synced = 0.0
        try:
            self._file = path.open("ab", buffering=0)
            self._file.truncate(sound_size)  # drops a torn last line
        except OSError as error:
            raise self._failure(error) from None

    def append(self, entry: Entry) -> None:
        line = memoryview(_encode(entry))
        try:
            while line:
                line = line[self._file.write(line) :]
            if not isinstance(entry, Evaluation) or time.monotonic() - self._synced > SYNC_INTERVAL:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise self._failure(error) from None

    def close(self) -> None:
        self._file.close()

    def _failure(self, error: OSError) -> StorageError:
        return StorageError(f"cannot write {self._path}: {error.strerror}. Fix that, and run again to resume.")


def _encode(entry: Entry) -> bytes:
    values: dict[str, Any] = {"type": type(entry).__name__.lower()}
    if isinstance(entry, Opening):
        values["format"] = FORMAT
    values |= {name: getattr(entry, name) for name in FIELDS[type(entry)]}
    if isinstance(entry, Evaluation):
        outcome = values.pop("outcome")
        values["x"] = entry.x.tolist()
        values |= (
            {"failure": outcome.failure, "detail": outcome.detail} if outcome.failure else {"values": outcome.values}
        )
    body = json.dumps(values, separators=(",", ":"))[1:].encode()
    return b'{"crc":"%08x",%s\n' % (zlib.crc32(body), body)


def _decode(line: bytes, path: Path) -> Entry | None:
    try:
        values = json.loads(line)
        if values.get("format", FORMAT) > FORMAT:
            raise JournalError(f"{path} has format {values['format']}, from a newer dfopt. Upgrade dfopt to open it.")
        if int(values["crc"], 16) != zlib.crc32(line.rstrip()[PREFIX:]):
            return None
        kind = TYPES[values["type"]]
        if kind is Evaluation:
            values["x"] = np.array(values["x"], dtype=float)
            values["outcome"] = Outcome(
                tuple(values.get("values", ())), values.get("failure"), values.get("detail", "")
            )
        return kind(**{name: values[name] for name in FIELDS[kind] if name in values})
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return None
