"""Keeps linear algebra to one thread while the optimizer works: the cores are the blackbox's, and replay is exact."""

from __future__ import annotations

import functools
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController


@contextmanager
def one_thread() -> Iterator[None]:
    libraries = _libraries("scipy.linalg" in sys.modules)
    threaded = [(library, count) for library in libraries if (count := library.get_num_threads()) != 1]
    for library, _ in threaded:
        library.set_num_threads(1)
    try:
        yield
    finally:
        for library, count in threaded:
            library.set_num_threads(count)


@functools.cache
def _libraries(_has_scipy: bool) -> list[Any]:
    """Looked up again once SciPy is imported, which brings a library of its own."""
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)
