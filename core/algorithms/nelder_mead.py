"""The Nelder–Mead method alone."""

from __future__ import annotations

from dfopt.core.context import Context
from dfopt.core.simplex import nelder_mead_steps
from dfopt.core.strand import Script, Steps

RESTART_SIZE = 0.1


def nelder_mead(context: Context) -> Script:
    return Script(context, _descend(context))


def _descend(context: Context) -> Steps:
    """A simplex can flatten against a bound or in a valley, so a new one is built until that gains nothing."""
    start, size = None, 1.0
    while start is None or (abs(context.best.z - start.z) > 1e3 * context.resolution).any():
        start = context.best
        yield from nelder_mead_steps(context, start, size)
        size = RESTART_SIZE
