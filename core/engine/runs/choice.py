"""Chooses how the runs of a design are paid for."""

from __future__ import annotations

from collections.abc import Sequence

from dfopt.core.engine.ask_tell import Engine
from dfopt.core.engine.runs.every_case import EveryCase
from dfopt.core.errors import ParameterError
from dfopt.core.methods.protocol import Surrogate
from dfopt.core.problem import Problem
from dfopt.core.registry import load
from dfopt.core.settings import Settings


def make_engine(
    problem: Problem, settings: Settings, width: int, surrogate: Surrogate | None, costs: Sequence[float]
) -> Engine | EveryCase:
    """`costs` has what a run costs at each fidelity."""
    if problem.runs is None:
        return Engine(problem, settings, width, surrogate)
    if surrogate is not None:
        raise ParameterError("this knows no case and no level. State the cheap model by `fidelity`.", "surrogate")
    needs_truth = {
        "`stochastic`": settings.stochastic,
        "several objectives": problem.front_objectives,
        "`keep_away`": problem.keep_away,
    }
    if (reason := next(filter(needs_truth.get, needs_truth), None)) is None:
        screening: EveryCase = load(__package__, "screening:Screening")(problem, settings, width, costs)
        return screening
    if problem.runs.fidelity is not None:
        raise ParameterError(f"with {reason}, every design needs its true run. Remove one of the two.", "fidelity")
    return EveryCase(problem, settings, width)
