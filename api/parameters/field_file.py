"""A whole field in a binary file, as a start."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.errors import ParameterError
from dfopt.core.problem.field import FieldSpec, Grid
from dfopt.evaluators.blackboxes.binary_field import RAW_TYPES
from dfopt.evaluators.errors import InputError

#: By how much a float32 may have been rounded past a bound.
ROUNDING = 1e-6


def is_binary(path: Path) -> bool:
    return path.suffix.lower()[1:] in ("npy", *RAW_TYPES)


def coarse_start(path: Path, values: dict[str, Any]) -> list[float]:
    """The mean of each coarse cell. Millions of cells would take too long to check one by one, as those of `x0` are."""
    try:
        grid = Grid(FieldSpec.parse(values["field"]), -np.inf, np.inf)
    except ParameterError:
        return [0.0]  # the fault is reported at its own line, before the start is looked at
    cells = _read(path, grid)
    if not np.isfinite(cells).all():
        raise InputError(path, None, "some cells are not finite numbers. Give each a value.")
    means = grid.reduce(cells)
    for bound in (values.get("lower"), values.get("upper")):
        if isinstance(bound, int | float):
            means[np.isclose(means, bound, rtol=ROUNDING, atol=0)] = bound
    return list(means.tolist())


def _read(path: Path, grid: Grid) -> Vector:
    kind = path.suffix.lower()[1:]
    try:
        cells = np.lib.format.open_memmap(path, "r") if kind == "npy" else np.memmap(path, RAW_TYPES[kind], "r")
    except (OSError, ValueError) as error:
        raise InputError(
            path, None, f"it cannot be read as {kind}: {str(error).rstrip('.')}. Write it again."
        ) from None
    if cells.dtype.kind not in "fiu":
        raise InputError(path, None, f"it holds {cells.dtype}. Save real numbers.")
    if cells.shape not in (grid.shape, (grid.size,)):
        message = f"its shape is {list(cells.shape)}, and the field's is {list(grid.shape)}. Save the whole field."
        raise InputError(path, None, message)
    return np.asarray(cells, dtype=float).ravel()
