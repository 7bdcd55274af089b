"""Values of variables that are given on the command line, as `NAME=VALUE`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from dfopt.core.arrays import Vector
from dfopt.core.errors import ParameterError, suggestion
from dfopt.core.problem import Problem
from dfopt.core.problem.starts import given_start
from dfopt.evaluators.errors import InputError


def assignments(problem: Problem, written: Sequence[str], flag: str) -> Iterator[tuple[str, str]]:
    seen = set()
    for text in written:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals or not value:
            raise InputError(flag, None, f"{text!r:.200} is not NAME=VALUE. Write a variable's name, then =.")
        if name not in problem.variables:
            is_constant = problem.formulas is not None and name in problem.formulas.constants
            remedy = f" Use --set constants.{name}={value}." if is_constant else suggestion(name, problem.variables)
            raise InputError(flag, None, f"no variable is named {name:.80}.{remedy or ' Name one of the file.'}")
        if name in seen:
            raise InputError(flag, None, f"{name} is given twice. Remove one.")
        seen.add(name)
        yield name, value


def point_at(problem: Problem, values: Mapping[str, str | float], flag: str, is_linear: bool = True) -> Vector:
    """The start, with these changes. With `is_linear`, it must also meet the linear constraints."""
    point = dict(zip(problem.variables, problem.values(problem.starts[0]), strict=True)) | dict(values)
    try:
        x = given_start(problem.variables, problem.linear if is_linear else None, list(point.values()))
    except ParameterError as error:
        raise InputError(flag, None, error.message) from None
    return problem.settled(x)
