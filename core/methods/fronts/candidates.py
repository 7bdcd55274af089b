"""The points among which the models choose: a short evolution from the designs of the front."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from dfopt.core.arrays import Mask, Matrix
from dfopt.core.methods.fronts.regions import Region

#: The candidates in each generation.
CANDIDATES = 50


def first_generation(region: Region, designs: Matrix, rng: np.random.Generator) -> Matrix:
    """Along the line between two neighbours; with a few variables changed, much or little; and anywhere."""
    count, margin = CANDIDATES, (region.upper - region.lower) / 10  # so that some lie on the bounds
    one, other = designs[rng.integers(len(designs), size=(2, count))]
    ranks = np.minimum(rng.integers(1, 5, count), len(designs) - 1)
    neighbours = designs[np.argsort(cdist(one, designs), axis=1, kind="stable")[np.arange(count), ranks]]
    between = one + rng.uniform(-0.5, 1, (count, 1)) * (neighbours - one)
    anywhere = region.space.random_choices(rng, rng.uniform(region.lower - margin, region.upper + margin, one.shape))
    crossed = np.where(_few_variables(one, rng), np.where(rng.random((count, 1)) < 0.7, anywhere, other), one)
    return region.allowed(np.vstack([between, crossed, _mutated(region, other, 0, rng), anywhere[: count // 2]]))


def offspring(region: Region, elite: Matrix, generation: int, rng: np.random.Generator) -> Matrix:
    """Half by mutation, and half by differential evolution. The elite come best first."""
    count = CANDIDATES // 2
    base, one, other = (elite[(len(elite) * rng.random(count) ** power).astype(int)] for power in (3, 1, 1))
    differential = base + rng.random((count, 1)) * (one - other)
    return region.allowed(np.vstack([_mutated(region, base, generation, rng), differential]))


def _mutated(region: Region, points: Matrix, generation: int, rng: np.random.Generator) -> Matrix:
    decades = rng.uniform(-2.3 - generation / 4, -0.3 - generation / 6, (len(points), 1))
    lengths = region.unit * 10**decades * rng.standard_normal(points.shape)
    moved = points + np.copysign(np.maximum(np.abs(lengths), region.space.granularity(region.center.z)), lengths)
    return np.where(_few_variables(points, rng), region.space.random_choices(rng, moved), points)


def _few_variables(points: Matrix, rng: np.random.Generator) -> Mask:
    """One or two of each point, or now and then all."""
    count, dimension = points.shape
    is_moved = rng.random(points.shape) < np.where(rng.random((count, 1)) < 0.3, 1.0, 0.7 / dimension)
    is_moved[np.arange(count), rng.integers(dimension, size=count)] = True
    return is_moved
