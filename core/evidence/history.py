"""Every evaluation of a run, in arrays that all algorithms share."""

from __future__ import annotations

import copy
import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dfopt.core.arrays import Indices, Mask, Matrix, Rows, Vector
from dfopt.core.evidence.answer import FAILED, Score
from dfopt.core.evidence.front import Front
from dfopt.core.evidence.observations import MAX_RESIDUAL_VALUES, RECENT
from dfopt.core.evidence.penalties import Penalties, is_round
from dfopt.core.evidence.shapes import Shapes
from dfopt.core.evidence.terms import Envelopes
from dfopt.core.problem.outputs import violation

ELITE = 300
EARLIEST = 20
TELLING_ROWS = 200
NO_OBJECTIVES = np.empty(0)
#: A value this many times the size of the best one is left out of the models.
SENTINEL_RATIO = 1e10


class Record(NamedTuple):
    """One evaluation in standard form, at z in the scaled space.

    `h` is the violation of the progressive-barrier constraints, and `h_extreme` that of the extreme-barrier ones.
    A failed evaluation has all three of f, h and h_extreme infinite.
    """

    row: int
    z: Vector
    f: float
    c: Vector
    h: float
    h_extreme: float
    #: If there are several, all of them. The first is f.
    objectives: Vector = NO_OBJECTIVES
    #: The ticket of the proposal that it answers, if that was for another point.
    instead_of: bytes = b""

    @property
    def ticket(self) -> bytes:
        """By which a method knows the answer to its own proposal."""
        return self.instead_of or self.z.tobytes()

    @property
    def failed(self) -> bool:
        return self.f == math.inf

    @property
    def feasible(self) -> bool:
        return self.h == 0 and self.h_extreme == 0

    @property
    def rank(self) -> Score:
        return Score(self.h_extreme, self.h, self.f)


def differ(one: Record, other: Record) -> bool:
    return one.f != other.f or not (np.array_equal(one.c, other.c) and np.array_equal(one.objectives, other.objectives))


class History:
    """The methods' view: a row for each design, with its first draw, in the scaled space and in the order of arrival.

    It also has the points that were ruled out unrun. The constraints of a failed row are NaN.
    """

    def __init__(self, dimension: int, is_stochastic: bool = False, objectives: int = 0) -> None:
        """`objectives` is their number if there are several."""
        self._z = Rows(dimension)
        #: The two violations, and the objectives; and which of them is f.
        self._scores, self._column = Rows(2 + max(objectives, 1)), 2
        self._c = Rows(0)
        self._rows: dict[bytes, int] = {}
        self._keys: list[bytes] = []
        #: For a point that was asked for, the one that was run in its place.
        self.stand_ins: dict[bytes, bytes] = {}
        #: By row, where the objective is a sum of their squares. If they are very many, those of old rows are dropped.
        self.residuals: dict[int, Vector] = {}
        #: By row, where functions are each the greatest of many terms.
        self.envelopes: dict[int, Envelopes] = {}
        self._is_stochastic = is_stochastic
        self._begin_ranking(objectives)

    def _begin_ranking(self, objectives: int) -> None:
        self._count = objectives
        #: Its members and its times are rows.
        self.front: Front[int] = Front(objectives)
        self._elite: deque[int] = deque(maxlen=ELITE)
        self._penalties = [Penalties(self._is_stochastic) for _ in range(max(objectives, 1))]
        self._shapes: tuple[int, Shapes] | None = None
        #: The rows of the earliest best points.
        self.first_improvements: list[int] = []
        #: The first record of least rank. None until an evaluation has succeeded.
        self.best: Record | None = None
        #: Whether every evaluation that succeeded gave the same outputs.
        self.is_flat = True

    def alone(self, objective: int) -> History:
        """A view of the same rows in which this is the one objective. It must be shown each new row, by `follow`."""
        view = copy.copy(self)
        view._column += objective
        view._begin_ranking(0)
        view.envelopes = {} if objective else self.envelopes  # they are of the first objective
        return view

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[bytes]:
        return iter(self._rows)

    def __contains__(self, key: bytes) -> bool:
        return key in self._rows or self.stand_ins.get(key) in self._rows

    def __getitem__(self, row: int) -> Record:
        scores = self._scores.array[row].tolist()
        return Record(row, self.z[row], scores[self._column], self.c[row], scores[0], scores[1], self.objectives[row])

    @property
    def z(self) -> Matrix:
        return self._z.array

    @property
    def f(self) -> Vector:
        return self._scores.array[:, self._column]

    @property
    def h(self) -> Vector:
        return self._scores.array[:, 0]

    @property
    def h_extreme(self) -> Vector:
        return self._scores.array[:, 1]

    @property
    def c(self) -> Matrix:
        return self._c.array

    @property
    def objectives(self) -> Matrix:
        """It has no columns unless there are several."""
        return self._scores.array[:, 2 : 2 + self._count]

    @property
    def residual_count(self) -> int:
        """Of each row that has any."""
        return len(next(iter(self.residuals.values()), ()))

    @property
    def improvements(self) -> list[int]:
        """The rows of the latest best points, in order."""
        return list(self._elite)

    @property
    def shapes(self) -> Shapes:
        """The kinds of the constraints, as the latest rows and the best show them."""
        assert self.best is not None
        if self._shapes is None or (self._shapes[0] != len(self) and len(self.best.c)):
            rows = np.union1d(np.arange(max(0, len(self) - TELLING_ROWS), len(self)), [self.best.row])
            self._shapes = len(self), Shapes.of(self.c[rows], self.known(rows)[:, 1:])
        return self._shapes[1]

    def key_of(self, row: int) -> bytes:
        return self._keys[row]

    def find(self, key: bytes) -> Record | None:
        """The record of this point, or of the one that was run in its place."""
        row = self._rows.get(key, self._rows.get(self.stand_ins.get(key, b"")))
        return None if row is None else self[row]

    def row_of(self, key: bytes) -> int | None:
        return self._rows.get(key)

    def add(
        self,
        key: bytes,
        z: Vector,
        score: Score = FAILED,
        c: Vector | None = None,
        objectives: Vector | None = None,
        residuals: Vector | None = None,
        instead_of: bytes = b"",
    ) -> Record:
        row = self._rows[key] = len(self)
        if residuals is not None and self.residual_count in (0, len(residuals)):
            self.residuals[row] = residuals
            if len(self.residuals) * len(residuals) > MAX_RESIDUAL_VALUES and row - RECENT not in self._elite:
                self.residuals.pop(row - RECENT, None)
        if c is not None and len(c) != self.c.shape[1]:  # the first success tells how many constraints there are
            self._c.reshape(len(c))
        self._keys.append(key)
        self._z.append(z)
        self._c.append(np.nan if c is None else c)
        self._scores.append(score.f)
        self.h[row], self.h_extreme[row] = score.h, score.h_extreme
        if objectives is not None:
            self.objectives[row] = objectives
        return self.follow(row, instead_of)

    def follow(self, row: int, instead_of: bytes = b"") -> Record:
        """Let a new row take its place among the others."""
        record = self[row]._replace(c=self.c[row].copy(), instead_of=instead_of)
        if record.failed:
            return record
        for penalties, value in zip(self._penalties, record.objectives.tolist() or [record.f], strict=True):
            penalties.observe(record.z, value)
        if self._count and record.feasible:
            self.front.add(record.objectives, row, row)
        self.is_flat = self.is_flat and (self.best is None or not differ(record, self.best))
        if self.best is None or record.rank < self.best.rank:
            self.best = record
            if len(self._elite) < EARLIEST:
                self.first_improvements.append(row)
            self._elite.append(row)
        return record

    def revise_last_constraint(self, rows: Indices, values: Vector, extreme: Mask) -> None:
        """Raise it to these values in these rows. The best record changes only if it must."""
        if self.best is None:
            return
        for at in np.flatnonzero(values > self.c[rows, -1]).tolist():
            self.c[row := rows[at], -1] = values[at]
            self.h[row] = violation(self.c[row, ~extreme])
        if self.h[self.best.row] != self.best.h:
            self.best = self[int(np.lexsort((self.f, self.h, self.h_extreme))[0])]
            self._elite.append(self.best.row)

    def working_set(self) -> Indices:
        """The latest rows and the latest improvements. Looking no further keeps a proposal's cost flat."""
        first = max(0, len(self) - RECENT)
        recent = np.arange(first, len(self))
        if not first:
            return recent
        return np.concatenate([np.array([row for row in self._elite if row < first], dtype=np.intp), recent])

    def known(self, rows: Indices) -> Mask:
        """For each row, which of the objective and the constraints have true values: no failure, penalty or 1e20."""
        assert self.best is not None
        best = np.append(self.best.f, self.best.c)
        known: Mask = np.column_stack([self.f[rows], self.c[rows]]) < SENTINEL_RATIO * np.maximum(np.abs(best), 100)
        known[:, 0] &= ~self._is_penalty(rows)
        return known

    def known_objectives(self, rows: Indices) -> Mask:
        """The same, for each of several objectives."""
        values = self.objectives[rows]
        least = self.objectives[self.working_set()].min(axis=0)
        known: Mask = values < SENTINEL_RATIO * np.maximum(np.abs(least), 100)
        for column, penalties in enumerate(self._penalties):
            known[:, column] &= ~np.isin(values[:, column], [v for v in penalties.values if v > least[column]])
        return known

    def is_informative(self, rows: Indices) -> Mask:
        """Whether all of each row's values are true."""
        return np.asarray(self.known(rows).all(axis=1))

    def is_stand_in(self, rows: Indices) -> Mask:
        """Whether each row failed, or has a value that was typed rather than computed. A huge one may be true."""
        values = np.column_stack([self.f[rows], self.c[rows]])
        typed = [
            any(not math.isfinite(v) or is_round(v, 3) for v in row[~known].tolist())
            for row, known in zip(values, self.known(rows), strict=True)
        ]
        return np.asarray(np.array(typed, dtype=bool) | self._is_penalty(rows))

    def _is_penalty(self, rows: Indices) -> Mask:
        assert self.best is not None
        penalties = [value for value in self._penalties[0].values if value > self.best.f]
        return np.isin(self.f[rows], penalties) if penalties else np.zeros(len(rows), dtype=bool)

    def stencil(self, center: Record, rows: Indices) -> list[Record]:
        """Those of the rows that differ from the center in one variable."""
        return [self[row] for row in rows[(self.z[rows] != center.z).sum(axis=1) == 1].tolist()]

    def nearest(self, center: Vector, scale: Vector | float, count: int) -> Indices:
        """Up to `count` informative rows of the working set, nearest to the center first."""
        rows = self.working_set()
        rows = rows[self.is_informative(rows)]
        distance = np.square((self.z[rows] - center) / scale).sum(axis=1)
        return rows[np.argsort(distance, kind="stable")[:count]]
