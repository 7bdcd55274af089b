"""The keywords that say how the blackbox is called, and which files are written."""

from __future__ import annotations

import os
import re
import shlex
from collections.abc import Callable, Sequence
from pathlib import Path

from dfopt.core.errors import suggestion
from dfopt.core.problem.outputs import default_names
from dfopt.evaluators.errors import InputError
from dfopt.parameters.executable import is_bare_script, is_file
from dfopt.parameters.nomad.syntax import Entry
from dfopt.parameters.nomad.translation import Translation, literal

OUTPUT_TYPES = {"OBJ": "obj", "EB": "eb", "CNT_EVAL": "counted"}
OUTPUT_TYPES |= dict.fromkeys(("PB", "CSTR", "F", "PEB"), "pb")
OUTPUT_TYPES |= dict.fromkeys(("NOTHING", "EXTRA_O", "BBO_UNDEFINED", "-", "STAT_AVG", "STAT_SUM"), "extra")
SHELL_SYNTAX = re.compile(r"""[|&;<>$`*?'"\\]|^~""")


def translate_blackbox(translation: Translation) -> None:
    entries = translation.entries
    program, surrogate = entries.one("BB_EXE"), entries.one("SURROGATE_EXE")
    if entries.flag("EVAL_SURROGATE_OPTIMIZATION"):
        program, surrogate = surrogate, None
    if program is None:
        message = 'it names no blackbox. Add a line such as BB_EXE bb.exe or BB_EXE "$python3 bb.py".'
        raise InputError(translation.document.path, None, message)
    translation.put("command", _command(translation, program, program.words), program)
    translation.put("input", "file", None)
    if surrogate is not None:  # NOMAD 3 could name the blackbox first
        is_pair = surrogate.keyword == "SGTE_EXE" and surrogate.words[:-1] == program.words
        words = surrogate.words[-1:] if is_pair else surrogate.words
        translation.put("surrogate", _command(translation, surrogate, words), surrogate)
    if types := entries.one("BB_OUTPUT_TYPE"):
        translation.put("outputs", kinds := _output_types(types), types)
        if {"pb", "eb", "extra"} & set(kinds):
            translation.put("read_as_nomad", True, None)
    if not entries.flag("BB_REDIRECTION", True):
        translation.put("output_file", "{{ dfopt.input }}.output", None)
    included = {"BB_INPUT_INCLUDE_SEED": "{{ dfopt.seed }}", "BB_INPUT_INCLUDE_TAG": "{{ dfopt.evaluation }}"}
    if prefix := [placeholder for name, placeholder in included.items() if entries.flag(name)]:
        translation.put("input_prefix", " ".join(prefix), None)
    if size := entries.one("BB_MAX_BLOCK_SIZE"):
        translation.put("block_size", size.count() or 1, size)
    if threads := entries.one("NB_THREADS_PARALLEL_EVAL"):
        translation.put("workers", threads.count() or "auto", threads)


def translate_files(translation: Translation) -> None:
    entries = translation.entries
    has_seed = entries.flag("ADD_SEED_TO_FILE_NAMES", True)
    if history := entries.one("HISTORY_FILE"):
        translation.put("history_file", _file_name(history.word(), has_seed), history)
    if solution := entries.one("SOLUTION_FILE"):
        # NOMAD 4.5 and 4.6 add the seed only if there is a history file, and earlier releases always do.
        name, plain = _file_name(solution.word(), has_seed), _file_name(solution.word(), False)
        translation.put("solution_file", name if history or name == plain else [name, plain], solution)
    if stats := entries.one("STATS_FILE"):
        translation.put("stats_file", _file_name(stats.words[0], has_seed), stats)
        if stats.words[1:]:
            translation.put("stats_format", " ".join(stats.words[1:]), stats)
        wants = [entries.flag("DISPLAY_ALL_EVAL"), entries.flag("DISPLAY_UNSUCCESSFUL")]
        has_infeasible = entries.flag("DISPLAY_INFEASIBLE", True)
        is_of_nomad_3 = any(entry.keyword.startswith("MULTI_") for entry in entries.written)
        if is_of_nomad_3 and translation.document.values.get("outputs", []).count("obj") > 1:
            translation.put("stats_lines", "front", stats)
        elif any(wants) or not has_infeasible:
            translation.put("stats_lines", "all" if any(wants) else "feasible-improvements", stats)
    if cache := entries.one("CACHE_FILE"):
        translation.put("cache_file", literal(cache.word()), cache)
        if entries.flag("USE_CACHE_FILE_FOR_RERUN"):
            translation.put("count_imported", True, cache)


def _file_name(name: str, has_seed: bool) -> str:
    """NOMAD adds no seed to an absolute path."""
    if not has_seed or Path(name).is_absolute():
        return literal(name)
    suffix = Path(name).suffix
    return literal(name.removesuffix(suffix)) + ".{{ dfopt.seed }}" + literal(suffix)


def _output_types(entry: Entry) -> list[str]:
    kinds = []
    for term in entry.terms():
        name = term.upper().removesuffix("-R")  # marks an output for DiscoMads alone
        if name not in OUTPUT_TYPES and term not in "()[]":
            raise entry.error(f"{term!r:.80} is not a type of output.{suggestion(term, OUTPUT_TYPES)}")
        kinds += [OUTPUT_TYPES[name]] if name in OUTPUT_TYPES else []
    if "obj" not in kinds:
        raise entry.error("no output is the objective. Make one OBJ.")
    return kinds


def marked_outputs(translation: Translation, is_marked: Callable[[str], bool]) -> list[str]:
    """The names that dfopt gives to some of the outputs, chosen by how BB_OUTPUT_TYPE spells them."""
    entry, kinds = translation.entries.one("BB_OUTPUT_TYPE"), translation.document.values.get("outputs", [])
    terms = [term.upper() for term in entry.terms() if term not in "()[]"] if entry else []
    names = default_names(["extra" if kind == "counted" else kind for kind in kinds])
    return [name for name, term in zip(names, terms, strict=True) if is_marked(term)]


def _command(translation: Translation, entry: Entry, written: Sequence[str]) -> list[str]:
    """Each word is a path from the parameter file, unless it begins with `$`."""
    whole = " ".join(written).strip()
    words = [whole] if is_file(translation.home / translation.path(whole)) else whole.split()
    if not words:
        raise entry.error("it is empty. Name the program to run.")
    plain, quoted = [], []
    for position, word in enumerate(words):
        if not word.startswith("$") and (position == 0 or is_file(translation.home / translation.path(word))):
            path = translation.path(word)
            word = path if "/" in path else f"./{path}"  # a launcher, such as mpirun, would look on PATH
        plain.append(word.removeprefix("$"))
        quoted.append(word[1:] if word.startswith("$") else shlex.quote(word))
    # NOMAD hands the line to a shell, and some users rely on that.
    if any(SHELL_SYNTAX.search(word[1:]) for word in words if word.startswith("$")) or re.match(r"\$\w+=", words[0]):
        plain = ["sh", "-c", " ".join(quoted) + ' "$1"', "sh"]
    elif os.access(program := translation.home / plain[0], os.X_OK) and is_bare_script(program):
        plain.insert(0, "sh")
    return [literal(word) for word in plain]
