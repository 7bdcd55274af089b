"""Writes the history, solution, stats and cache files that NOMAD users' scripts read."""

from __future__ import annotations

import os
from pathlib import Path

from dfopt.core.errors import ParameterError
from dfopt.core.problem import Problem
from dfopt.evaluators.blackboxes.templates import SEED, TemplateError
from dfopt.evaluators.log import logger
from dfopt.evaluators.run.digest import Milestone
from dfopt.evaluators.run.result import RunResult
from dfopt.evaluators.run.run import Observer, Run
from dfopt.evaluators.store.entries import Evaluation
from dfopt.parameters.document import Document
from dfopt.parameters.nomad.cache import nomad_number
from dfopt.parameters.nomad.rewritten import Rewritten
from dfopt.parameters.nomad.stats import Stats, printed_outputs
from dfopt.parameters.placeholders import parse_template
from dfopt.parameters.results import ORIGIN
from dfopt.parameters.schema import Parameters

KEYS = ("history_file", "solution_file", "stats_file", "cache_file")


def exchange_path(parameters: Parameters, key: str, home: Path) -> Path | None:
    if (name := getattr(parameters, key)) is None:
        return None
    try:
        return home / parse_template(name, [SEED], key).fill({SEED: parameters.seed})
    except TemplateError as error:
        raise ParameterError(str(error), key) from None


def writers(parameters: Parameters, problem: Problem, document: Document) -> list[Observer]:
    source, warn = document.path, document.warnings.append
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
    files = {key: Rewritten(path) for key, path in paths.items() if key != "cache_file"}
    starts = {os.path.realpath(path) for path in document.inputs}
    is_start = "solution_file" in paths and os.path.realpath(paths["solution_file"]) in starts
    return [_Logs(files, problem, stats, parameters.stats_lines, is_start)] if files else []


class _Logs(Observer):
    def __init__(
        self, files: dict[str, Rewritten], problem: Problem, stats: Stats, stats_lines: str, is_start: bool
    ) -> None:
        #: Whether the solution file also holds the start, and so must stay.
        self._is_start = is_start
        self._files, self._problem, self._stats, self._stats_lines = files, problem, stats, stats_lines
        self._solution: list[Milestone] = []

    def began(self, run: Run) -> None:
        self._digest, improvements = run.digest, {milestone.row for milestone in run.digest.milestones}
        lines = [self._lines(each, row in improvements) for row, each in enumerate(run.digest.evaluations)]
        for key, file in self._files.items():
            if key != "solution_file":
                file.replace([each[key] for each in lines if key in each])
        self._write_solution(always=True)

    def evaluated(self, evaluation: Evaluation, log: str, log_path: Path | None) -> None:
        is_better = any(latest.row == len(self._digest.evaluations) - 1 for latest in self._digest.milestones[-1:])
        for key, line in self._lines(evaluation, is_better).items():
            self._files[key].append(line)
        self._write_solution()

    def ended(self, result: RunResult) -> None:
        self._write_solution()
        if self._is_start and not result.feasible:
            path = self._files["solution_file"].path
            logger.warning(f"{path} is no solution of this problem. It is kept only because it is the start.")
        if "stats_file" in self._files and self._stats_lines == "feasible-improvements" and not result.feasible:
            count = self._stats.evaluations
            self._files["stats_file"].append(f"no feasible solution has been found after {count} evaluations")

    def _write_solution(self, always: bool = False) -> None:
        """The best feasible point, or the front. Under noise it is the point believed best, with its mean outputs."""
        if (file := self._files.get("solution_file")) is None:
            return
        solution = [milestone for milestone in self._digest.answer if milestone.feasible]
        if always or solution != self._solution:
            self._solution = solution
            if solution:
                file.replace([self._point(milestone.observation) for milestone in solution])
            elif not self._is_start:
                file.remove()

    def _point(self, evaluation: Evaluation) -> str:
        problem = self._problem
        return " ".join(map(nomad_number, [*problem.values(evaluation.x), *printed_outputs(evaluation, problem)]))

    def _lines(self, evaluation: Evaluation, is_better: bool) -> dict[str, str]:
        """What the evaluation adds to each log."""
        violation, lines = self._digest.score(evaluation).violation, dict[str, str]()
        if evaluation.origin != ORIGIN or evaluation.counted:
            lines["history_file"] = self._point(evaluation)
            self._stats.count(evaluation, violation, is_better)
            is_shown = is_better and (violation == 0 or self._stats_lines == "improvements")
            if is_shown or self._stats_lines == "all":
                lines["stats_file"] = self._stats.line(evaluation, violation)
        return {key: line for key, line in lines.items() if key in self._files}
