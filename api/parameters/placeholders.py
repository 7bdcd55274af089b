"""Where each placeholder is used, and what their formats demand of the variables."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

from dfopt.core.errors import Key, ParameterError
from dfopt.core.problem import Problem, Variable
from dfopt.core.problem.families import families
from dfopt.evaluators.blackboxes.templates import Placeholder, Template, TemplateError, Value
from dfopt.evaluators.errors import InputError
from dfopt.evaluators.text.numbers import read_number
from dfopt.parameters.schema import Parameters


def parse_template(text: str, names: Collection[str], *key: str | int) -> Template:
    try:
        return Template.parse(text, names)
    except TemplateError as error:
        raise ParameterError(str(error), *key) from None


class Uses:
    def __init__(self, known: Collection[str]) -> None:
        self._families = families(known)
        self.known = {*known, *self._families}
        #: By name: each placeholder, with the template or the key that holds it.
        self._uses: dict[str, list[tuple[Placeholder, Path | Key]]] = {}

    @property
    def names(self) -> set[str]:
        return set(self._uses)

    def parse(self, text: str, *key: str | int) -> Template:
        template = parse_template(text, self.known, *key)
        self.add(template, key)
        return template

    def add(self, template: Template, holder: Path | Key) -> None:
        for placeholder in template.placeholders:
            for name in self._families.get(placeholder.name, [placeholder.name]):
                self._uses.setdefault(name, []).append((placeholder, holder))

    def fit(self, parameters: Parameters, problem: Problem) -> Problem:
        """The problem with each variable held to what all its placeholders print exactly, and checked to fit them."""
        variables = {name: self._limited(name, variable) for name, variable in problem.variables.items()}
        if problem.field is None and any(variables[name] is not problem.variables[name] for name in variables):
            limited = parameters.model_copy(update={"variables": variables, "lower": None, "upper": None})
            problem = replace(limited.build_problem(problem.outputs), formulas=problem.formulas)
        for position, (name, variable) in enumerate(problem.variables.items()):
            for placeholder, holder in self._uses.get(name, ()):
                starts = [start[position] for start in problem.starts]
                try:
                    _check(placeholder, variable, starts)
                except TemplateError as error:
                    if isinstance(holder, Path):
                        raise InputError(holder, error.line, str(error)) from None
                    raise ParameterError(str(error), *holder) from None
        return problem

    def check_constant(self, name: str, value: Value) -> None:
        for placeholder, _ in self._uses.get(name, ()):
            try:
                placeholder.fill(value)
            except TemplateError as error:
                raise ParameterError(str(error)) from None

    def _limited(self, name: str, variable: Variable) -> Variable:
        limits = {}
        for key in ("decimals", "digits") if variable.choices is None and variable.values is None else ():
            printed = [getattr(placeholder, key) for placeholder, _ in self._uses.get(name, ())]
            if given := [count for count in (getattr(variable, key), *printed) if count is not None]:
                limits[key] = min(given)
        if variable.is_whole:
            limits.pop("decimals", None)
        if limits.get("digits", 0) >= 17:  # as many as a float has
            del limits["digits"]
        return variable.model_copy(update=limits) if limits else variable


def _check(placeholder: Placeholder, variable: Variable, starts: list[float]) -> None:
    if (
        placeholder.width
        and placeholder.kind in ("", "s")
        and not (variable.is_whole or variable.is_rounded or variable.values)
    ):
        example = f"{{{{ {placeholder.name}:{placeholder.width}.{max(placeholder.width - 7, 1)}E }}}}"
        raise TemplateError(f"a real number may not fit {placeholder.text}. Write {example}.", placeholder.line)
    noun = "the choice" if variable.choices else "the value"
    for value in _telling_values(variable, starts):
        text = placeholder.fill(value)
        if (variable.choices or variable.values) and not isinstance(value, str) and read_number(text.strip()) != value:
            raise TemplateError(
                f"{placeholder.text} prints {noun} {value} as {text}. Widen it.",
                placeholder.line,
            )


def _telling_values(variable: Variable, starts: list[float]) -> Iterator[Value]:
    """Every choice, or else the widest numbers that are known."""
    if variable.choices is not None:
        yield from variable.choices
    elif variable.values is not None:
        yield from map(variable.value, variable.levels)
    else:
        yield from (variable.value(value) for value in (*starts, *variable.range) if math.isfinite(value))
