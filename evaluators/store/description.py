"""A problem as plain data, so that a run directory can be read without its parameter file."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np

from dfopt.core.problem import Output, Outputs, Problem, Variable
from dfopt.core.problem.field import FieldSpec, Grid
from dfopt.core.problem.formulas import Formulas
from dfopt.core.problem.keep_away import KeepAway
from dfopt.core.problem.linear import Linear
from dfopt.core.problem.runs import Runs

PLAIN_KEYS = ("kind", "name", "lower", "upper")
RESIDUAL_KEYS = ("weight", "measured", "against")
OPTIONAL_KEYS = ("is_dated", "sigmas")


def describe_problem(problem: Problem) -> dict[str, Any]:
    outputs = problem.outputs
    description: dict[str, Any] = {
        "variables": {n: v.model_dump(exclude_defaults=True, exclude={"was"}) for n, v in problem.variables.items()},
        "starts": [start.tolist() for start in problem.starts],
        "outputs": outputs and list(map(_described, outputs.items)),
        "equality_tolerance": outputs and outputs.equality_tolerance,
        "maximize": problem.maximize,
    }
    if was := {name: variable.was for name, variable in problem.variables.items() if variable.was is not None}:
        description["was"] = was
    if outputs is not None and outputs.has_front:
        description["maximize"] = outputs.senses
    if problem.formulas is not None and problem.formulas.computed:
        description["formulas"] = problem.formulas.description()
    if problem.runs is not None:
        description["runs"] = problem.runs.description()
    if problem.violation_tolerance:
        description["violation_tolerance"] = problem.violation_tolerance
    if problem.keep_away is not None:
        description["keep_away"] = problem.keep_away.model_dump(exclude_defaults=True)
    if problem.linear is not None:
        description["linear_constraints"] = {key: part.tolist() for key, part in asdict(problem.linear).items()}
    if problem.field is not None:
        description["field"] = problem.field.spec.model_dump(exclude_defaults=True)
    return description


def _described(output: Output) -> dict[str, Any]:
    keys = [*PLAIN_KEYS, *RESIDUAL_KEYS] if output.kind == "residual" else PLAIN_KEYS
    return {key: value for key, value in vars(output).items() if key in keys or (key in OPTIONAL_KEYS and value)}


def restore_problem(description: dict[str, Any]) -> Problem:
    maximize = description["maximize"]
    outputs = None
    if description["outputs"] is not None:
        items = [Output(**output) for output in description["outputs"]]
        outputs = Outputs(items, maximize, description["equality_tolerance"])
    variables = {name: Variable(**variable) for name, variable in description["variables"].items()}
    linear = field = None
    if "linear_constraints" in description:
        linear = Linear(**{key: np.array(part) for key, part in description["linear_constraints"].items()})
    if "field" in description:
        field = Grid(FieldSpec(**description["field"]), *next(iter(variables.values())).range)
    starts, tolerance = list(map(np.array, description["starts"])), description.get("violation_tolerance", 0.0)
    keep_away = KeepAway(**description["keep_away"]) if "keep_away" in description else None
    maximize = maximize if outputs is None else outputs.maximize
    formulas = Formulas(variables, **description["formulas"]) if "formulas" in description else None
    runs = Runs.restored(description["runs"]) if "runs" in description else None
    return Problem(variables, starts, outputs, maximize, linear, field, 0, tolerance, keep_away, formulas, runs)
