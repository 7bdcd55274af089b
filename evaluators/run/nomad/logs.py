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

COLUMN = re.compile(r"\\?(%-?\d{0,3}(?:\.\d{0,2})?)?((?<![A-Za-z_])[A-Za-z_]+(?!\w))")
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
        self._columns = [_pieces(word) for word in written.split()]
        self.unknown = [name for word in self._columns for _, name in word if name in UNKNOWN]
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
        words = (
            "".join(" ".join(_formatted(value, style) for value in values.get(name, [name])) for style, name in word)
            for word in self._columns
        )
        return " ".join(words).replace(" ( ", "\t( ").replace(" ) ", " )\t")


def _pieces(word: str) -> list[tuple[str, str]]:
    """Each is a format and a name, or else text, which is copied. A name may touch signs, as in `$OBJ$`."""
    pieces, done = [], 0
    for match in COLUMN.finditer(word):
        for style, name in ((match[1] or "", match[2]), (f"{match[1]}{match[2][0]}", match[2][1:])):
            is_valid = style == "" or re.fullmatch(r"%[-\d.]*[eEfgGdi]?", style)
            is_meant = name.isupper() or match[0] == word  # `time=` is a label
            if is_valid and is_meant and name.upper() in KNOWN | UNKNOWN:
                style = style if style[-1:].isalpha() or not style else style + "f"
                pieces += [("", word[done : match.start()].replace("\\%", "%")), (style, name.upper())]
                done = match.end()
                break
    return [*pieces, ("", word[done:].replace("\\%", "%"))]


def _formatted(value: float | str, style: str) -> str:
    if not style or isinstance(value, str) or not math.isfinite(value):
        return nomad_number(value)
    return style % (round(value) if style[-1] in "di" else value)


def _point(evaluation: Evaluation, problem: Problem) -> str:
    return " ".join(map(nomad_number, [*problem.values(evaluation.x), *printed_outputs(evaluation, problem)]))


class Solution(Observer):
    """Keeps the best feasible point, or the front. Under noise it is the point believed best, with its mean outputs."""

    def __init__(self, file: Rewritten, problem: Problem, is_start: bool) -> None:
        #: Whether the file also holds the start, and so must stay.
        self._is_start = is_start
        self._file, self._problem = file, problem
        self._solution: list[Milestone] | None = None

    def began(self, run: Run) -> None:
        self._digest, self._solution = run.digest, None
        self._write()

    def evaluated(self, evaluation: Evaluation, log: str, log_path: Path | None) -> None:
        self._write()

    def ended(self, result: RunResult) -> None:
        self._write()
        if self._is_start and not result.feasible:
            logger.warning(
                f"{self._file.path} is no solution of this problem. It is kept only because it is the start."
            )

    def _write(self) -> None:
        solution = [milestone for milestone in self._digest.answer if milestone.feasible]
        if solution != self._solution:
            self._solution = solution
            if solution:
                self._file.replace([_point(milestone.observation, self._problem) for milestone in solution])
            elif not self._is_start:
                self._file.remove()


class Logs(Observer):
    """Writes the history and stats files, anew at the start and then line by line."""

    def __init__(self, files: dict[str, Rewritten], problem: Problem, stats: Stats, stats_lines: str) -> None:
        self._files, self._problem, self._stats, self._stats_lines = files, problem, stats, stats_lines
        #: The stats line of each point that may be on the front in the end.
        self._candidates: dict[bytes, str] = {}

    def began(self, run: Run) -> None:
        self._digest, improvements = run.digest, {milestone.row for milestone in run.digest.milestones}
        lines = [self._lines(each, row in improvements) for row, each in enumerate(run.digest.evaluations)]
        for key, file in self._files.items():
            file.replace([each[key] for each in lines if key in each])

    def evaluated(self, evaluation: Evaluation, log: str, log_path: Path | None) -> None:
        is_better = any(latest.row == len(self._digest.evaluations) - 1 for latest in self._digest.milestones[-1:])
        for key, line in self._lines(evaluation, is_better).items():
            self._files[key].append(line)

    def ended(self, result: RunResult) -> None:
        if self._stats_lines == "front":
            answer = [each.observation for each in self._digest.answer if each.feasible]
            lines = (self._candidates.get(each.x.tobytes()) or self._stats.line(each, 0.0) for each in answer)
            self._files["stats_file"].replace(lines)
        if self._stats_lines == "feasible-improvements" and not result.feasible:
            count = self._stats.evaluations
            self._files["stats_file"].append(f"no feasible solution has been found after {count} evaluations")

    def _lines(self, evaluation: Evaluation, is_better: bool) -> dict[str, str]:
        """What the evaluation adds to each log."""
        violation, lines = self._digest.score(evaluation).violation, dict[str, str]()
        if evaluation.origin != IMPORTED or evaluation.counted:
            lines["history_file"] = _point(evaluation, self._problem)
            self._stats.count(evaluation, violation, is_better)
            is_shown = is_better and (violation == 0 or self._stats_lines == "improvements")
            if is_shown or self._stats_lines == "all":
                lines["stats_file"] = self._stats.line(evaluation, violation)
                if self._stats_lines == "front":
                    self._candidates[evaluation.x.tobytes()] = lines["stats_file"]
        return {key: line for key, line in lines.items() if key in self._files}
