"""NOMAD's history, solution and stats files."""

from __future__ import annotations

import math
import re
from collections import Counter
from pathlib import Path

from dfopt.core.problem import Problem
from dfopt.evaluators.log import logger
from dfopt.evaluators.run.digest import Milestone
from dfopt.evaluators.run.nomad.cache import nomad_number
from dfopt.evaluators.run.nomad.rewritten import Rewritten
from dfopt.evaluators.run.result import RunResult
from dfopt.evaluators.run.run import Observer, Run
from dfopt.evaluators.store.entries import IMPORTED, Evaluation

COLUMN = re.compile(r"\\?(%-?\d{0,3}(?:\.\d{0,2})?)?([A-Za-z_]+)")
KNOWN = {"BBE", "ALGO_BBE", "EVAL", "TAG", "FEAS_BBE", "INF_BBE", "REL_SUCC", "CACHE_HITS", "ITER_NUM", "THREAD_NUM"}
KNOWN |= {"TIME", "OBJ", "CONS_H", "SOL", "BBO", "GEN_STEP"}
#: These tell of NOMAD's inner state. NaN holds their place, once for each variable in a vector.
UNKNOWN_VECTORS = {"MESH_INDEX", "MESH_SIZE", "DELTA_M", "FRAME_SIZE", "DELTA_F", "POLL_SIZE", "DELTA_P", "DIRECTION"}
UNKNOWN_VECTORS |= {"FRAME_CENTER"}
UNKNOWN = UNKNOWN_VECTORS | {"H_MAX", "PHASE_ONE_SUCC", "BLK_EVA", "BLK_SIZE", "CACHE_SIZE", "LAP", "MODEL_EVAL"}
UNKNOWN |= {"TOTAL_MODEL_EVAL", "SURROGATE_EVAL", "THREAD_ALGO", "SUCCESS_TYPE"}


def printed_outputs(evaluation: Evaluation, problem: Problem) -> tuple[float, ...]:
    """A failure has `inf` for each output, so that every line has the same columns."""
    assert problem.outputs is not None
    return (math.inf,) * len(problem.outputs.items) if evaluation.outcome.failure else evaluation.outcome.values


class Stats:
    def __init__(self, written: str, problem: Problem) -> None:
        self._problem = problem
        self._columns = [_column(word) for word in written.split()]
        self.unknown = [name for _, name in self._columns if name in UNKNOWN]
        self._counts: Counter[str] = Counter()
        self._began: float | None = None

    @property
    def evaluations(self) -> int:
        return self._counts["BBE"]

    def count(self, evaluation: Evaluation, violation: float, is_better: bool) -> None:
        self._began = self._began or evaluation.started
        self._counts.update(EVAL=1, BBE=int(evaluation.counted), REL_SUCC=int(is_better and violation == 0))
        if not evaluation.outcome.failure:
            self._counts["INF_BBE" if violation else "FEAS_BBE"] += evaluation.counted

    def line(self, evaluation: Evaluation, violation: float) -> str:
        problem, counts = self._problem, self._counts
        assert problem.outputs is not None
        outputs = printed_outputs(evaluation, problem)
        values: dict[str, list[float | str]] = {name: [counts[name]] for name in KNOWN}
        values |= {
            "ALGO_BBE": [counts["BBE"]],
            "TAG": [evaluation.trial],
            "ITER_NUM": [evaluation.iteration],
            "THREAD_NUM": [evaluation.worker],
            "TIME": [max(int(evaluation.started + evaluation.seconds - (self._began or 0)), 0)],
            "OBJ": [outputs[at] for at in problem.outputs.objectives],
            "CONS_H": [violation],
            "SOL": [*problem.values(evaluation.x)],
            "BBO": [*outputs],
            "GEN_STEP": [evaluation.origin],
        }
        for name in self.unknown:
            values[name] = [math.nan] * (len(problem.variables) if name in UNKNOWN_VECTORS else 1)
        words = (_formatted(value, style) for style, name in self._columns for value in values.get(name, [name]))
        return " ".join(words).replace(" ( ", "\t( ").replace(" ) ", " )\t")


def _column(word: str) -> tuple[str, str]:
    """A format and a name. Any other word is text, which is copied."""
    match = COLUMN.fullmatch(word)
    if match is None:
        return "", word.replace("\\%", "%")
    for style, name in ((match[1] or "", match[2]), (f"{match[1]}{match[2][0]}", match[2][1:])):
        is_valid = style == "" or re.fullmatch(r"%[-\d.]*[eEfgGdi]?", style)
        if is_valid and name.upper() in KNOWN | UNKNOWN:
            return style if style[-1:].isalpha() or not style else style + "f", name.upper()
    return "", word


def _formatted(value: float | str, style: str) -> str:
    if not style or isinstance(value, str) or not math.isfinite(value):
        return nomad_number(value)
    return style % (round(value) if style[-1] in "di" else value)


class Logs(Observer):
    """Writes the history, solution and stats files, anew at the start and then line by line."""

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
        if evaluation.origin != IMPORTED or evaluation.counted:
            lines["history_file"] = self._point(evaluation)
            self._stats.count(evaluation, violation, is_better)
            is_shown = is_better and (violation == 0 or self._stats_lines == "improvements")
            if is_shown or self._stats_lines == "all":
                lines["stats_file"] = self._stats.line(evaluation, violation)
        return {key: line for key, line in lines.items() if key in self._files}
