"""Every key of a parameter file."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from dfopt.core.problem import Outputs, Problem
from dfopt.core.problem.outputs import Kind
from dfopt.core.problem.spec import ProblemSpec
from dfopt.core.settings import Settings
from dfopt.core.settings.declaration import AnyCase
from dfopt.evaluators.blackboxes.command_settings import CommandSettings
from dfopt.evaluators.pools.settings import PoolSettings


class Parameters(PoolSettings, Settings, ProblemSpec, CommandSettings):
    """A dfopt parameter file."""

    outputs: list[Annotated[Kind, AnyCase]] = Field(default=["obj"])
    """The numbers that the blackbox prints, in order."""

    def problem(self) -> Problem:
        return self.build_problem(Outputs.of_kinds(self.outputs, self.maximize, self.equality_tolerance))
