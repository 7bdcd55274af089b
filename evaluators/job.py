"""Everything that a run is made of."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from dfopt.core.arrays import Vector
from dfopt.core.methods.protocol import Surrogate
from dfopt.core.problem import Problem
from dfopt.core.settings import Settings
from dfopt.evaluators.blackboxes import Blackbox
from dfopt.evaluators.blackboxes.command import CommandBlackbox
from dfopt.evaluators.blackboxes.inputs import Inputs
from dfopt.evaluators.blackboxes.templates import CUTOFF
from dfopt.evaluators.pool_settings import PoolSettings
from dfopt.evaluators.store.directory import RunDirectory
from dfopt.evaluators.store.entries import Evaluation


@dataclass(frozen=True)
class Job:
    problem: Problem
    settings: Settings
    #: None if the caller evaluates the points, and tells their results.
    blackbox: Blackbox | None = None
    pool_settings: PoolSettings = field(default_factory=PoolSettings)
    #: None keeps the run in memory alone.
    directory: RunDirectory | None = None
    #: What says, as plain data, which blackbox this is. If it changes, old evaluations no longer count.
    identity: Mapping[str, Any] = field(default_factory=dict)
    #: The blackbox's files. If one changes, earlier results are marked as stale.
    inputs: Inputs = field(default_factory=Inputs)
    #: Results from elsewhere. Those that the journal lacks are added to it.
    imported: Sequence[Evaluation] = ()
    surrogate: Surrogate | None = None
    #: Whether the old run is set aside; and whether its failures are withdrawn, and evaluated again.
    fresh: bool = False
    retry_failed: bool = False
    #: As in `Opening`.
    same_results: bool = False
    source: Mapping[str, Any] = field(default_factory=dict)
    #: If set, just these points are evaluated, whatever the budget.
    sweep: Sequence[Vector] | None = None

    @property
    def command(self) -> CommandBlackbox | None:
        return self.blackbox if isinstance(self.blackbox, CommandBlackbox) else None

    @property
    def may_cut(self) -> bool:
        """A sweep is asked for its values, however poor."""
        if (command := self.command) is None or self.settings.stochastic or self.sweep is not None:
            return False
        return self.problem.may_cut or CUTOFF in command.invocation.names
