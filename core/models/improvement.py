"""The expected improvement (Jones, Schonlau and Welch, 1998)."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from dfopt.core.arrays import Vector


def log_improvement(gaps: Vector) -> Vector:
    """Of the mean of max(gap + a standard normal number, 0). It still ranks gaps whose mean would underflow."""
    near = np.maximum(gaps, -25)
    mean = near * ndtr(near) + np.exp(-(near**2) / 2) / np.sqrt(2 * np.pi)
    return np.asarray(np.log(mean) - (gaps**2 - near**2) / 2)
