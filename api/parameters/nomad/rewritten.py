"""A file that is derived from the journal."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from dfopt.evaluators.log import logger


class Rewritten:
    """The journal is the truth, and this file is written anew from it. So its trouble does not end a run."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._has_warned = False

    def append(self, line: str) -> None:
        with self._writing():
            _write(self.path, "a", [line])

    def replace(self, lines: Iterable[str]) -> None:
        """In one step, so that a reader never sees half of it. A device, such as /dev/null, stays what it is."""
        target = self.path.resolve()
        with self._writing():
            if target.exists() and not target.is_file():
                _write(target, "w", lines)
            else:
                _write(draft := target.with_name(f".{target.name}.new"), "w", lines)
                draft.replace(target)

    def remove(self) -> None:
        with self._writing():
            if self.path.is_file():
                self.path.resolve().unlink()

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if not self._has_warned:
                logger.warning(f"cannot write {self.path}: {error.strerror}. The next `dfopt run` writes it whole.")
            self._has_warned = True


def _write(path: Path, mode: str, lines: Iterable[str]) -> None:
    with path.open(mode, encoding="utf-8", errors="surrogateescape") as file:
        file.writelines(f"{line}\n" for line in lines)
