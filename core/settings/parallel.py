"""How many points are evaluated at once."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from dfopt.core.settings.declaration import AnyCase, Count, Group

MAX_WORKERS = 10_000
MAX_BLOCK_SIZE = 10_000


class Parallel(Group):
    workers: Annotated[Count, Field(le=MAX_WORKERS)] | Annotated[Literal["auto"], AnyCase] = 1
    """Blackbox processes at once, or `auto` for one a core. A simulator may not be safe to run twice at once.
    With `scheduler` or `cluster`, all of the cluster's workers are used unless this is a number."""
    block_size: Annotated[Count, Field(le=MAX_BLOCK_SIZE)] = 1
    """Points handed to one worker at a time."""
    cost: Annotated[str, Field(min_length=1)] | None = None
    """An expression of the variables that is in proportion to an evaluation's time or cost. Blocks are packed by it,
    and `ordering: cost` polls the cheapest point first."""
    schedule: Annotated[Literal["async", "sync"], AnyCase] = "async"
    """`async` feeds a free worker at once. With `sync`, the same seed and workers give the same run."""
