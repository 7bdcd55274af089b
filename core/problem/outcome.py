"""What the optimizer asks for, and what it is told."""

from __future__ import annotations

from dataclasses import dataclass, field

from dfopt.core.arrays import Vector


@dataclass(frozen=True, slots=True, eq=False)
class Request:
    """One run of the simulator, at x in the user's coordinates. `origin` names the step that proposed it."""

    number: int
    x: Vector
    origin: str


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
