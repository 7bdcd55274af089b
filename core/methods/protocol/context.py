"""What every part of an algorithm is given."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.evidence.draws import Draws
from dfopt.core.evidence.history import History, Record
from dfopt.core.problem import Outputs
from dfopt.core.problem.outcome import Outcome
from dfopt.core.settings import Settings
from dfopt.core.space import Space

DEFAULT_MIN_FRAME_SIZE = 1e-9
#: Up to this dimension the first points go both ways along each variable, which shows their scales.
MAX_TWO_SIDED_DIMENSION = 50

#: A cheap, repeatable stand-in for the blackbox: outcomes for points in the user's coordinates.
Surrogate = Callable[[Sequence[Vector]], Sequence[Outcome]]


class Proposal(NamedTuple):
    """A point that may be evaluated: z in the scaled space, x in the user's, and the key that identifies it."""

    z: Vector
    x: Vector
    key: bytes
    origin: str


@dataclass(eq=False)
class Context:
    space: Space
    settings: Settings
    history: History
    rng: np.random.Generator
    #: None until the first answer has told what the outputs are.
    outputs: Outputs | None
    #: Points that the workers can take at once.
    width: int = 1
    surrogate: Surrogate | None = None
    #: What an evaluation at x will cost, if the user has said.
    cost: Callable[[Vector], float] | None = None
    #: Points asked for and not yet answered, by key.
    pending: dict[bytes, Proposal] = field(default_factory=dict)
    iterations: int = 0
    #: Used only under `stochastic`.
    draws: Draws = field(default_factory=Draws)

    @property
    def design_rows(self) -> list[int]:
        """Those of the front; or, while nothing is feasible, that of the best point."""
        return self.history.front.members or [self.best.row]

    @property
    def best(self) -> Record:
        """The best record. Algorithms run only once there is one."""
        assert self.history.best is not None
        return self.history.best

    @property
    def fills_workers(self) -> bool:
        """Whether a worker that the published method would leave idle is given a further point."""
        return self.settings.schedule == "async" or self.settings.algorithm == "auto"

    @property
    def may_restart(self) -> bool:
        """Only with a budget to spend, and no precision at which the user asked to stop."""
        return self.settings.has_budget and self.settings.min_frame_size is None

    @property
    def is_two_sided(self) -> bool:
        """Whether the first points go both ways along each variable. Residuals show the curvature without that."""
        return self.space.dimension <= MAX_TWO_SIDED_DIMENSION and not self.history.residuals

    @property
    def resolution(self) -> Vector:
        """The step along each variable below which a method has converged."""
        return (self.settings.min_frame_size or DEFAULT_MIN_FRAME_SIZE) * self.space.fineness

    def rescale(self, first_steps: Vector) -> Iterator[Record]:
        """Change to a space with these first steps. The history is begun again, and regains a record at each yield."""
        old, space = self.history, self.space.with_first_steps(first_steps, self.settings.min_frame_size is not None)
        stretch = self.space.unit / space.unit
        self.space, self.history = space, History(space.dimension, self.settings.stochastic, old.objectives.shape[1])
        for key, proposal in self.pending.items():
            self.pending[key] = proposal._replace(z=space.encode(proposal.x, proposal.z * stretch))
        return (
            self.history.add(
                key, space.encode(np.frombuffer(key), old.z[row] * stretch), *old[row][2:], old.residuals.get(row)
            )
            for row, key in enumerate(old)
        )

    def locate(self, z: Vector, origin: str) -> Proposal | None:
        """The point that stands for z, whether or not it is new. None if z may not be evaluated."""
        x = self.space.decode(z)
        return None if x is None else Proposal(self.space.encode(x, z), x, x.tobytes(), origin)

    def again(self, row: int, origin: str) -> Proposal:
        """A known point, to be drawn once more. Its key is its own, as several such may be pending."""
        point = self.history.key_of(row)
        keys = (point + b"+%d" % count for count in itertools.count())
        return Proposal(
            self.history.z[row], np.frombuffer(point), next(k for k in keys if k not in self.pending), origin
        )

    def is_new(self, proposal: Proposal) -> bool:
        return proposal.key not in self.history and proposal.key not in self.pending

    def fresh(self, z: Vector, origin: str) -> Proposal | None:
        """The point that stands for z, if it is neither evaluated nor pending."""
        proposal = self.locate(z, origin)
        return proposal if proposal is not None and self.is_new(proposal) else None

    def predict(self, points: Matrix) -> tuple[Vector, Matrix]:
        """The surrogate's f and c at each point. Both are infinite where it fails."""
        assert self.surrogate is not None and self.outputs is not None
        f = np.full(len(points), np.inf)
        c = np.full((len(points), self.history.c.shape[1]), np.inf)
        decoded = {i: x for i, z in enumerate(points) if (x := self.space.decode(z)) is not None}
        for i, outcome in zip(decoded, self.surrogate(list(decoded.values())), strict=True):
            if not self.outputs.screen(outcome).failure:
                f[i], c[i] = self.outputs.standard_form(outcome.values)
        return f, c
