"""Checks that a command can be launched, before anything runs."""

from __future__ import annotations

import os
import re
import shlex
import shutil
from collections.abc import Sequence
from pathlib import Path

from dfopt.core.errors import ParameterError, suggestion
from dfopt.evaluators.blackboxes.inputs import SCRIPT_SUFFIXES
from dfopt.evaluators.blackboxes.templates import PLACEHOLDER

SHELL_OPERATOR = re.compile(r"\|\|?|&&?|;|[12&]?>>?.*|<.*")
INTERPRETER = re.compile(r"python[\d.]*|(ba|da|z)?sh|perl|ruby|Rscript|julia|node|lua|tclsh")


def split_command(command: str | Sequence[object], *key: str | int) -> list[str]:
    words = _split_text(command, *key) if isinstance(command, str) else [str(word) for word in command]
    if not words or not words[0]:
        raise ParameterError("it is empty. Name the program to run.", *key)
    if any("\0" in word for word in words):
        raise ParameterError("it holds a null character. Remove that.", *key)
    return words


def _split_text(command: str, *key: str | int) -> list[str]:
    """As a shell would split it, but a placeholder stays whole."""
    held = iter([match[0] for match in PLACEHOLDER.finditer(command)])
    if "\0" in command:
        return [command]
    text = PLACEHOLDER.sub("\0", command)
    try:
        words = shlex.split(text)
    except ValueError as error:
        raise ParameterError(f"{error}. Close the quote, or write the command as a list.", *key) from None
    for word in re.sub(r"""'[^']*'|"(?:\\.|[^"\\])*"|\\.""", "_", text).split():
        if SHELL_OPERATOR.fullmatch(word) or word.endswith(";"):
            remedy = """Put it in a script, or write [sh, -c, 'your command "$@"', sh]."""
            raise ParameterError(f"no shell runs the command, so `{word}` would be a plain argument. {remedy}", *key)
    return [re.sub("\0", lambda _: next(held), word) for word in words]


def find_program(words: Sequence[str], home: Path, search_path: str | None = None, *key: str | int) -> str:
    """The program's path. A bare name is looked for beside the parameter file, then on PATH."""
    name = words[0]
    path = home / os.path.expanduser(name)  # noqa: PTH111 (pathlib's raises for an unknown user)
    is_runnable = is_file(path) and os.access(path, os.X_OK)
    if not is_runnable and os.sep not in name and (found := shutil.which(name, path=search_path)):
        path = Path(found).absolute()
    elif not is_file(path):
        raise ParameterError(_why_missing(words, home, path), *key)
    elif not is_runnable:
        raise ParameterError(f"{name} is not executable. Run: chmod +x {shlex.quote(str(path))}", *key)
    if objection := _objection_to_first_line(path, name, home, search_path):
        raise ParameterError(objection, *key)
    return str(path)


def check_script(words: Sequence[str], home: Path, *key: str | int) -> None:
    """An interpreter starts well enough without its script, and every evaluation would then fail."""
    is_script = len(words) > 1 and INTERPRETER.fullmatch(Path(words[0]).name) and not words[1].startswith("-")
    if is_script and "{{" not in words[1] and not is_file(home / words[1]):
        if spaced := _why_spaced(words[1:], home):
            raise ParameterError(spaced, *key)
        if words[1].lower().endswith(SCRIPT_SUFFIXES):
            raise ParameterError(cannot_find(words[1], home), *key)


def cannot_find(name: str, home: Path) -> str:
    try:
        others = [path.name for path in (home / name).parent.iterdir()]
    except (OSError, ValueError):
        others = []
    remedy = suggestion(Path(name).name, others[:2000]) or " Paths are relative to the parameter file."
    return f"cannot find {name}{'' if Path(name).is_absolute() else f' in {home}'}.{remedy}"


def is_file(path: Path) -> bool:
    """Any word may be asked about, even one too long to be a path."""
    return os.path.isfile(path)  # noqa: PTH113


def is_bare_script(path: Path) -> bool:
    """Whether it is text with no #! line, which only a shell would run."""
    head = _head(path) if is_file(path) else b""
    return bool(head) and b"\0" not in head and not head.removeprefix(b"\xef\xbb\xbf").startswith(b"#!")


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(512)
    except OSError:
        return b""  # a program may be runnable and not readable


def _why_spaced(words: Sequence[str], home: Path) -> str | None:
    for count in range(2, min(len(words), 20) + 1):
        if is_file(home / (joined := " ".join(words[:count]))):
            return f'the path {joined} has spaces. Write the command as a list, with "{joined}" as one item.'
    return None


def _why_missing(words: Sequence[str], home: Path, path: Path) -> str:
    name = words[0]
    if spaced := _why_spaced(words, home):
        return spaced
    if re.match(r"\w+=", name):
        return f"no shell runs the command, so {name} sets nothing. Move it to `env`."
    if "$" in name:
        return f"no shell runs the command, so {name} is not expanded. Write the path in full."
    if " " in name and shutil.which(name.split()[0] if name.strip() else name):
        return f"cannot find {name}. In a list or in quotes, each argument is an item of its own."
    if os.path.isdir(path):  # noqa: PTH112
        return f"{name} is a folder. Name the program in it."
    if os.sep in name:
        return cannot_find(name, home)
    return f"cannot find {name} in {home} or on PATH. Install it, or give its full path: cron's PATH is short."


def _objection_to_first_line(path: Path, name: str, home: Path, search_path: str | None) -> str | None:
    head = _head(path)
    if head.startswith(b"\xef\xbb\xbf#!"):
        return f"{name} has a byte-order mark before its #! line. Save it as UTF-8 without one."
    if is_bare_script(path):
        return f"{name} is a script with no #! line. Begin it with one, such as #!/bin/sh or #!/usr/bin/env python3."
    if not head.startswith(b"#!"):
        return None
    line = os.fsdecode(head[2:].split(b"\n")[0])
    if line.endswith("\r"):
        return (
            f"{name} has Windows line endings (CRLF), which spoil its #! line. Run: dos2unix {shlex.quote(str(path))}"
        )
    interpreter, *arguments = line.split() or [""]
    if not is_file(home / interpreter):
        return f"the #! line of {name} names {interpreter or 'nothing'}, which does not exist. Correct that line."
    is_by_name = Path(interpreter).name == "env" and len(arguments) == 1 and re.fullmatch(r"\w[\w.-]*", arguments[0])
    if is_by_name and not shutil.which(arguments[0], path=search_path):
        return f"the #! line of {name} names {arguments[0]}, which is not on PATH. Install it, or correct that line."
    return None
