"""NOMAD 4's cache file: a header, and then `( x ) BB_EVAL_OK ( outputs )` for each point."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from dfopt.core.problem import Outputs, Problem
from dfopt.core.problem.outcome import Outcome
from dfopt.evaluators.errors import InputError
from dfopt.evaluators.store.entries import IMPORTED, Evaluation
from dfopt.evaluators.text.decoding import read_text
from dfopt.evaluators.text.numbers import read_number

#: Before NOMAD 4.2 the status had no BB_ in front, and no surrogate's evaluation followed.
POINT = re.compile(r"\s*\((?P<x>[^()]*)\)\s*(?P<status>\w+)\s*\((?P<outputs>.*?)\)(?:\s*SURROGATE_\w+\s*\(.*\))?\s*")
FAILED = ("EVAL_FAILED", "EVAL_ERROR")
MAX_LINE = 2**20


def read_cache(path: Path, problem: Problem) -> list[Evaluation]:
    return [evaluation for _, _, evaluation in cache_lines(path, problem) if evaluation is not None]


def cache_lines(path: Path, problem: Problem) -> Iterator[tuple[bytes, str, Evaluation | None]]:
    """Each point's key and line, and its evaluation if the blackbox has been run there."""
    outputs = problem.outputs
    assert outputs is not None
    try:
        lines = read_text(path).split("\n")
    except InputError as error:
        raise InputError(path, None, f"NOMAD 3's binary cache is not read, only NOMAD 4's text. ({error})") from None
    for number, line in enumerate(lines, 1):
        words = line.upper().split()
        if words[:1] == ["BB_OUTPUT_TYPE"]:
            _check_types(words[1:], outputs, path, number)
        elif match := POINT.fullmatch(line[:MAX_LINE]) if line.count("(") < 1000 else None:
            x = np.array([read_number(word) for word in match["x"].split()], dtype=float) + 0.0
            if len(x) != len(problem.variables) or not np.isfinite(x).all():
                message = f"this is not a point of {len(problem.variables)} numbers. Name this problem's own cache."
                raise InputError(path, number, message)
            outcome = _outcome(match["status"].upper().removeprefix("BB_"), match["outputs"], outputs)
            if outcome is not None and outcome.failure == "wrong output count":
                raise InputError(path, number, f"outputs: {outcome.detail}. Name this problem's own cache.")
            yield x.tobytes(), line, None if outcome is None else Evaluation(x, outcome, IMPORTED, counted=False)
        elif words and words[0] != "CACHE_HITS" and not (number == len(lines) and words[0].startswith("(")):
            # A last line that a kill has cut short is passed over.
            raise InputError(path, number, "this is not a line of NOMAD's cache. Remove it, or name another file.")


def cache_header(outputs: Outputs) -> str:
    """NOMAD knows only constraints of the form c <= 0."""
    types = [
        output.kind.upper()
        if output.kind in ("obj", "pb", "eb") and (output.lower, output.upper) == (-math.inf, 0)
        else "BBO_UNDEFINED"
        for output in outputs.items
    ]
    return f"CACHE_HITS 0\nBB_OUTPUT_TYPE {' '.join(types)}\n"


def cache_line(evaluation: Evaluation) -> str:
    outcome = evaluation.outcome
    x, values = (" ".join(map(nomad_number, numbers)) for numbers in (evaluation.x.tolist(), outcome.values))
    status = "FAILED" if outcome.failure else "OK"
    return f"( {x} ) BB_EVAL_{status} ( {values} ) SURROGATE_EVAL_NOT_STARTED ( )"


def nomad_number(value: float | str) -> str:
    return "NaN" if value != value else str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _check_types(types: list[str], outputs: Outputs, path: Path, line: int) -> None:
    if types and (len(types) != len(outputs.items) or not types[outputs.objective].startswith("OBJ")):
        kinds = " ".join(output.kind.upper() for output in outputs.items)
        message = f"its outputs are {' '.join(types):.200}, and the problem's are {kinds:.200}. Name another cache."
        raise InputError(path, line, message)


def _outcome(status: str, printed: str, outputs: Outputs) -> Outcome | None:
    if status in FAILED:
        return Outcome(failure="failed earlier", detail=f"{status} in the cache")
    if status != "EVAL_OK":
        return None
    values = (read_number(word) for word in printed.split())
    return outputs.screen(Outcome(tuple(math.nan if value is None else value for value in values)))
