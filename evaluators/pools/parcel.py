"""Carries a blackbox to another process."""

from __future__ import annotations

import pickle
from collections.abc import Callable
from functools import cached_property

from dfopt.evaluators.blackboxes import Blackbox
from dfopt.evaluators.errors import RunError


class Parcel:
    """A blackbox that any pickler can send, lambdas and closures included. Within one process it is not copied."""

    def __init__(self, blackbox: Blackbox) -> None:
        self.blackbox = blackbox

    @cached_property
    def packed(self) -> bytes:
        import cloudpickle

        try:
            packed: bytes = cloudpickle.dumps(self.blackbox)
        except Exception as error:
            raise RunError(
                f"the function cannot be sent to another process: {error}. "
                "Create that object inside the function, or pass executor=ThreadPoolExecutor(N)."
            ) from None
        return packed

    def __reduce__(self) -> tuple[Callable[[bytes], Parcel], tuple[bytes]]:
        return unpack, (self.packed,)


def unpack(packed: bytes) -> Parcel:
    return Parcel(pickle.loads(packed))
