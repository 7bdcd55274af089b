"""Checks that a command can be launched, before anything runs."""

from __future__ import annotations

import hashlib
import os
import shlex
import shutil
from collections.abc import Sequence
from pathlib import Path

from dfopt.core.errors import ParameterError


def split_command(command: str | Sequence[object], key: str = "command") -> list[str]:
    try:
        words = shlex.split(command) if isinstance(command, str) else [str(word) for word in command]
    except ValueError as error:
        raise ParameterError(f"{error}. Close the quote, or write the command as a list.", key) from None
    if not words:
        raise ParameterError("it is empty. Name the program to run.", key)
    return words


def find_program(name: str, directory: Path, key: str = "command") -> str:
    """The program's path. A bare name is looked for on PATH, then beside the parameter file."""
    if os.sep not in name and (found := shutil.which(name)):
        return str(Path(found).absolute())
    path = directory / Path(name).expanduser()
    if not path.is_file():
        raise ParameterError(f"cannot find {name} in {directory} or on PATH. Check the name.", key)
    if not os.access(path, os.X_OK):
        raise ParameterError(f"{name} is not executable. Run: chmod +x {shlex.quote(str(path))}", key)
    return str(path)


def checksums(words: Sequence[str], directory: Path) -> dict[str, str]:
    """A checksum for each word that names a file, such as the program or its script."""
    sums = {}
    for word in words:
        try:
            if (directory / word).is_file():
                with (directory / word).open("rb") as file:
                    sums[word] = hashlib.file_digest(file, "sha256").hexdigest()
        except (OSError, ValueError):
            continue
    return sums
