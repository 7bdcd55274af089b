"""What real simulators do to exact values. Each is the same whenever a point is run again."""

from __future__ import annotations

import zlib
from collections.abc import Callable

import numpy as np


def _rounded(digits: int) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    return lambda values, x: np.array([float(f"{value:.{digits}g}") for value in values])


def _rippled(values: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Smooth at a fine enough scale, so that slopes there are sharp and wrong."""
    phases = 1e4 * np.log(np.abs(values) + 1e-300) + np.arange(len(values))
    return values * (1 + 0.003 * np.sin(phases))


def _jittered(values: np.ndarray, x: np.ndarray) -> np.ndarray:
    return values * (1 + 0.003 * np.random.default_rng(zlib.crc32(x.tobytes())).standard_normal(len(values)))


ROUGHNESS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "exact": lambda values, x: values,
    "six digits": _rounded(6),
    "three digits": _rounded(3),
    "ripple": _rippled,
    "jitter": _jittered,
}
