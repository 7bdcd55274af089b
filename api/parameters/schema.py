"""Every key of a parameter file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pydantic import Field
from pydantic.json_schema import GenerateJsonSchema

from dfopt.core.errors import ParameterError
from dfopt.core.problem import Outputs, Problem
from dfopt.core.problem.formulas import Formulas
from dfopt.core.problem.runs import Constants
from dfopt.core.problem.spec import ProblemSpec
from dfopt.core.settings import Settings
from dfopt.evaluators.blackboxes.command_settings import CommandSettings
from dfopt.evaluators.pool_settings import PoolSettings
from dfopt.evaluators.text.curves import Curve
from dfopt.parameters.exchange import Exchange
from dfopt.parameters.outputs import OutputList, build_outputs


class Parameters(Exchange, PoolSettings, Settings, ProblemSpec, CommandSettings):
    """A dfopt parameter file."""

    outputs: OutputList = Field(default=["obj"], validate_default=True)
    """The numbers that the program gives. Each is a set of keys such as `{name: stress, max: 250}`, or just a type such
    as `obj`."""

    @property
    def default_constants(self) -> Constants:
        return self.constants

    def problem(self, curves: Mapping[int, Curve] | None = None) -> Problem:
        outputs = build_outputs(self.outputs, self.maximize, self.equality_tolerance, curves or {})
        problem = self.build_problem(outputs)
        texts = {output.name: spec.expr for output, spec in zip(outputs.items, self.outputs, strict=False)}
        if not self.constants and not self.derived and problem.runs is None and set(texts.values()) == {None}:
            return problem
        formulas = Formulas(problem.variables, self.constants, self.derived, texts, _varying(problem))
        # A point that breaks one of these is never evaluated, which is what the extreme barrier stands for.
        items = [
            replace(output, kind="eb")
            if output.kind == "pb" and output.name in formulas.a_priori and not spec.barrier
            else output
            for output, spec in zip(outputs.items, self.outputs, strict=False)
        ]
        return replace(problem, outputs=Outputs(items, outputs.senses, self.equality_tolerance), formulas=formulas)


def _varying(problem: Problem) -> dict[str, bool]:
    """The constants of cases and of the fidelity, and whether each is ever text."""
    if (runs := problem.runs) is None:
        return {}
    values = {name: [case.constants[name] for case in runs.cases] for name in runs.cases[0].constants}
    for name in runs.names:
        key = ("cases", 0, name) if name in values else ("fidelity", "name")
        if name in problem.variables or not name.isidentifier():
            fault = "a variable has this name" if name in problem.variables else "a name has only letters, digits and _"
            raise ParameterError(f"{fault}. Rename it.", *key)
    values |= {runs.fidelity.name: runs.fidelity.values} if runs.fidelity else {}
    return {name: any(isinstance(value, str) for value in each) for name, each in values.items()}


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def json_schema() -> dict[str, Any]:
    """That of a parameter file, for editors."""
    schema = Parameters.model_json_schema(schema_generator=_Generator)
    for key in ("x0", "cases"):  # a file is read before the keys are validated
        schema["properties"][key]["anyOf"].insert(0, {"type": "string"})
    return {"$schema": _Generator.schema_dialect, **schema, "title": "dfopt parameter file"}
