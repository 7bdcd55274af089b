"""Keeps linear algebra to one thread while the optimizer works: the cores are the blackbox's, and replay is exact."""

from __future__ import annotations

import functools
import sys
from typing import Any

from threadpoolctl import ThreadpoolController


class OneThread:
    """A context manager. It is entered twice for each evaluation, so it is leaner than threadpoolctl's own."""

    def __enter__(self) -> None:
        libraries = _libraries("scipy.linalg" in sys.modules)
        self._threaded = [(library, count) for library in libraries if (count := library.get_num_threads()) != 1]
        for library, _ in self._threaded:
            library.set_num_threads(1)

    def __exit__(self, *_: object) -> None:
        for library, count in self._threaded:
            library.set_num_threads(count)


@functools.cache
def _libraries(_has_scipy: bool) -> list[Any]:
    """Looked up again once SciPy is imported, which brings a library of its own."""
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)
