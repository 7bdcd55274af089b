"""How many points are evaluated at once."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from dfopt.core.settings.declaration import AnyCase, Count, Group

MAX_WORKERS = 10_000
MAX_BLOCK_SIZE = 10_000


class Parallel(Group):
    workers: Annotated[Count, Field(le=MAX_WORKERS)] | Annotated[Literal["auto"], AnyCase] = 1
    """How many evaluations run at once. `auto` means one for each core. Check first that your simulator can run twice
    at once. With `scheduler` or `cluster`, all of the cluster's workers are used unless you give a number."""
    block_size: Annotated[Count, Field(le=MAX_BLOCK_SIZE)] = 1
    """How many points are handed to one worker at a time. That saves time if the program is slow to start."""
    cost: Annotated[str, Field(min_length=1)] | None = None
    """A formula of the variables that grows in proportion to an evaluation's time. It is used to share out blocks
    evenly, and by `ordering: cost`."""
    schedule: Annotated[Literal["async", "sync"], AnyCase] = "async"
    """With `async`, a free worker gets a new point at once. With `sync`, the workers go in rounds, so that the same
    seed gives the same run."""
