"""Models of constraints that give no slope: crashes, and outputs that only say yes or no."""

from __future__ import annotations

import numpy as np
from scipy.optimize import nnls

from dfopt.core.arrays import Matrix, Vector

MIN_MARGIN = 1e-4


def separating_plane(good: Matrix, bad: Matrix) -> tuple[Vector, float, float] | None:
    """The unit normal of the widest gap between two sets of points, and where on it the good end and the bad begin.

    The nearest points of the two convex hulls solve a non-negative least-squares problem. None if they meet.
    """
    weight = 100 * max(float(np.abs(good).max()), float(np.abs(bad).max()))
    is_bad = np.arange(len(good) + len(bad)) >= len(good)
    points = np.concatenate([-good, bad]).T
    target = np.append(np.zeros(len(points)), [weight, weight])
    try:
        shares, _ = nnls(np.vstack([points, weight * is_bad, weight * ~is_bad]), target)
    except (RuntimeError, ValueError):
        return None
    gap = points @ shares
    if not np.linalg.norm(gap) > MIN_MARGIN:
        return None
    normal = gap / np.linalg.norm(gap)
    last_good, first_bad = float((good @ normal).max()), float((bad @ normal).min())
    return (normal, last_good, first_bad) if last_good < first_bad else None
