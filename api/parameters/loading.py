"""Loads a parameter file as a job."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from dfopt.core.engine import Engine
from dfopt.core.errors import ParameterError
from dfopt.evaluators.blackboxes.command import CommandBlackbox
from dfopt.evaluators.blackboxes.inputs import checksums
from dfopt.evaluators.blackboxes.surrogate import CommandSurrogate
from dfopt.evaluators.job import Job
from dfopt.evaluators.run.keeping import Keeper
from dfopt.evaluators.run.observer import Observer
from dfopt.evaluators.store.directory import RunDirectory, is_kept
from dfopt.parameters.document import Document
from dfopt.parameters.imports import imported_results
from dfopt.parameters.nomad.cache_file import CacheFile
from dfopt.parameters.nomad.reader import is_nomad, read_nomad
from dfopt.parameters.nomad.writers import exchange_path, writers
from dfopt.parameters.overrides import apply_override
from dfopt.parameters.schema import Parameters
from dfopt.parameters.starts import complete_starts, expand_x0
from dfopt.parameters.surrogate_watch import SurrogateWatch
from dfopt.parameters.text import MAX_PARAMETER_BYTES, read_text
from dfopt.parameters.wrapping import Wrapping
from dfopt.parameters.yaml_reader import read_yaml
from dfopt.parameters.yaml_writer import as_yaml

SECRET = re.compile(r"\s*(env|cluster|scheduler)\b", re.IGNORECASE)
MAX_SHOWN_TEXT = 20_000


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
    cache: CacheFile | None = None


def load(path: Path, overrides: Sequence[str] = (), out: Path | None = None, same_results: bool = False) -> Loaded:
    """Validate everything that can be validated. Nothing is run or written."""
    document = read_document(path, overrides)
    home = path.absolute().parent
    written = _as_written(document)
    try:
        expand_x0(document, home)
        parameters = Parameters.parse(document.values)
        directory = RunDirectory(out or path.with_suffix(".dfopt"))
        job_keys = {
            "directory": directory,
            "same_results": same_results,
            "source": _source(path, overrides, directory) | {"text": written},
        }
        return _loaded(parameters, document, home, job_keys)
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


def _loaded(parameters: Parameters, document: Document, home: Path, job_keys: dict[str, Any]) -> Loaded:
    wrapping = Wrapping(parameters, home, job_keys["directory"], document.warnings.append)
    blackbox, cheap, surrogate = wrapping.blackbox(), None, None
    if parameters.surrogate is not None:
        cheap, cores = wrapping.blackbox("surrogate"), os.cpu_count() or 1
        surrogate = CommandSurrogate(cheap, cores if parameters.workers == "auto" else min(parameters.workers, cores))
    job_keys |= {"identity": wrapping.identity(), "inputs": wrapping.inputs(document.path), "surrogate": surrogate}
    job = Job(wrapping.problem, parameters, blackbox, parameters, **job_keys)
    path = exchange_path(parameters, "cache_file", home)
    cache = None if path is None else CacheFile(path, job)
    imported = imported_results(parameters, job, cache, document.warnings.append)
    job = replace(job, problem=complete_starts(wrapping.problem, parameters, imported), imported=imported)
    Engine(job.problem, parameters, 1, surrogate)  # refuses settings that do not go together
    observers = writers(parameters, job.problem, document)
    if parameters.keep in ("best", "all") or is_kept(job_keys["directory"].best):
        observers.append(Keeper(job_keys["directory"], parameters.keep))
    observers += filter(None, [cache, SurrogateWatch(surrogate) if surrogate else None])
    return Loaded(parameters, job, blackbox, cheap, observers, document.warnings, cache)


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
