"""A file that is derived from the journal."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from dfopt.evaluators.log import logger
from dfopt.evaluators.store.files import replace_text


class Rewritten:
    """The journal is the truth, and this file is written anew from it. So its trouble does not end a run."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._has_warned = False

    def append(self, line: str) -> None:
        with self._writing(), self.path.open("a", encoding="utf-8", errors="surrogateescape") as file:
            file.write(f"{line}\n")

    def replace(self, lines: Iterable[str]) -> None:
        with self._writing():
            replace_text(self.path, "".join(f"{line}\n" for line in lines))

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
