"""Loads a parameter file as a job."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from dfopt.cli.errors import InputError
from dfopt.cli.parameters.document import Document
from dfopt.cli.parameters.executable import checksums, find_program, split_command
from dfopt.cli.parameters.schema import Parameters
from dfopt.cli.parameters.text import read_text
from dfopt.cli.parameters.yaml_reader import parse_yaml, read_yaml
from dfopt.core.engine import Engine
from dfopt.core.errors import ParameterError
from dfopt.evaluators.blackboxes.command import CommandBlackbox
from dfopt.evaluators.job import Job
from dfopt.evaluators.observer import Observer
from dfopt.evaluators.storage.directory import RunDirectory


@dataclass(frozen=True)
class Loaded:
    parameters: Parameters
    job: Job
    #: Writers of further files that the parameters ask for.
    observers: Sequence[Observer] = ()


def load(path: Path, overrides: Sequence[str] = (), out: Path | None = None) -> Loaded:
    """Validate everything that can be validated. Nothing is run or written."""
    document = read_yaml(path, read_text(path))
    for override in overrides:
        _override(document, override)
    try:
        parameters = Parameters.parse(document.values)
        directory = RunDirectory(out or path.with_suffix(".dfopt"))
        return Loaded(parameters, _job(parameters, path.absolute().parent, directory))
    except ParameterError as error:
        raise document.locate(error) from None


def _override(document: Document, override: str) -> None:
    name, equals, text = override.partition("=")
    if not equals:
        raise InputError("--set", None, f"{override!r} has no value. Write KEY=VALUE.")
    *parents, last = name.strip().split(".")
    holder = document.values
    for parent in parents:
        holder = holder.setdefault(parent, {})
        if not isinstance(holder, dict):
            raise InputError("--set", None, f"{parent} has no keys. Set it as a whole.")
    holder[last] = parse_yaml(text, "--set", {})
    document.overridden.add([*parents, last][0])


def _job(parameters: Parameters, home: Path, directory: RunDirectory) -> Job:
    problem = parameters.problem()
    Engine(problem, parameters)  # refuses settings that do not go together
    words = split_command(parameters.command)
    launched = [find_program(words[0], home), *words[1:]]
    blackbox = CommandBlackbox(launched, home, directory.scratch, problem, parameters, directory.environment)
    identity = {"command": words, "input": parameters.input}
    return Job(problem, parameters, blackbox, parameters, directory, identity, checksums(words, home))
