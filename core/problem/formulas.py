"""Named constants, values that are derived from the variables, and outputs that are computed from others."""

from __future__ import annotations

import graphlib
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from dfopt.core.errors import Key, ParameterError, suggestion
from dfopt.core.problem.expression import NAME, NUMBERS, SECONDS, WORKER, Expression, ExpressionError, Value
from dfopt.core.problem.runs import Constants
from dfopt.core.problem.variable import Variable


class Formulas:
    """`outputs` has the name of each output in order, with its expression if it has one.

    The `varying` constants are given anew with each run. Each is marked if it is ever text.
    """

    def __init__(
        self,
        variables: Mapping[str, Variable],
        constants: Constants,
        derived: Mapping[str, str],
        outputs: Mapping[str, str | None],
        varying: Mapping[str, bool] | None = None,
    ) -> None:
        self._varying = dict(varying or {})
        self.constants = {name: value for name, value in constants.items() if name not in self._varying}
        self._variables, self._outputs = variables, list(outputs)
        for key, names, taken in (
            ("constants", constants, {*variables}),
            ("derived", derived, {*variables, *constants, *self._varying}),
        ):
            for name in names:
                if name in taken or not NAME.fullmatch(name) or not name.replace("_", "a").isalnum():
                    problem = "this name is taken" if name in taken else "a name has only letters, digits and _"
                    raise ParameterError(f"{problem}. Rename it.", key, name)
        self._inputs = {*variables, *constants, *derived, *self._varying, WORKER, SECONDS}
        keys: dict[str, Key] = {name: ("derived", name) for name in derived}
        self.derived = self._ordered({name: self.parsed(text, keys[name]) for name, text in derived.items()}, keys)
        #: An output that only reports the input of its name is no second meaning of that name.
        self._reports = {name for name, text in outputs.items() if text and text.strip() == name} & self._inputs
        keys = {name: ("outputs", at, "expr") for at, name in enumerate(outputs)}
        computed = {
            name: self.parsed(text, keys[name], outputs.keys() - {name} if name in self._inputs else outputs)
            for name, text in outputs.items()
            if text is not None
        }
        self.computed = self._ordered(computed, keys, self._inputs)
        for name in (name for name, each in self.derived.items() if SECONDS in each.names):
            raise ParameterError(f"{SECONDS} is not known before the simulator runs. Use `expr`.", "derived", name)
        for name in (name for name, each in computed.items() if WORKER in self.sources_of(each.names)):
            raise ParameterError(f"a result must not depend on {WORKER}. Remove it.", *keys[name])
        #: The computed outputs that need nothing from the simulator.
        self.a_priori: list[str] = []
        for name, expression in self.computed.items():
            is_of_a_run = self.sources_of(expression.names) & {*self._varying, SECONDS}
            if not is_of_a_run and not expression.names & outputs.keys() - self._inputs - set(self.a_priori):
                self.a_priori.append(name)

    @property
    def is_timed(self) -> bool:
        return any(SECONDS in expression.names for expression in self.computed.values())

    def sources_of(self, names: Iterable[str]) -> set[str]:
        """These names, and all from which they are derived."""
        found = set(names)
        for name in reversed(self.derived):
            found |= self.derived[name].names if name in found else set()
        return found

    def inputs(self, point: Sequence[Any], varying: Constants | None = None) -> dict[str, Any]:
        """Each variable, constant and derived value; but for those that need a varying constant which is not given."""
        values: dict[str, Any] = {**dict(zip(self._variables, point, strict=True)), **self.constants, **(varying or {})}
        for name, expression in self.derived.items():
            if not expression.names & self._inputs <= values.keys():
                continue
            values[name] = _value(name, expression, values)
            if not math.isfinite(values[name]):
                raise ExpressionError(f"{name} is {values[name]}.")
        return values

    def completed(
        self, point: Sequence[Any], outputs: Sequence[float] | None = None, varying: Constants | None = None
    ) -> tuple[float, ...]:
        """The outputs with the computed ones filled in. With none, all but those known a priori are NaN."""
        values = list(outputs or [math.nan] * (len(self._outputs) + 1))
        inputs = self.inputs(point, varying)
        if outputs and not {*self._varying, *[SECONDS] * self.is_timed} <= inputs.keys():
            raise ExpressionError("this run is of no present case, or was not timed.")
        known = dict(zip(self._outputs, values, strict=False)) | inputs  # a sum of squares may follow
        for name in self.computed if outputs else self.a_priori:
            values[self._outputs.index(name)] = value = float(_value(name, self.computed[name], known))
            known[name] = inputs.get(name, value)
        return tuple(values)

    def description(self) -> dict[str, Any]:
        """Its arguments after the variables, as plain data."""
        derived = {name: expression.text for name, expression in self.derived.items()}
        outputs = {name: self.computed[name].text if name in self.computed else None for name in self._outputs}
        varying = {"varying": self._varying} if self._varying else {}
        return {"constants": self.constants, "derived": derived, "outputs": outputs} | varying

    def parsed(self, text: str, key: Key, outputs: Iterable[str] = ()) -> Expression:
        """An expression of the inputs, and of these outputs."""
        known = self._inputs | set(outputs)
        try:
            expression = Expression(text)
            for name in sorted(expression.names):
                if name in self._inputs and name in outputs and name not in self._reports:
                    raise ExpressionError(f"an output and an input are both named {name}. Rename one.")
                if name in self._outputs and name not in known:
                    raise ExpressionError(
                        f"{name} is an output, and is not known before the simulator runs. Use `expr`."
                    )
                if name not in known and name not in NUMBERS:
                    raise ExpressionError(f"nothing is named {name:.80}.{suggestion(name, known) or ' Define it.'}")
                if name in self._variables and str in map(type, self._variables[name].choices or ()):
                    raise ExpressionError(f"the choices of {name} are not all numbers. Remove it.")
                if self._varying.get(name) or isinstance(self.constants.get(name), str):
                    raise ExpressionError(f"{name} is text, and no number. Remove it.")
            numbers = {name: value for name, value in self.constants.items() if not isinstance(value, str)}
            expression.try_out(numbers, known - self.constants.keys())
        except ExpressionError as error:
            raise ParameterError(str(error), *key) from None
        return expression

    @staticmethod
    def _ordered(
        expressions: dict[str, Expression], keys: Mapping[str, Key], hidden: Iterable[str] = ()
    ) -> dict[str, Expression]:
        """Each after those that it needs. A name in `hidden` stands for something else."""
        needs = {name: sorted(each.names & expressions.keys() - set(hidden)) for name, each in expressions.items()}
        try:
            return {name: expressions[name] for name in graphlib.TopologicalSorter(needs).static_order()}
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            raise ParameterError(f"{' needs '.join(circle):.300}. Break the circle.", *keys[circle[0]]) from None


def _value(name: str, expression: Expression, values: Mapping[str, Any]) -> Value:
    try:
        return expression(values)
    except ExpressionError as error:
        raise ExpressionError(f"{name}: {error}") from None
