"""Reads a NOMAD parameter file as the keys of a YAML file."""

from __future__ import annotations

import re
import stat
from collections.abc import Sequence
from pathlib import Path

from dfopt.core.errors import ParameterError, suggestion
from dfopt.parameters.document import Document
from dfopt.parameters.executable import is_file
from dfopt.parameters.nomad.evaluation import translate_blackbox, translate_files
from dfopt.parameters.nomad.feasibility import translate_feasibility
from dfopt.parameters.nomad.keywords import KEYWORDS
from dfopt.parameters.nomad.method import translate_limits, translate_method, translate_precision
from dfopt.parameters.nomad.syntax import Entries, Entry, parse_entries
from dfopt.parameters.nomad.translation import Translation
from dfopt.parameters.nomad.variables import Variables
from dfopt.parameters.overrides import SOURCE
from dfopt.parameters.schema import Parameters

MAX_LEVELS_UP = 3


def is_nomad(text: str) -> bool:
    """Whether more lines begin with one of NOMAD's keywords than with a YAML key."""
    keywords = sum(word.upper() in KEYWORDS for word in re.findall(r"(?m)^[ \t]*+(\w++)[ \t]++[^:\s]", text))
    return keywords > len(re.findall(r"""(?m)^[ \t{]*+["']?[\w-]++["']?[ \t]*+:""", text))


def read_nomad(path: Path, text: str, overrides: Sequence[str] = ()) -> tuple[Document, list[str]]:
    """The file's keys, and those of the overrides that name dfopt's keys and not NOMAD's."""
    written, others = _overridden(parse_entries(text, path), overrides)
    entries = Entries(written)
    _check_keywords(entries)
    translation = Translation(entries, Document(path, {}))
    translation.base = _base(translation)
    try:
        translate_blackbox(translation)
        variables = Variables(translation)
        variables.translate(wants_starts=not entries.count("LH_EVAL"))
        translate_limits(translation)
        translate_precision(translation, variables)
        translate_feasibility(translation)
        translate_method(translation)
        translate_files(translation)
    except ParameterError as error:
        raise translation.document.locate(error) from None
    if ignored := [entry.keyword for entry in entries.unused]:
        warning = f"{path}: these keywords do not change the problem, and are ignored: {', '.join(ignored)}."
        translation.document.warnings.append(warning)
    return translation.document, others


def _overridden(entries: list[Entry], overrides: Sequence[str]) -> tuple[list[Entry], list[str]]:
    others = []
    for override in overrides:
        key, _, value = override.partition("=")
        if key.upper() in KEYWORDS and key.lower() not in Parameters.model_fields:
            new = parse_entries(f"{key} {value}", SOURCE)
            entries = [entry for entry in entries if entry.name != new[0].name] + new
        else:
            others.append(override)
    return entries, others


def _check_keywords(entries: Entries) -> None:
    rejects_unknown = entries.flag("REJECT_UNKNOWN_PARAMETERS", True)
    for entry in entries.written:
        group = KEYWORDS.get(entry.keyword)
        if group is None and rejects_unknown:
            remedy = suggestion(entry.keyword, KEYWORDS) or " Remove the line, or begin it with #."
            if entry.keyword.lower().rstrip(":") in Parameters.model_fields:
                remedy = f" This is a key of dfopt: pass it with --set {entry.keyword.lower().rstrip(':')}=VALUE."
            raise entry.error(f"unknown keyword.{remedy}")
        if group is not None and not entry.words:
            raise entry.error("it has no value. Give one, or remove the line.")
        if group and group.treatment == "refused" and not entry.is_off:
            raise entry.error(f"this would change the problem. {group.note} Remove the line to optimize without it.")


def _base(translation: Translation) -> str:
    """A project may keep its parameter files in a subfolder, with paths from its root, as STYRENE does."""
    entry, home = translation.entries.one("BB_EXE"), translation.home
    program = "".join(" ".join(entry.words).split()[:1]) if entry else ""
    if len(Path(program).parts) < 2 or program.startswith("$") or is_file(home / program):
        return ""
    for levels in range(1, MAX_LEVELS_UP + 1):
        base = "../" * levels
        # Nothing is run from a folder in which a stranger could have put it.
        if (home / base).stat().st_mode & stat.S_IWOTH or (home / base).stat().st_uid != home.stat().st_uid:
            break
        if is_file(home / base / program):
            found = (home / base).resolve()
            translation.document.warnings.append(f"{program} is not in {home}, so BB_EXE and X0 are read from {found}.")
            return base
    return ""
