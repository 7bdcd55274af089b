"""A NOMAD file on its way to becoming dfopt's keys."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dfopt.parameters.document import Document
from dfopt.parameters.nomad.syntax import Entries, Entry


@dataclass
class Translation:
    entries: Entries
    document: Document
    #: Leads from the parameter file's directory to where its programs and starting points are.
    base: str = ""

    @property
    def home(self) -> Path:
        return self.document.path.absolute().parent

    def put(self, key: str, value: Any, entry: Entry | None) -> None:
        """Set a key. An error in it is then reported at the entry, under its keyword."""
        self.document.values[key] = value
        self.blame(entry, key)

    def blame(self, entry: Entry | None, *key: str | int) -> None:
        if entry is not None and entry.line is not None:
            self.document.lines[key] = entry.line
            self.document.spellings[key] = entry.keyword
        elif entry is not None:
            self.document.elsewhere[key] = entry.source, None

    def path(self, name: str) -> str:
        """An input's path from the parameter file's directory."""
        return str(Path(self.base, name)) if self.base else name


def literal(text: str) -> str:
    """NOMAD has no placeholders, so braces in its files are plain text."""
    return text.replace("{{", '{{ "{{" }}')
