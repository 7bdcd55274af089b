"""Checks the keys that name NOMAD's output files, and makes their writers."""

from __future__ import annotations

import os
from pathlib import Path

from dfopt.core.errors import ParameterError
from dfopt.core.problem import Problem
from dfopt.evaluators.blackboxes.templates import SEED, TemplateError
from dfopt.evaluators.run.nomad.logs import Logs, Solution, Stats
from dfopt.evaluators.run.nomad.rewritten import Rewritten
from dfopt.evaluators.run.run import Observer
from dfopt.parameters.document import Document
from dfopt.parameters.placeholders import parse_template
from dfopt.parameters.schema import Parameters

KEYS = ("history_file", "stats_file", "cache_file")


def exchange_path(parameters: Parameters, key: str, home: Path) -> Path | None:
    return None if (name := getattr(parameters, key)) is None else _path(parameters, name, key, home)


def _path(parameters: Parameters, name: str, key: str, home: Path) -> Path:
    try:
        return home / parse_template(name, [SEED], key).fill({SEED: parameters.seed})
    except TemplateError as error:
        raise ParameterError(str(error), key) from None


def writers(parameters: Parameters, problem: Problem, document: Document) -> list[Observer]:
    source, warn = document.path, document.warnings.append
    home = source.absolute().parent
    paths = {key: path for key in KEYS if (path := exchange_path(parameters, key, home))}
    solutions = [_path(parameters, name, "solution_file", home) for name in parameters.solution_files]
    inputs = (source.name, *parameters.warm_start, *parameters.templates)
    taken = {os.path.realpath(home / name) for name in inputs}
    for key, path in (*paths.items(), *(("solution_file", path) for path in solutions)):
        if not os.access(path.parent, os.W_OK) or not path.parent.is_dir() or os.path.isdir(path):  # noqa: PTH112
            raise ParameterError(f"cannot write {path}. Name a file in a folder that exists and is writable.", key)
        if os.path.realpath(path) in taken:
            raise ParameterError(f"{path} is already in use, and would be overwritten. Choose another name.", key)
        taken.add(os.path.realpath(path))
    for key in sorted({"stats_format", "stats_lines"} & parameters.model_fields_set):
        if "stats_file" not in paths:
            raise ParameterError("this needs a `stats_file`. Add one.", key)
    stats = Stats(parameters.stats_format, problem)
    if stats.unknown:
        warn(f"the stats file has NaN for {', '.join(stats.unknown)}, since dfopt has no such figure.")
    files = {key: Rewritten(path) for key, path in paths.items() if key != "cache_file"}
    starts = {os.path.realpath(path) for path in document.inputs}
    logs = [Logs(files, problem, stats, parameters.stats_lines)] if files else []
    return [*logs, *(Solution(Rewritten(path), problem, os.path.realpath(path) in starts) for path in solutions)]
