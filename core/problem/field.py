"""Search-space reduction (Diouane, 2014, chapter 7): a coarse grid of variables stands for a field of many values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from dfopt.core.arrays import Indices, Matrix, Vector
from dfopt.core.errors import ParameterError
from dfopt.core.settings.declaration import AnyCase, Count, Group, Number

MAX_CELLS = 20_000_000
MAX_COARSE_CELLS = 2_000

Shape = Count | Annotated[list[Count], Field(min_length=1, max_length=3)]


class FieldSpec(Group):
    shape: Shape
    """The number of cells along each of the field's one, two or three axes. The last axis varies fastest."""
    coarse: Shape
    """The number of coarse cells along each axis. Each is one variable: the mean of the cells that it covers."""
    smoothing: Annotated[Literal["cosine", "none"], AnyCase] = "cosine"
    """`cosine` gives the smooth field with those means. With `none`, each cell copies its coarse cell."""
    start: Number | None = None
    """A uniform first field, in place of `x0`. The default is the middle of the bounds."""
    format: Annotated[Literal["text", "npy", "float32", "float64"], AnyCase] = "text"
    """How the field is written for a command. `npy` is NumPy's file, of float64 in the field's shape. `float32` and
    `float64` are raw and little-endian. With any but `text`, the best field is saved as a file of its own."""


class Grid:
    """Enlarges coarse values to the whole field, which is then clipped to the bounds."""

    def __init__(self, spec: FieldSpec, lower: float, upper: float) -> None:
        self.spec = spec
        self.shape, self.coarse = (tuple(s) if isinstance(s, list) else (s,) for s in (spec.shape, spec.coarse))
        self.size = math.prod(self.shape)
        self._bounds = lower, upper
        if len(self.coarse) != len(self.shape) or any(n > cells for n, cells in self._axes()):
            message = f"give a size for each axis of {list(self.shape)}, and no larger than that axis."
            raise ParameterError(message, "field", "coarse")
        if self.size > MAX_CELLS:
            raise ParameterError(f"a field has at most {MAX_CELLS:,} cells. Use a coarser grid.", "field", "shape")
        if math.prod(self.coarse) > MAX_COARSE_CELLS:
            raise ParameterError(f"at most {MAX_COARSE_CELLS:,} coarse cells can be searched.", "field", "coarse")
        self._edges = [np.arange(count + 1) * cells // count for count, cells in self._axes()]
        self._amplitudes = [np.linalg.inv(_mean_cosines(edges)).astype(float) for edges in self._edges]

    @property
    def names(self) -> list[str]:
        return ["cell_" + "_".join(str(i + 1) for i in index) for index in np.ndindex(*self.coarse)]

    @property
    def binary_suffix(self) -> str | None:
        """That of its files. None if it is written as text."""
        return None if self.spec.format == "text" else f".{self.spec.format}"

    def identity(self) -> dict[str, Any]:
        """All that decides the field for given coarse values."""
        identity = {"shape": self.shape, "coarse": self.coarse, "smoothing": self.spec.smoothing}
        return identity if self.spec.smoothing == "none" else identity | {"clipped to": str(list(self._bounds))}

    def enlarge(self, x: Vector) -> Vector:
        """The whole field, flat."""
        values = x.reshape(self.coarse)
        for axis, edges in enumerate(self._edges):
            if self.spec.smoothing == "none":
                values = values.repeat(np.diff(edges), axis)
            else:
                values = _smooth(values.swapaxes(axis, -1), self._amplitudes[axis], edges[-1]).swapaxes(axis, -1)
        field: Vector = values.ravel().clip(*self._bounds)
        return field

    def reduce(self, field: Sequence[float] | Vector) -> Vector:
        """The mean of each coarse cell."""
        values = np.reshape(field, self.shape)
        for axis, edges in enumerate(self._edges):
            values = (np.add.reduceat(values, edges[:-1], axis).swapaxes(axis, -1) / np.diff(edges)).swapaxes(axis, -1)
        means: Vector = values.ravel().clip(np.min(field), np.max(field))  # rounding must not cross a bound
        return means

    def _axes(self) -> list[tuple[int, int]]:
        return list(zip(self.coarse, self.shape, strict=True))


def _mean_cosines(edges: Indices) -> Matrix:
    """The mean of cos(π j (i + ½) / N) over the cells i of each coarse cell, with a column for each frequency j."""
    angles = np.pi * np.arange(1, len(edges) - 1) / edges[-1]
    sums = np.diff(np.sin(np.outer(edges, angles)), axis=0) / (2 * np.sin(angles / 2))
    return np.column_stack([np.ones(len(sums)), sums / np.diff(edges)[:, None]])


def _smooth(means: Matrix, amplitudes: Matrix, cells: int) -> Matrix:
    """The sum of the lowest cosines that has these means along the last axis."""
    from scipy.fft import dct

    level = means[..., :1]  # taken out, so that a uniform field stays exactly uniform
    spectrum = (means - level) @ amplitudes.T
    spectrum[..., 1:] /= 2
    smooth: Matrix = level + dct(spectrum, type=3, n=cells)
    return smooth
