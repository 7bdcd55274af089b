"""Every draw at each point of a blackbox with random noise. The history holds only the first."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

import numpy as np

from dfopt.core.arrays import Indices, Matrix, Vector
from dfopt.core.evidence.history import History

HUGE = 1e100
#: The origins of a point that is drawn again: to learn, and to estimate the answer.
REPEAT, CONFIRMATION = "repeat", "confirmation"


class Draws:
    """By row of the history. A draw is the objective and then the constraints."""

    def __init__(self) -> None:
        #: All evaluations, first draws and failures included.
        self.total = 0
        #: The outputs of each draw that worked, as the blackbox gave them.
        self.outputs: dict[int, list[Sequence[float]]] = {}
        #: Of the rows that were repeated.
        self.repeated: dict[int, list[Vector]] = {}
        self.failures: dict[int, int] = {}
        #: By how much the latest repeats differed from the draw before.
        self.differences: deque[Vector] = deque(maxlen=50)

    def count(self, row: int) -> int:
        """Of a row that worked."""
        return len(self.repeated[row]) if row in self.repeated else 1

    def repeat(self, history: History, row: int, draw: Vector) -> None:
        earlier = self.repeated.setdefault(row, [np.append(history.f[row], history.c[row]).clip(-HUGE, HUGE)])
        earlier.append(draw.clip(-HUGE, HUGE))
        self.differences.append(np.abs(earlier[-1] - earlier[-2]))

    def summary(self, history: History, rows: Indices) -> tuple[Vector, Matrix, Matrix]:
        """For each row: its count of draws, their mean, and their sum of squares about that."""
        means = np.column_stack([history.f[rows], history.c[rows]]).clip(-HUGE, HUGE)
        counts, squares = np.ones(len(rows)), np.zeros_like(means)
        for at, row in enumerate(rows.tolist()):
            if row in self.repeated:
                draws = np.array(self.repeated[row])
                counts[at], means[at] = len(draws), draws[0] + (draws - draws[0]).mean(axis=0)
                squares[at] = np.square(draws - means[at]).sum(axis=0)
        return counts, means, squares

    def noise(self, latest: int) -> Vector:
        """The standard deviation of each function, by this many of the latest repeats. There must be one."""
        return np.asarray(np.sqrt(np.square(np.array(self.differences)[-latest:]).mean(axis=0) / 2))
