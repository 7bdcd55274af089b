"""A parameter file's values, and where each was written."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dfopt.core.errors import Key, ParameterError
from dfopt.core.problem.families import MEMBER
from dfopt.evaluators.errors import InputError


@dataclass
class Document:
    path: Path
    values: dict[str, Any]
    lines: dict[Key, int] = field(default_factory=dict)
    #: Values that came from `--set` or another file, with the line there.
    elsewhere: dict[Key, tuple[Path | str, int | None]] = field(default_factory=dict)
    #: What a key is called in the file, if that is something else.
    spellings: dict[Key, str] = field(default_factory=dict)
    #: The files from which starts were read.
    inputs: list[Path] = field(default_factory=list)
    #: Whether `cases` was a pattern of files.
    has_case_files: bool = False
    #: What the user should know, though the run can go ahead.
    warnings: list[str] = field(default_factory=list)

    def locate(self, error: ParameterError) -> InputError:
        as_declared = tuple(member[1] if (member := MEMBER.fullmatch(str(part))) else part for part in error.key)
        keys = [key[:length] for length in range(len(error.key), 0, -1) for key in (error.key, as_declared)]
        for key in keys:
            if key in self.elsewhere:
                return InputError(*self.elsewhere[key], str(error))
        spelling = next((self.spellings[key] for key in keys if key in self.spellings), None)
        line = next((self.lines[key] for key in keys if key in self.lines), None)
        return InputError(self.path, line, f"{spelling}: {error.message}" if spelling else str(error))
