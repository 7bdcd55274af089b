"""Loads a parameter file as a job."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from dfopt.cli.nomad.cache import read_cache
from dfopt.cli.nomad.reader import is_nomad, read_nomad
from dfopt.cli.nomad.writers import exchange_path, writers
from dfopt.cli.parameters.document import Document
from dfopt.cli.parameters.executable import cannot_find, is_file
from dfopt.cli.parameters.overrides import apply_override
from dfopt.cli.parameters.results import read_results
from dfopt.cli.parameters.schema import Parameters
from dfopt.cli.parameters.starts import complete_starts, expand_x0
from dfopt.cli.parameters.surrogate_watch import SurrogateWatch
from dfopt.cli.parameters.text import MAX_PARAMETER_BYTES, read_text
from dfopt.cli.parameters.wrapping import Wrapping
from dfopt.cli.parameters.yaml_reader import read_yaml
from dfopt.core.engine import Engine
from dfopt.core.errors import ParameterError
from dfopt.core.problem import Problem
from dfopt.core.space import Space
from dfopt.evaluators.blackboxes.command import CommandBlackbox
from dfopt.evaluators.blackboxes.surrogate import CommandSurrogate
from dfopt.evaluators.job import Job
from dfopt.evaluators.observer import Observer
from dfopt.evaluators.storage.directory import RunDirectory
from dfopt.evaluators.storage.entries import Evaluation


@dataclass(frozen=True)
class Loaded:
    parameters: Parameters
    job: Job
    blackbox: CommandBlackbox
    surrogate_blackbox: CommandBlackbox | None = None
    #: Writers of further files that the parameters ask for.
    observers: Sequence[Observer] = ()
    #: What the user should be told once, such as the NOMAD keywords that are ignored.
    warnings: Sequence[str] = ()


def load(path: Path, overrides: Sequence[str] = (), out: Path | None = None) -> Loaded:
    """Validate everything that can be validated. Nothing is run or written."""
    document = read_document(path, overrides)
    home = path.absolute().parent
    try:
        expand_x0(document, home)
        parameters = Parameters.parse(document.values)
        return _loaded(parameters, document, home, RunDirectory(out or path.with_suffix(".dfopt")))
    except ParameterError as error:
        raise document.locate(error) from None


def read_document(path: Path, overrides: Sequence[str] = ()) -> Document:
    """The keys of a YAML file, or those that a NOMAD file stands for."""
    text = read_text(path, MAX_PARAMETER_BYTES)
    document, overrides = read_nomad(path, text, overrides) if is_nomad(text) else (read_yaml(path, text), overrides)
    for override in overrides:
        apply_override(document, override)
    # An empty value asks for the default.
    unset = [key for key, value in document.values.items() if value is None and key in Parameters.model_fields]
    for key in unset:
        del document.values[key]
    return document


def _loaded(parameters: Parameters, document: Document, home: Path, directory: RunDirectory) -> Loaded:
    wrapping = Wrapping(parameters, home, directory)
    blackbox, cheap, surrogate = wrapping.blackbox(), None, None
    if parameters.surrogate is not None:
        cheap, cores = wrapping.blackbox("surrogate"), os.cpu_count() or 1
        surrogate = CommandSurrogate(cheap, cores if parameters.workers == "auto" else min(parameters.workers, cores))
    imported = _imported(parameters, wrapping.problem, home, document.warnings)
    problem = complete_starts(wrapping.problem, parameters, imported)
    Engine(problem, parameters, 1, surrogate)  # refuses settings that do not go together
    identity, files = wrapping.identity(), wrapping.checksums()
    job = Job(problem, parameters, blackbox, parameters, directory, identity, files, imported, surrogate)
    observers = writers(parameters, problem, document.path, document.warnings.append)
    observers += [SurrogateWatch(surrogate)] if surrogate else []
    return Loaded(parameters, job, blackbox, cheap, observers, document.warnings)


def _imported(parameters: Parameters, problem: Problem, home: Path, warnings: list[str]) -> list[Evaluation]:
    if parameters.count_imported and not parameters.warm_start and not parameters.cache_file:
        raise ParameterError("nothing is imported. Add `warm_start` or `cache_file`.", "count_imported")
    imported: list[Evaluation] = []
    for position, name in enumerate(parameters.warm_start):
        if not is_file(home / name):
            raise ParameterError(cannot_find(name, home), "warm_start", position)
        if not (results := read_results(home / name, problem, warnings.append)):
            warnings.append(f"{home / name} holds no result.")
        imported += results
    if (cache := exchange_path(parameters, "cache_file", home)) and is_file(cache):
        imported += read_cache(cache, problem)
    space = Space(problem) if imported else None
    if outside := sum(not space.admits(evaluation.x) for evaluation in imported) if space else 0:
        warnings.append(f"earlier results outside the bounds or off a step are not used: {outside} of {len(imported)}.")
    return [replace(evaluation, counted=True) for evaluation in imported] if parameters.count_imported else imported
