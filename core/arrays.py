"""Names for the array types, and the one growing array that keeps a run's history."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]

#: Values are clipped here, so that sums of their squares stay finite.
HUGE = 1e100


class Rows:
    """An array that takes one row at a time, in constant amortized time."""

    def __init__(self, *row_shape: int) -> None:
        self._data = np.empty((64, *row_shape))
        self._count = 0

    def append(self, row: Any) -> None:
        if self._count == len(self._data):
            self._data = np.concatenate([self._data, np.empty_like(self._data)])
        self._data[self._count] = row
        self._count += 1

    def reshape(self, *row_shape: int) -> None:
        """The rows so far become NaN."""
        self._data = np.full((len(self._data), *row_shape), np.nan)

    @property
    def array(self) -> Matrix:
        return self._data[: self._count]
