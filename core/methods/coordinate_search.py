"""Takes up the slack in a feasible design, a variable at a time, where the constraints defy a smooth model.

It is coordinate search with a step for each direction (Lucidi and Sciandrone, 2002), in the order of expected gain.
A point that gains much and breaks little is restored by whichever variable mends it most cheaply.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.methods.protocol import Context, Proposal, Record

ORIGIN = "coordinate"
EXPANSION, CONTRACTION = 2.0, 0.35
#: How far one result moves a chance of success; and the same where the step can get no shorter.
LEARNING_RATE, SHORTEST_LEARNING_RATE = 0.3, 0.9
#: The share of the way to a failure that a step may go.
WALL_APPROACH = 0.6
#: A restoration goes this many times as far as its slope asks for.
OVERSHOOT = 1.5
#: The latest evaluations that may be restored, for each variable.
RESTORABLE_POINTS = 3


class Move(NamedTuple):
    expected: float
    origin: Record
    variable: int
    length: float


class CoordinateSearch:
    """It learns from any point that differs from a best one in one variable, whoever proposed it.

    It has finished when no move is expected to gain `least_gain`.
    """

    def __init__(self, context: Context, least_gain: float) -> None:
        self._context = context
        self._least_gain = least_gain
        history, dimension = context.history, context.space.dimension
        #: Upwards and downwards along each variable: the next step, the gain for a step of 1, the chance of success.
        self._steps, self._rates = np.ones((2, dimension)), np.zeros((2, dimension))
        self._chances = np.full((2, dimension), 0.5)
        #: For each variable: the slope of each constraint, the move that showed them, and the chance of a restoration.
        self._slopes, self._spans = np.zeros((dimension, history.c.shape[1])), np.zeros(dimension)
        self._reliability = np.full(dimension, 0.5)
        self._pending: dict[bytes, Record] = {}
        self._restored: set[int] = set()
        self._best = context.best
        #: Upwards and downwards: the nearest value of each variable at which the blackbox failed.
        self._walls = np.full((2, dimension), np.inf)
        #: What the latest move was expected to gain.
        self.promise = math.inf
        self.finished = False
        for row in history.working_set().tolist():
            self._learn_from_best_points(history[row])

    def observe(self, record: Record) -> None:
        origin = self._pending.pop(record.ticket, None)
        if origin is None or origin.feasible:
            self._learn_from_best_points(record)
        elif len(moved := np.flatnonzero(record.z != origin.z)) == 1:
            self._learn_slopes(origin, record, int(moved[0]))
            self._reliability[moved] += LEARNING_RATE * (record.feasible - self._reliability[moved])
            if record is self._context.best:
                moves = np.array([record.z - self._best.z, self._best.z - record.z])
                has_paid = (moves > 0) & (self._rates > 0)
                self._steps[has_paid] = np.maximum(self._steps, EXPANSION * moves)[has_paid]
                self._chances[has_paid] = np.maximum(self._chances[has_paid], 0.5)
        self._best = self._context.best

    def propose(self) -> Proposal | None:
        context = self._context
        moves = [move for move in (*self._descents(), *self._restorations()) if move.expected > self._least_gain]
        for expected, origin, variable, length in sorted(moves, key=lambda move: -move.expected):
            if proposal := context.fresh(origin.z + length * np.eye(1, len(origin.z), variable)[0], ORIGIN):
                self._pending[proposal.ticket] = origin
                self._restored.add(origin.row)
                self.promise = expected
                return proposal
        self.finished = not self._pending
        return None

    def _room(self, z: Vector) -> Vector:
        space = self._context.space
        to_walls = self._walls - np.array([z, -z])
        room = np.minimum([space.upper - z, z - space.lower], np.where(to_walls > 0, WALL_APPROACH * to_walls, np.inf))
        return np.asarray(room * ~space.categorical)

    def _descents(self) -> Iterator[Move]:
        context, best = self._context, self._context.best
        steps = np.minimum(
            np.maximum(self._steps, context.space.finest(best.z, context.resolution)), self._room(best.z)
        )
        expected = self._chances * self._rates * steps
        for side, variable in np.argwhere(expected > 0).tolist():
            yield Move(expected[side, variable], best, variable, (1 - 2 * side) * steps[side, variable])

    def _restorations(self) -> Iterator[Move]:
        context, history, best = self._context, self._context.history, self._context.best
        rows = history.working_set()[-RESTORABLE_POINTS * len(best.z) :]
        variables = np.arange(len(best.z))
        for row in set(rows[(history.f[rows] < best.f) & history.is_informative(rows)].tolist()) - self._restored:
            record = history[row]
            needed = -OVERSHOOT * record.c[record.c > 0] / self._slopes[:, record.c > 0]
            sides = (needed[:, 0] < 0).astype(int)
            lengths = np.maximum(np.abs(needed).max(axis=1), context.space.granularity(record.z))
            can_mend = np.abs(np.sign(needed).sum(axis=1)) == needed.shape[1]
            can_mend &= lengths <= self._room(record.z)[sides, variables]
            gains = best.f - record.f + lengths * np.minimum(self._rates[sides, variables], 0)
            # The slopes hold less well over a longer move than showed them, and far from the best point.
            doubt = (1 + (lengths / self._spans) ** 2 / 4) * (1 + np.square(record.z - best.z).sum() / 4)
            expected = np.nan_to_num(can_mend * gains * self._reliability / doubt)
            variable = int(np.argmax(expected))
            yield Move(expected[variable], record, variable, (1 - 2 * sides[variable]) * lengths[variable])

    def _learn_from_best_points(self, record: Record) -> None:
        history = self._context.history
        rows = np.array([*history.first_improvements, *history.improvements], dtype=np.intp)
        rows = rows[(rows < record.row) & (np.count_nonzero(history.z[rows] != record.z, axis=1) == 1)]
        if not len(rows):
            return
        origin = history[int(rows[-1])]
        variable = int(np.flatnonzero(record.z != origin.z)[0])
        move = float(record.z[variable] - origin.z[variable])
        way, is_success = (int(move < 0), variable), record.rank < origin.rank
        self._learn_slopes(origin, record, variable)
        if record.failed:
            self._walls[way] = np.sign(move) * record.z[variable]
        is_shortest = abs(move) < 1.5 * self._context.space.granularity(origin.z)[variable]
        self._chances[way] += (is_success - self._chances[way]) * (
            SHORTEST_LEARNING_RATE if is_shortest else LEARNING_RATE
        )
        self._steps[way] = abs(move) * (EXPANSION if is_success else CONTRACTION)

    def _learn_slopes(self, origin: Record, record: Record, variable: int) -> None:
        move = float(record.z[variable] - origin.z[variable])
        known = np.logical_and(*self._context.history.known(np.array([origin.row, record.row])))
        if known[0]:
            side, rate = int(move < 0), (origin.f - record.f) / abs(move)
            self._rates[side, variable] = rate
            # Unless it is known to be worse too, the other way is taken to do the opposite.
            if self._rates[1 - side, variable] * rate >= 0 and not self._rates[1 - side, variable] < 0:
                self._rates[1 - side, variable] = -rate
        is_shown = known[1:] & ((origin.c != 0) | (record.c != 0))
        self._slopes[variable, is_shown] = ((record.c - origin.c) / move)[is_shown]
        self._spans[variable] = abs(move) if (record.c > 0).any() else max(self._spans[variable], abs(move))
