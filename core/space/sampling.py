"""Space-filling samples."""

from __future__ import annotations

import numpy as np

from dfopt.core.arrays import Matrix, Vector

#: Hit-and-run takes so many steps for each variable, within these limits.
STEPS_PER_VARIABLE, STEPS = 40, (100, 2000)


def latin_hypercube(rng: np.random.Generator, lower: Vector, upper: Vector, count: int) -> Matrix:
    """`count` points with one in each of `count` equal slices of every variable's range."""
    # scipy.stats.qmc would do, but importing it takes longer than a whole short run.
    slices = rng.permuted(np.tile(np.arange(count), (len(lower), 1)), axis=1).T
    points: Matrix = lower + (upper - lower) * (slices + rng.random(slices.shape)) / count
    return points


def spread_evenly(rng: np.random.Generator, seeds: Matrix, rows: Matrix, limits: Vector) -> Matrix:
    """Points that are uniform where `rows @ z <= limits`, from as many that lie there, by hit-and-run (Smith, 1984).

    Each moves along the line between two of the seeds, so that a thin region is crossed as fast as a round one.
    """
    points: Matrix = (seeds + seeds.mean(axis=0)) / 2  # off the faces
    for _ in range(int(np.clip(STEPS_PER_VARIABLE * seeds.shape[1], *STEPS))):
        ways = rng.permutation(seeds) - rng.permutation(seeds)
        rates, room = ways @ rows.T, np.maximum(limits - points @ rows.T, 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            ahead, behind = (
                np.where(sign * rates > 1e-12, room / np.abs(rates), np.inf).min(axis=1) for sign in (1, -1)
            )
            lengths = rng.random(len(points)) * (ahead + behind) - behind
        points += np.nan_to_num(lengths, posinf=0, neginf=0)[:, None] * ways
    return points
