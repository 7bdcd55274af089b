"""What the optimizer asks for, and what it is told."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.problem.parts import Parts
from dfopt.core.problem.runs import Constants


@dataclass(frozen=True, slots=True, eq=False)
class Request:
    """One run of the simulator, at x in the user's coordinates. `origin` names the step that proposed it."""

    number: int
    x: Vector
    origin: str
    #: Those of its case and its fidelity.
    constants: Constants = field(default_factory=dict)
    #: The objective beyond which it is of no use, once there is one.
    cutoff: float | None = None
    #: The trial whose `restart` files it begins from, or 0.
    restart: int = 0


@dataclass(frozen=True, slots=True)
class Outcome:
    """The blackbox's outputs in their declared order, or why there are none.

    `failure` is a short cause by which failures are grouped, such as "timeout"; `detail` says more.
    """

    values: tuple[float, ...] = ()
    failure: str | None = None
    detail: str = ""
    #: The residuals of all curves, one after another, before any weight.
    curves: Vector | None = field(default=None, compare=False)
    #: Whether the run was ended once it had lost. Its values are then bounds, or NaN.
    is_cut: bool = False
    #: By the position of each output that is the greatest or the least of many numbers.
    parts: Mapping[int, Parts] = field(default_factory=dict, compare=False)
    #: By name, each fitted curve at the simulator's own points: a row of places, and one of values.
    drawings: Mapping[str, Matrix] = field(default_factory=dict, compare=False)
