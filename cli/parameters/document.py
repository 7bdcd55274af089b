"""A parameter file's values, and where each was written."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dfopt.cli.errors import InputError
from dfopt.core.errors import Key, ParameterError


@dataclass
class Document:
    path: Path
    values: dict[str, Any]
    lines: dict[Key, int] = field(default_factory=dict)
    #: Top-level keys that `--set` has replaced.
    overridden: set[str] = field(default_factory=set)

    def locate(self, error: ParameterError) -> InputError:
        key = error.key
        if key and key[0] in self.overridden:
            return InputError("--set", None, str(error))
        while key and key not in self.lines:
            key = key[:-1]
        return InputError(self.path, self.lines.get(key), str(error))
