"""A whole field as the bytes of a file."""

import io

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.problem.field import Grid

RAW_TYPES = {"float32": "<f4", "float64": "<f8"}


def encoded(grid: Grid, x: Vector) -> bytes:
    cells, header = grid.enlarge(x).astype(RAW_TYPES.get(grid.spec.format, "<f8"), copy=False), io.BytesIO()
    if grid.spec.format == "npy":
        np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": grid.shape})
    return b"".join([header.getvalue(), cells.data])
