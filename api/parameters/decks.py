"""Reads the templates and finds the files of a working directory."""

from __future__ import annotations

import glob
import os
import stat
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from dfopt.core.errors import ParameterError
from dfopt.evaluators.blackboxes.command_settings import FileSpec
from dfopt.evaluators.blackboxes.templates import PLACEHOLDER, Template, TemplateError
from dfopt.evaluators.blackboxes.workdir import Deck, Placed
from dfopt.evaluators.errors import InputError
from dfopt.evaluators.text.decoding import read_bytes, wide_encoding
from dfopt.parameters.executable import cannot_find, is_file

EBCDIC = "cp037"


def read_deck(source: str, name: str, home: Path, names: Collection[str]) -> Deck:
    path = home / source
    if not is_file(path):
        is_reversed = is_file(home / name)
        message = f"the template comes first. Write `{name}: {source}`." if is_reversed else cannot_find(source, home)
        raise ParameterError(message, "templates", source)
    text, encoding = _decoded(read_bytes(path))
    try:
        template = Template.parse(text, names)
    except TemplateError as error:
        raise InputError(path, error.line, str(error)) from None
    return Deck(_inner(name, "templates", source), template, encoding, stat.S_IMODE(path.stat().st_mode))


def read_script(path: Path, names: Collection[str]) -> Template:
    """For standard input, where a byte-order mark or a carriage return would be taken for part of a command."""
    text = _decoded(read_bytes(path))[0].removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    try:
        return Template.parse(text if text.endswith("\n") else f"{text}\n", names)
    except TemplateError as error:
        raise InputError(path, error.line, str(error)) from None


def find_files(specs: Sequence[FileSpec], home: Path, run_directory: Path) -> Iterator[Placed]:
    for position, spec in enumerate(specs):
        is_pattern = not os.path.exists(home / spec.path)  # noqa: PTH110 (pathlib's raises for a long name)
        paths = sorted(glob.glob(spec.path, root_dir=home)) if is_pattern else [spec.path]  # noqa: PTH207
        # A pattern such as `*` must not copy the run into itself.
        paths = [path for path in paths if not is_pattern or not _holds(home / path, run_directory)]
        if not paths:
            raise ParameterError(cannot_find(spec.path, home), "files", position)
        if spec.name and len(paths) > 1:
            raise ParameterError(f"{len(paths)} files cannot share a name. Remove it.", "files", position, "name")
        for path in paths:
            if not spec.link and _holds(home / path, run_directory):
                raise ParameterError("this folder holds the run itself. List the files in it.", "files", position)
            name = spec.name or (path if is_inner(path) else Path(path).name)
            yield Placed(_inner(name, "files", position), home / path, spec.link)


def check_distinct(decks: Sequence[Deck], placed: Sequence[Placed]) -> None:
    """Nothing may be written through a link, which would change the user's own files."""
    links = {item.name for item in placed if item.is_link}
    for key, names in (("templates", [deck.name for deck in decks]), ("files", [item.name for item in placed])):
        if twice := next((name for position, name in enumerate(names) if name in names[:position]), None):
            raise ParameterError(f"two files are named {twice} in the working directory. Rename one.", key)
        for name in names:
            if link := next((str(folder) for folder in Path(name).parents if str(folder) in links), None):
                raise ParameterError(f"{name} would be written into the linked {link}. Copy that, or move this.", key)


def is_inner(name: str) -> bool:
    parts = Path(os.path.normpath(name)).parts
    return bool(parts) and not Path(name).is_absolute() and parts[0] != ".."


def _inner(name: str, *key: str | int) -> str:
    if key[0] == "templates" and PLACEHOLDER.search(name):
        raise ParameterError("a file's name in the working directory takes no placeholder. Give a fixed one.", *key)
    if not is_inner(name):
        raise ParameterError(f"{name} is not a name inside the working directory. Choose one that is.", *key)
    return os.path.normpath(name)


def _holds(folder: Path, path: Path) -> bool:
    return path.resolve().is_relative_to(folder.resolve())


def _decoded(data: bytes) -> tuple[str, str]:
    """The text, and an encoding that gives the same bytes back. Any code page is carried byte for byte."""
    is_ebcdic = b"{{" not in data and "{{".encode(EBCDIC) in data
    for encoding in (wide_encoding(data), EBCDIC if is_ebcdic else "utf-8"):
        try:
            if encoding:
                return data.decode(encoding, "surrogatepass"), encoding
        except UnicodeDecodeError:
            continue
    return data.decode("ascii", "surrogateescape"), "ascii"
