"""The directions of probabilistic descent (Gratton, Royer, Vicente and Zhang, 2015 and 2017)."""

from __future__ import annotations

import math

import numpy as np

from dfopt.core.arrays import Matrix
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.direct_search.meshes import DOUBLING
from dfopt.core.methods.protocol import Context
from dfopt.core.settings import Settings
from dfopt.core.space.polyhedron import tangent_cone


def least_probability(settings: Settings) -> float:
    """p₀: the step tends to 0 only at a stationary point if a poll descends more often than this."""
    fall, rise = (
        -math.log(settings.contraction or DOUBLING.contraction),
        math.log(settings.expansion or DOUBLING.expansion),
    )
    return fall / (fall + rise)


def least_count(settings: Settings) -> int:
    """The fewest uniform directions that descend with a probability above p₀."""
    return math.floor(1e-9 - math.log2(1 - least_probability(settings))) + 1


def random_directions(context: Context, iteration: Iteration) -> Matrix:
    """A few feasible directions, one of which descends with a probability above p₀."""
    settings, rng, frame = context.settings, context.rng, iteration.mesh.frame_size
    normals = context.space.normals(iteration.center.z, frame)
    subspace, rays = tangent_cone(normals)
    if settings.tangent_cone in ("all", "subset"):
        directions = rng.permutation(np.vstack([subspace, -subspace, rays]))
        if settings.tangent_cone == "subset":
            directions = _enough(directions, settings)
    else:
        draws = rng.standard_normal((settings.direction_count or least_count(settings), len(subspace)))
        uniform = draws / np.linalg.norm(draws, axis=1, keepdims=True) @ subspace if len(subspace) else subspace
        directions = np.vstack([uniform, _enough(rng.permutation(rays), settings)])
    # Hemmed in on every side, the poll goes to the boundary.
    return frame * (directions if len(directions) else normals)


def _enough(generators: Matrix, settings: Settings) -> Matrix:
    return generators[: int(len(generators) * least_probability(settings)) + 1]
