"""Writes the history, solution, stats and cache files that NOMAD users' scripts read."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from dfopt.cli.nomad.cache import cache_header, cache_line, cache_lines, nomad_number
from dfopt.cli.nomad.stats import Stats, printed_outputs
from dfopt.cli.parameters.placeholders import parse_template
from dfopt.cli.parameters.results import ORIGIN
from dfopt.cli.parameters.schema import Parameters
from dfopt.cli.parameters.starts import rank
from dfopt.cli.streams import say
from dfopt.core.errors import ParameterError
from dfopt.core.problem import Problem
from dfopt.evaluators.blackboxes.templates import SEED, TemplateError
from dfopt.evaluators.observer import Observer
from dfopt.evaluators.session import Session
from dfopt.evaluators.storage.entries import Evaluation

KEYS = ("history_file", "solution_file", "stats_file", "cache_file")


def exchange_path(parameters: Parameters, key: str, home: Path) -> Path | None:
    if (name := getattr(parameters, key)) is None:
        return None
    try:
        return home / parse_template(name, [SEED], key).fill({SEED: parameters.seed})
    except TemplateError as error:
        raise ParameterError(str(error), key) from None


def writers(parameters: Parameters, problem: Problem, source: Path, warn: Callable[[str], None]) -> list[Observer]:
    home = source.absolute().parent
    paths = {key: path for key in KEYS if (path := exchange_path(parameters, key, home))}
    inputs = (source.name, *parameters.warm_start, *parameters.templates)
    taken = {os.path.realpath(home / name) for name in inputs}
    for key, path in paths.items():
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
    files = {key: _File(path) for key, path in paths.items()}
    cache = [_Cache(files.pop("cache_file"), problem)] if "cache_file" in files else []
    return [*cache, *([_Logs(files, problem, stats, parameters.stats_lines)] if files else [])]


class _File:
    """The journal is the truth, and these files are written anew from it. So their trouble does not end a run."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._has_warned = False

    def append(self, line: str) -> None:
        self._write(self.path, "a", [line])

    def replace(self, lines: Iterable[str]) -> None:
        """In one step, so that a reader never sees half of it. A device, such as /dev/null, stays what it is."""
        target = self.path.resolve()
        is_special = target.exists() and not target.is_file()
        self._write(target if is_special else target.with_name(f".{target.name}.new"), "w", lines, target)

    def _write(self, path: Path, mode: str, lines: Iterable[str], target: Path | None = None) -> None:
        try:
            with path.open(mode, encoding="utf-8", errors="surrogateescape") as file:
                file.writelines(f"{line}\n" for line in lines)
            if target not in (None, path):
                path.replace(target)
        except OSError as error:
            if not self._has_warned:
                say(
                    f"dfopt: warning: cannot write {self.path}: {error.strerror}. The next `dfopt run` writes it whole."
                )
            self._has_warned = True


class _Logs(Observer):
    def __init__(self, files: dict[str, _File], problem: Problem, stats: Stats, stats_lines: str) -> None:
        self._files, self._problem, self._stats, self._stats_lines = files, problem, stats, stats_lines
        self._admits: Callable[[Any], bool] = bool
        self._best = (math.inf, math.inf)

    def began(self, session: Session, earlier: Sequence[Evaluation]) -> None:
        self._admits = session.engine.context.space.admits
        lines = [self._lines(evaluation) for evaluation in earlier]
        for key, file in self._files.items():
            own = [each[key] for each in lines if key in each]
            if key != "solution_file":
                file.replace(own)
            elif own:
                file.replace(own[-1:])

    def evaluated(self, evaluation: Evaluation, log: str, log_path: Path | None) -> None:
        for key, line in self._lines(evaluation).items():
            if key == "solution_file":
                self._files[key].replace([line])
            else:
                self._files[key].append(line)

    def ended(self, result: dict[str, Any]) -> None:
        if "stats_file" in self._files and self._stats_lines == "feasible-improvements" and self._best[0] > 0:
            count = self._stats.evaluations
            self._files["stats_file"].append(f"no feasible solution has been found after {count} evaluations")

    def _lines(self, evaluation: Evaluation) -> dict[str, str]:
        """What the evaluation adds to each file."""
        problem, lines = self._problem, {}
        violation, _ = standing = (math.inf, math.inf) if evaluation.outcome.failure else rank(evaluation, problem)
        if is_better := standing < self._best and self._admits(evaluation.x):
            self._best = standing
        point = " ".join(map(nomad_number, [*problem.values(evaluation.x), *printed_outputs(evaluation, problem)]))
        if is_better and violation == 0:
            lines["solution_file"] = point
        if evaluation.origin != ORIGIN or evaluation.counted:
            lines["history_file"] = point
            self._stats.count(evaluation, violation, is_better)
            is_shown = is_better and (violation == 0 or self._stats_lines == "improvements")
            if is_shown or self._stats_lines == "all":
                lines["stats_file"] = self._stats.line(evaluation, violation)
        return {key: line for key, line in lines.items() if key in self._files}


class _Cache(Observer):
    """Lines of other runs are kept as they are."""

    def __init__(self, file: _File, problem: Problem) -> None:
        self._file, self._problem = file, problem

    def began(self, session: Session, earlier: Sequence[Evaluation]) -> None:
        self._merge(earlier)

    def evaluated(self, evaluation: Evaluation, log: str, log_path: Path | None) -> None:
        self._file.append(cache_line(evaluation))

    def ended(self, result: dict[str, Any]) -> None:
        self._merge(())

    def _merge(self, evaluations: Sequence[Evaluation]) -> None:
        """Leave one line for each point. A failure that was tried again gives way to its result."""
        assert self._problem.outputs is not None
        found = list(cache_lines(self._file.path, self._problem)) if self._file.path.is_file() else []
        known = {key for key, _, evaluation in found if evaluation is not None and not evaluation.outcome.failure}
        found += [(e.x.tobytes(), cache_line(e), e) for e in evaluations if e.x.tobytes() not in known]
        lines: dict[bytes, str] = {}
        for key, line, evaluation in found:
            if key not in lines or (evaluation is not None and not evaluation.outcome.failure):
                lines[key] = line
        self._file.replace([*cache_header(self._problem.outputs).splitlines(), *lines.values()])
