"""Lagrange multipliers from slopes that are known only so well."""

from __future__ import annotations

import numpy as np

from dfopt.core.arrays import Mask, Matrix, Vector

#: A multiplier is known if its standard deviation is below this share of it.
VAGUE = 0.07
DRAWS = 64
#: With slopes of length 1, limits that differ by less than this cannot be told apart.
DEGENERATE = 1e-3


def multipliers(slopes: Matrix, deviations: Matrix, is_held: Mask) -> Vector:
    """The objective's change for a unit of each active constraint, and then of each variable that `is_held`; or NaN.

    The first row of `slopes` is the objective's, and the others are the constraints'.
    """
    count, unknown = len(slopes) - 1, np.full(len(slopes) - 1 + int(is_held.sum()), np.nan)
    free, deviations = slopes[:, ~is_held], np.nan_to_num(deviations, nan=1e100, posinf=1e100)
    if not np.isfinite(slopes).all() or count > free.shape[1]:
        return unknown
    lengths = np.linalg.norm(free[1:], axis=1, keepdims=True) + 1e-300
    if count and np.linalg.svd(free[1:] / lengths, compute_uv=False)[-1] < DEGENERATE:
        return unknown
    found, left = _solved(slopes, is_held, lengths)
    # At an optimum nothing is left of the objective's slope. What is left shows how far off one the point may be.
    deviations = deviations + left * np.eye(len(slopes), 1)
    noises = np.random.default_rng(0).standard_normal((DRAWS, *slopes.shape))
    misses = np.array([_solved(slopes + deviations * noise, is_held, lengths)[0] - found for noise in noises])
    return np.where(np.sqrt(np.square(misses).mean(axis=0)) <= VAGUE * np.abs(found), found, unknown)


def _solved(slopes: Matrix, is_held: Mask, lengths: Matrix) -> tuple[Vector, float]:
    scaled = (slopes[1:, ~is_held] / lengths).T.clip(-1e100, 1e100)
    weights = np.linalg.lstsq(scaled, slopes[0, ~is_held])[0] / lengths[:, 0]
    rest = slopes[0] - weights @ slopes[1:]
    return np.append(weights, rest[is_held]), float(np.linalg.norm(rest[~is_held]))
