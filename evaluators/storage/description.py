"""A problem as plain data, so that a run directory can be read without its parameter file."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np

from dfopt.core.problem import Output, Outputs, Problem, Variable


def describe_problem(problem: Problem) -> dict[str, Any]:
    outputs = problem.outputs
    return {
        "variables": {name: variable.model_dump(exclude_defaults=True) for name, variable in problem.variables.items()},
        "starts": [start.tolist() for start in problem.starts],
        "outputs": outputs and [asdict(output) for output in outputs.items],
        "equality_tolerance": outputs and outputs.equality_tolerance,
        "maximize": problem.maximize,
    }


def restore_problem(description: dict[str, Any]) -> Problem:
    maximize = description["maximize"]
    outputs = None
    if description["outputs"] is not None:
        items = [Output(**output) for output in description["outputs"]]
        outputs = Outputs(items, maximize, description["equality_tolerance"])
    variables = {name: Variable(**variable) for name, variable in description["variables"].items()}
    return Problem(variables, [np.array(start) for start in description["starts"]], outputs, maximize)
