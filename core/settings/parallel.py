"""How many points are evaluated at once."""

from __future__ import annotations

from typing import Annotated, Literal

from dfopt.core.settings.declaration import AnyCase, Count, Group


class Parallel(Group):
    workers: Count | Annotated[Literal["auto"], AnyCase] = 1
    """Blackbox processes at once, or `auto` for one a core. A simulator may not be safe to run twice at once."""
    block_size: Count = 1
    """Points handed to one worker at a time."""
    schedule: Annotated[Literal["async", "sync"], AnyCase] = "async"
    """`async` feeds a free worker at once. With `sync`, the same seed and workers give the same run."""
