"""Loads a parameter file as a job."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from dfopt.core.errors import ParameterError
from dfopt.evaluators.blackboxes.command import CommandBlackbox
from dfopt.evaluators.blackboxes.command_settings import CommandSettings
from dfopt.evaluators.blackboxes.inputs import Inputs, checksums
from dfopt.evaluators.blackboxes.surrogate import CommandSurrogate
from dfopt.evaluators.job import Job
from dfopt.evaluators.pool_settings import PoolSettings
from dfopt.evaluators.run.keeping import Keeper
from dfopt.evaluators.run.keeping_cases import CaseKeeper
from dfopt.evaluators.run.nomad.cache_file import CacheFile
from dfopt.evaluators.run.run import Observer
from dfopt.evaluators.run.session import Session
from dfopt.evaluators.store.definition import TOLD_BY_NAME
from dfopt.evaluators.store.directory import RunDirectory, is_kept
from dfopt.evaluators.text.decoding import MAX_PARAMETER_BYTES, read_text
from dfopt.parameters.cases import expand_cases
from dfopt.parameters.document import Document
from dfopt.parameters.imports import with_imports
from dfopt.parameters.nomad.reader import is_nomad, read_nomad
from dfopt.parameters.nomad.writers import exchange_path, writers
from dfopt.parameters.outputs import read_curves
from dfopt.parameters.overrides import apply_override
from dfopt.parameters.schema import Parameters
from dfopt.parameters.starts import expand_x0
from dfopt.parameters.wrapping import Wrapping
from dfopt.parameters.yaml_reader import read_yaml
from dfopt.parameters.yaml_writer import as_yaml

SECRET = re.compile(r"\s*(env|cluster|scheduler)\b", re.IGNORECASE)
MAX_SHOWN_TEXT = 20_000


@dataclass(frozen=True)
class Loaded:
    parameters: Parameters
    job: Job
    #: Writers of further files that the parameters ask for.
    observers: Sequence[Observer] = ()
    #: What the user should be told once, such as the NOMAD keywords that are ignored; and even under `--quiet`.
    warnings: Sequence[str] = ()
    alerts: Sequence[str] = ()

    @property
    def blackbox(self) -> CommandBlackbox:
        assert isinstance(self.job.blackbox, CommandBlackbox)
        return self.job.blackbox

    @property
    def surrogate_blackbox(self) -> CommandBlackbox | None:
        return self.job.surrogate.blackbox if isinstance(self.job.surrogate, CommandSurrogate) else None


def load(
    path: Path,
    overrides: Sequence[str] = (),
    out: Path | None = None,
    same_results: bool = False,
    fresh: bool = False,
    retry_failed: bool = False,
    by_hand: bool = False,
) -> Loaded:
    """Validate everything that can be validated. Nothing is run or written. A job `by_hand` needs no command."""
    document = read_document(path, overrides)
    home, directory = path.absolute().parent, RunDirectory(out or path.with_suffix(".dfopt"))
    source = _source(path, overrides, directory) | {"text": _as_written(document)}
    try:
        expand_x0(document, home)
        expand_cases(document, home)
        parameters = Parameters.parse(document.values)
        has_command = not by_hand or parameters.command is not None or parameters.steps is not None
        job = (_commanded if has_command else _told)(parameters, document, home, directory)
        job = replace(job, source=source, same_results=same_results, fresh=fresh, retry_failed=retry_failed)
        return _loaded(parameters, document, replace(job, blackbox=None) if by_hand else job)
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


def _commanded(parameters: Parameters, document: Document, home: Path, directory: RunDirectory) -> Job:
    wrapping = Wrapping(parameters, home, directory, document.warnings.append, document.has_case_files)
    blackbox, surrogate = wrapping.blackbox(), None
    if parameters.surrogate is not None:
        cheap, cores = wrapping.blackbox("surrogate"), os.cpu_count() or 1
        surrogate = CommandSurrogate(cheap, cores if parameters.workers == "auto" else min(parameters.workers, cores))
    identity, inputs = wrapping.identity(), wrapping.inputs(document.path)
    return Job(wrapping.problem, parameters, blackbox, parameters, directory, identity, inputs, surrogate=surrogate)


def _told(parameters: Parameters, document: Document, home: Path, directory: RunDirectory) -> Job:
    for_commands = {*CommandSettings.model_fields, *PoolSettings.model_fields} - {"constants", "derived"}
    for key in sorted(for_commands & parameters.model_fields_set):
        raise ParameterError("this says how a command is run, and there is none. Remove it, or add `command`.", key)
    problem = parameters.problem(read_curves(parameters.outputs, home, document.warnings.append))
    if problem.may_cut or (problem.formulas and problem.formulas.is_timed):
        raise ParameterError("`grows` and dfopt.seconds need a `command` to watch. Add one, or remove them.", "outputs")
    identity = {"input": TOLD_BY_NAME, "output_sources": [{"name": each.name} for each in parameters.outputs]}
    return Job(problem, parameters, None, parameters, directory, identity, Inputs(home))


def _loaded(parameters: Parameters, document: Document, job: Job) -> Loaded:
    for key in ("cache_file", "history_file", "stats_file") if job.problem.runs else ():
        if getattr(parameters, key) is not None:
            raise ParameterError("NOMAD's files have no column for a case or a fidelity. Use `dfopt export`.", key)
    path = exchange_path(parameters, "cache_file", job.inputs.home)
    cache = None if path is None else CacheFile(path, job)
    job = with_imports(job, parameters, parameters, document.warnings.append, cache.results if cache else None)
    Session(job.problem, parameters, 1, job.surrogate)  # refuses settings that do not go together
    observers = writers(parameters, job.problem, document)
    if job.blackbox and job.directory and (parameters.keep in ("best", "all") or is_kept(job.directory.best)):
        observers.append((CaseKeeper if parameters.cases else Keeper)(job.directory, parameters.keep))
    observers += [cache] if cache else []
    return Loaded(parameters, job, observers, document.warnings, cache.warnings() if cache else ())


def _as_written(document: Document) -> str:
    """For the report. A file that may hold secrets is written anew without them, and loses its comments."""
    hidden = {key: "(not saved)" for key in document.values if SECRET.match(key)}
    if hidden and any(key in document.lines for key in zip(hidden)):
        text = as_yaml(document.values | hidden)
    else:
        text = read_text(document.path, MAX_PARAMETER_BYTES)
    return text if len(text) <= MAX_SHOWN_TEXT else f"{text[:MAX_SHOWN_TEXT]}\n[the rest is not shown]"


def _source(path: Path, overrides: Sequence[str], directory: RunDirectory) -> dict[str, Any]:
    """What it takes to load the file again. The values of keys that may hold secrets are not kept."""
    kept = [secret[1].lower() + "=" if (secret := SECRET.match(text)) else text for text in overrides]
    file = os.path.relpath(path.absolute().parent.resolve() / path.name, directory.path.resolve())
    return {"file": file, "checksum": checksums([path.name], path.parent).get(path.name), "set": kept}
