"""The lines of NOMAD's stats file."""

from __future__ import annotations

import math
import re
from collections import Counter

from dfopt.core.problem import Problem
from dfopt.evaluators.store.entries import Evaluation
from dfopt.parameters.nomad.cache import nomad_number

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
