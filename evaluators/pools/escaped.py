"""Brings an exception that ends the run back from another process."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Escaped:
    """An exception that is no failed evaluation, such as SystemExit. Its class may be local, so it goes by name."""

    name: tuple[str, str]
    #: The class's address, which a fork preserves.
    address: int
    arguments: tuple[Any, ...]

    @classmethod
    def of(cls, error: BaseException) -> Escaped:
        kind = type(error)
        plain = tuple(a if isinstance(a, str | int | float | None) else repr(a) for a in error.args)
        return cls((kind.__module__, kind.__qualname__), id(kind), plain)

    def rebuilt(self) -> BaseException:
        kinds = [kind for kind in _family(BaseException) if (kind.__module__, kind.__qualname__) == self.name]
        kind = max(kinds, key=lambda kind: id(kind) == self.address, default=BaseException)
        try:
            return kind(*self.arguments)
        except TypeError:
            return kind.__new__(kind, *self.arguments)


def _family(kind: type[BaseException]) -> Iterator[type[BaseException]]:
    yield kind
    for child in kind.__subclasses__():
        yield from _family(child)
