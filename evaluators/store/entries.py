"""What a journal holds. A field may be added, with a default; none is ever renamed or removed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from dfopt.core.arrays import Vector
from dfopt.core.evidence import Observation
from dfopt.evaluators.store.definition import Definition

#: The newest that is read. A journal stays in format 1 while earlier releases can read it rightly.
FORMAT = 4
#: The origin of a result from elsewhere.
IMPORTED = "imported"


@dataclass(frozen=True, kw_only=True)
class Opening(Definition):
    """One invocation begins."""

    time: float
    version: str
    #: Points that the workers take at once.
    width: int = 1
    #: Whether the optimizer carries on the sequence of the invocation before, or starts warm from all evaluations.
    continues: bool = False
    #: Points whose earlier failures are withdrawn, to be evaluated again.
    retried: list[list[float]] = field(default_factory=list)
    #: Counts up when variables or outputs change; see `layouts`.
    layout: int = 0
    #: The user's word that no change so far has changed a result.
    same_results: bool = False
    #: Files whose change since the opening before is known to change none.
    unchanged: list[str] = field(default_factory=list)
    #: The parameter `file`, from the run directory; its `checksum`; and what was `set` besides.
    source: dict[str, Any] = field(default_factory=dict)
    #: Whether the caller evaluates the points; and the greatest trial that was ever handed to one.
    by_hand: bool = False
    last_asked: int = 0
    #: Whether a run may be cut short.
    may_cut: bool = False
    #: Where there are cases or fidelities, the greatest trial that was evaluated before.
    last_trial: int = 0

    @property
    def format(self) -> int:
        problem = self.problem
        if self.may_cut or "runs" in problem or any("when" in keys for keys in problem.get("variables", {}).values()):
            return 4
        if self.by_hand or any({"sigmas", "is_dated"} & output.keys() for output in problem.get("outputs") or ()):
            return 3
        is_newer = (
            self.layout
            or any({"values", "periodic"} & keys.keys() for keys in problem.get("variables", {}).values())
            or {"violation_tolerance", "keep_away"} & problem.keys()
            or isinstance(problem.get("maximize"), list)
            or "residuals" in self.identity
            or "stochastic" in self.settings
        )
        return 2 if is_newer else 1


@dataclass(frozen=True, slots=True)
class Asked:
    """A point is handed to the caller. It is pending until an evaluation has its trial. The fields are as there."""

    x: Vector
    origin: str
    trial: int
    asks: int
    time: float
    layout: int = 0
    constants: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Evaluation(Observation):
    origin: str
    #: Points are numbered from 1 as they are proposed. An imported result has 0.
    trial: int = 0
    #: How often the optimizer had been asked, in this sequence, when the answer came.
    asks: int = 0
    #: Iterations completed so far in the whole run.
    iteration: int = 0
    started: float = 0.0
    seconds: float = 0.0
    worker: int = 0
    #: Whether it is charged to the budget. Imported results are not.
    counted: bool = True
    layout: int = 0
    #: The files that have been edited since. It is journalled only for a result that was imported so.
    stale: tuple[str, ...] = ()
    #: The parts of the problem that have changed since, such as "bounds". It is never journalled, nor is the next.
    changed: tuple[str, ...] = ()
    #: Whether it lacks a constraint that was added since.
    is_partial: bool = False
    #: Under `stochastic`, what was believed when it came: the best `x`, its mean `values` and their `standard_error`.
    belief: dict[str, Any] | None = None
    #: The way in which each output is found, if this evaluation has settled that.
    found: dict[str, Any] | None = None
    #: Whether it takes the place of the earlier evaluations of its trial.
    corrects: bool = False
    #: Those of its case and its fidelity; and at a cheap one, the share of a true run that it is charged.
    constants: dict[str, Any] = field(default_factory=dict)
    share: float = 0.0

    @property
    def charge(self) -> float:
        """What it takes from the budget."""
        return self.counted and (self.share or 1)

    @property
    def key(self) -> tuple[bytes, frozenset[Any]]:
        """The same for two runs of the same point, case and fidelity."""
        return self.x.tobytes(), frozenset(self.constants.items())


@dataclass(frozen=True, slots=True)
class Closing:
    """One invocation ends, other than by being killed."""

    time: float
    #: Empty if the run only waits to be asked or told more.
    stop_reason: str
    iterations: int
    #: When a signal stopped it at once, if one did.
    signalled: float = 0.0
    #: Whether the blackbox ran, and then which of its files it wrote.
    has_watched: bool = False
    written: list[str] = field(default_factory=list)
    belief: dict[str, Any] = field(default_factory=dict)


Entry = Opening | Asked | Evaluation | Closing


def evaluations_of(entries: Sequence[Entry]) -> list[Evaluation]:
    return [entry for entry in entries if isinstance(entry, Evaluation)]


def last_opening(entries: Sequence[Entry]) -> Opening | None:
    return next((entry for entry in reversed(entries) if isinstance(entry, Opening)), None)
