"""Every key of a parameter file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from dfopt.core.problem import Outputs, Problem
from dfopt.core.problem.formulas import Formulas
from dfopt.core.problem.spec import ProblemSpec
from dfopt.core.settings import Settings
from dfopt.core.settings.declaration import AnyCase, Group, Text, as_list
from dfopt.evaluators.blackboxes.command_settings import CommandSettings
from dfopt.evaluators.blackboxes.reading.curves import Curve
from dfopt.evaluators.pool_settings import PoolSettings
from dfopt.parameters.outputs import OutputList, build_outputs


class Exchange(Group):
    """Results that come from other files, or go to them."""

    warm_start: Annotated[list[Text], BeforeValidator(as_list, json_schema_input_type=str | list[str])] = Field(
        default=[]
    )
    """Run directories, or CSV files with a column for each variable and output. Their points are not run again."""
    cache_file: Text | None = None
    """A cache in NOMAD's format. Its points are not run again, and new ones are added to it."""
    count_imported: bool = False
    """Charge the results of `warm_start` and `cache_file` to `max_evaluations`."""
    history_file: Text | None = None
    """Write each point and its outputs to this file, as NOMAD does."""
    solution_file: Text | None = None
    """Keep the best feasible point, or each of a front, and its outputs in this file, as NOMAD does."""
    stats_file: Text | None = None
    """Write a line to this file at each improvement, as NOMAD does."""
    stats_format: Text = "BBE OBJ"
    """The columns of `stats_file` in NOMAD's words, such as `BBE ( SOL ) %.3eOBJ`."""
    stats_lines: Annotated[Literal["improvements", "feasible-improvements", "all"], AnyCase] = "improvements"
    """The evaluations that get a line in `stats_file`."""


class Parameters(Exchange, PoolSettings, Settings, ProblemSpec, CommandSettings):
    """A dfopt parameter file."""

    outputs: OutputList = Field(default=["obj"], validate_default=True)
    """What the blackbox gives. Each is a type, such as `obj` or `pb`, or keys such as `{name: stress, max: 250}`."""

    def problem(self, curves: Mapping[int, Curve] | None = None) -> Problem:
        outputs = build_outputs(self.outputs, self.maximize, self.equality_tolerance, curves or {})
        problem = self.build_problem(outputs)
        texts = {output.name: spec.expr for output, spec in zip(outputs.items, self.outputs, strict=False)}
        if not self.constants and not self.derived and set(texts.values()) == {None}:
            return problem
        formulas = Formulas(problem.variables, self.constants, self.derived, texts)
        # A point that breaks one of these is never evaluated, which is what the extreme barrier stands for.
        items = [
            replace(output, kind="eb")
            if output.kind == "pb" and output.name in formulas.a_priori and not spec.barrier
            else output
            for output, spec in zip(outputs.items, self.outputs, strict=False)
        ]
        return replace(problem, outputs=Outputs(items, outputs.senses, self.equality_tolerance), formulas=formulas)
