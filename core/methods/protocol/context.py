"""What every part of an algorithm is given."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dfopt.core.arrays import Indices, Mask, Matrix, Vector
from dfopt.core.evidence import Goal, Observation
from dfopt.core.evidence.history import History, Record
from dfopt.core.evidence.means import noise_of, standard_draws, summary
from dfopt.core.evidence.observations import Design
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

    @property
    def ticket(self) -> bytes:
        """That of the record which will answer it."""
        return self.z.tobytes()


@dataclass(eq=False)
class Context:
    space: Space
    settings: Settings
    history: History
    rng: np.random.Generator
    goal: Goal[Observation]
    #: Points that the workers can take at once.
    width: int = 1
    surrogate: Surrogate | None = None
    #: What an evaluation at x will cost, if the user has said.
    cost: Callable[[Vector], float] | None = None
    #: Points asked for and not yet answered, by key.
    pending: dict[bytes, Proposal] = field(default_factory=dict)
    iterations: int = 0
    #: Whether each value is a mean over only a sample of the cases.
    is_sampled: bool = False

    @property
    def outputs(self) -> Outputs:
        """Algorithms run only once a success has told what they are."""
        assert self.goal.outputs is not None
        return self.goal.outputs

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

    def is_two_sided(self, dimension: int) -> bool:
        """Whether the first points go both ways along each variable. Residuals show the curvature without that."""
        return dimension <= MAX_TWO_SIDED_DIMENSION and not self.history.residuals

    @property
    def resolution(self) -> Vector:
        """The step along each variable below which a method has converged."""
        return (self.settings.min_frame_size or DEFAULT_MIN_FRAME_SIZE) * self.space.fineness

    def rescale(self, space: Space) -> Iterator[Record]:
        """Change to other coordinates. The history is begun again, and regains a record at each yield."""
        old = self.history
        stretch = self.space.unit / space.unit
        self.space, self.history = space, History(space.dimension, self.settings.stochastic, old.objectives.shape[1])
        self.history.stand_ins, self.history.envelopes = old.stand_ins, old.envelopes
        for key, proposal in self.pending.items():
            self.pending[key] = proposal._replace(z=space.encode(proposal.x, proposal.z * stretch))
        places = (space.encode(np.frombuffer(key), z * stretch) for key, z in zip(old, old.z, strict=True))
        return (
            self.history.add(key, z, old[row].rank, old.c[row], old.objectives[row], old.residuals.get(row))
            for row, (key, z) in enumerate(zip(old, places, strict=True))
        )

    def locate(self, z: Vector, origin: str) -> Proposal | None:
        """The point that stands for z, whether or not it is new. None if z may not be evaluated."""
        x = self.space.decode(z)
        return None if x is None else Proposal(self.space.encode(x, z), x, x.tobytes(), origin)

    def again(self, row: int, origin: str) -> Proposal:
        """A known point, to be drawn once more."""
        point = self.history.key_of(row)
        return Proposal(self.history.z[row], np.frombuffer(point), self.spare_key(point), origin)

    def spare_key(self, point: bytes) -> bytes:
        """A key of its own for a repeat, as several such may be pending."""
        return next(key for count in itertools.count() if (key := point + b"+%d" % count) not in self.pending)

    def design(self, row: int) -> Design[Observation]:
        """Under `stochastic`, all that was observed at a row that worked."""
        design = self.goal.evidence.find(self.history.key_of(row))
        assert design is not None
        return design

    def drawn_rows(self, others: Sequence[int] = ()) -> Indices:
        """The working set, these others, and each row that was repeated."""
        keys = (design.first.x.tobytes() for design, count in self.goal.evidence.repeats if count == 2)
        return np.union1d(self.history.working_set(), np.array([*others, *map(self.history.row_of, keys)], np.intp))

    def works(self, rows: Indices) -> Mask:
        """Whether each row has true values, and has not failed far more often than it has worked."""
        works = self.history.is_informative(rows)
        works[works] = [each.failures <= len(each.draws) + 1 for each in map(self.design, rows[works].tolist())]
        return works

    def summary(self, rows: Indices) -> tuple[Vector, Matrix, Matrix]:
        """For each row: its count of draws, their mean in standard form, and their sum of squares about that."""
        draws = [self.design(row).draws for row in rows.tolist()]
        counts = [len(each) for each in draws]
        return np.array(counts, float), *summary(standard_draws(self.outputs, [*itertools.chain(*draws)]), counts)

    def noise(self, latest: int = 50) -> Vector:
        """The standard deviation of each function, by this many of the latest repeats. It is 0 until there is one."""
        if not self.goal.evidence.repeats:
            return np.zeros(1 + len(self.best.c) + len(self.best.objectives[1:]))
        return noise_of(self.outputs, self.goal.evidence, latest)

    def is_new(self, proposal: Proposal) -> bool:
        return proposal.key not in self.history and proposal.key not in self.pending

    def fresh(self, z: Vector, origin: str) -> Proposal | None:
        """The point that stands for z, if it is neither evaluated nor pending."""
        proposal = self.locate(z, origin)
        return proposal if proposal is not None and self.is_new(proposal) else None

    def predict(self, points: Matrix) -> tuple[Vector, Matrix]:
        """The surrogate's f and c at each point. Both are infinite where it fails."""
        assert self.surrogate is not None
        f = np.full(len(points), np.inf)
        c = np.full((len(points), self.history.c.shape[1]), np.inf)
        decoded = {i: x for i, z in enumerate(points) if (x := self.space.decode(z)) is not None}
        for i, outcome in zip(decoded, self.surrogate(list(decoded.values())), strict=True):
            if not (outcome := self.outputs.screen(outcome)).failure:
                f[i], c[i] = self.outputs.standard_form(outcome.values)
        return f, c
