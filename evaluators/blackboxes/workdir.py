"""An evaluation's own working directory."""

from __future__ import annotations

import contextlib
import math
import shlex
import shutil
import stat
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from dfopt.evaluators.blackboxes.templates import Template, TemplateError, Value
from dfopt.evaluators.errors import LaunchError

#: What dfopt adds to a directory that it keeps: a script, what was printed, and which point it is of.
RERUN, LOG, POINT = "dfopt-rerun.sh", "dfopt-output.txt", "dfopt-point.json"
#: With cases or a fidelity, it also adds which of those.
CONSTANTS = "dfopt-constants.json"
_KEEPING = threading.Lock()


@dataclass(frozen=True)
class Deck:
    """A file that is written from a template. Decoding and encoding again leaves every other byte as it was."""

    name: str
    template: Template
    #: "ascii" stands for any code page: its other bytes are carried along unread.
    encoding: str
    mode: int

    def fill(self, values: Mapping[str, Value]) -> bytes:
        errors = "surrogateescape" if self.encoding == "ascii" else "surrogatepass"
        try:
            return self.template.fill(values).encode(self.encoding, errors)
        except UnicodeEncodeError as error:
            message = f"{error.object[error.start]!r} cannot be written in its encoding. Save it as UTF-8."
            raise TemplateError(message, error.object.count("\n", 0, error.start) + 1) from None


@dataclass(frozen=True)
class Placed:
    """A file or folder that is copied or linked in."""

    name: str
    source: Path
    is_link: bool = False


@dataclass(frozen=True)
class Workdir:
    decks: Sequence[Deck]
    placed: Sequence[Placed]
    #: Where the directories of failed evaluations are kept, and how many.
    failures: Path
    keep: float
    #: Where those of the others are kept, if they are.
    successes: Path | None = None
    #: The names that a later design may begin from, and where they are kept by trial.
    restart: Sequence[str] = ()
    restarts: Path | None = None

    def create(self, path: Path, decks: Mapping[str, bytes], source: int = 0) -> None:
        """`source` is the trial whose `restart` files are copied in."""
        path.mkdir()
        for item in self.placed:
            if not item.source.exists():
                raise LaunchError(f"{item.source} is gone. Restore it, and run again.")
            target = path / item.name
            target.parent.mkdir(parents=True, exist_ok=True)
            if item.is_link:
                target.symlink_to(item.source)
            elif item.source.is_dir():
                shutil.copytree(item.source, target, ignore_dangling_symlinks=True, dirs_exist_ok=True)
            else:
                shutil.copy2(item.source, target)
        if source and self.restarts is not None:
            self._copy_restart(self.restarts / str(source), path)
        for deck in self.decks:
            target = path / deck.name
            target.parent.mkdir(parents=True, exist_ok=True)
            target.unlink(missing_ok=True)  # a copied folder may hold an old, read-only one
            target.write_bytes(decks[deck.name])
            target.chmod(deck.mode | stat.S_IWUSR)

    def keep_restart(self, path: Path, number: int) -> None:
        """Under another name until they are whole, since half a file would mislead a solver."""
        if self.restarts is not None and any((path / name).exists() for name in self.restart):
            draft = self.restarts / f"{number}-{path.name}"
            try:
                self._copy_restart(path, draft)
                remove(self.restarts / str(number))
                draft.rename(self.restarts / str(number))
            except OSError:  # the disk's trouble must not cost the answer
                remove(draft)

    def _copy_restart(self, source: Path, target: Path) -> None:
        for name in (name for name in self.restart if (source / name).exists()):
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            if (target / name).is_symlink():  # it must not be written through
                (target / name).unlink()
            if (source / name).is_dir():
                shutil.copytree(source / name, target / name, dirs_exist_ok=True)
            else:
                shutil.copy2(source / name, target / name)

    def keep_failed(self, path: Path, number: int, notes: Mapping[str, str]) -> Path | None:
        """Move a failed evaluation's directory to where it stays, with these further files in it."""
        with _KEEPING:
            remove(self.failures / str(number))
            is_wanted = self.keep > 0 and (
                self.keep == math.inf or len([*self.failures.glob(f"*/{RERUN}")]) < self.keep
            )
            return _moved(path, self.failures / str(number), notes) if is_wanted else None

    def keep_success(self, path: Path, number: int, notes: Mapping[str, str]) -> Path | None:
        return self.successes and _moved(path, self.successes / str(number), notes)


def _moved(path: Path, kept: Path, notes: Mapping[str, str]) -> Path | None:
    with contextlib.suppress(OSError):  # the disk's trouble must not cost the answer
        remove(kept)
        for name, text in notes.items():
            (path / name).write_text(text, encoding="utf-8", errors="surrogateescape")
        (path / RERUN).chmod(0o755)
        kept.parent.mkdir(exist_ok=True)
        return path.rename(kept)
    return None


def rerun_script(steps: Sequence[tuple[Sequence[str], str]], environment: Mapping[str, str]) -> str:
    """Runs the commands by hand, from its own directory."""
    settings, lines = [f"{name}={value}" for name, value in environment.items()], []
    for words, stdin in steps:
        line = shlex.join(["env", *settings, *words] if settings else words)
        lines.append(f"printf %s {shlex.quote(stdin)} | {line}" if stdin else line)
    return '#!/bin/sh\ncd "$(dirname "$0")" || exit\n' + " || exit\n".join(lines) + "\n"


def remove(path: Path) -> None:
    """Remove a directory, even one that holds read-only folders. Links are not followed."""
    shutil.rmtree(path, ignore_errors=True)
    if path.exists():
        with contextlib.suppress(OSError):
            for folder in (path, *path.rglob("*")):
                if folder.is_dir() and not folder.is_symlink():
                    folder.chmod(0o700)
        shutil.rmtree(path, ignore_errors=True)
