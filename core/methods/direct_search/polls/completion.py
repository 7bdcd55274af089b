"""The last direction of an n + 1 poll, chosen by models (Audet, Ianni, Le Digabel and Tribes, 2014)."""

from __future__ import annotations

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.protocol import Context
from dfopt.core.models.local import LocalModel, by_promise

CANDIDATES = 200
#: Keeps the direction away from the faces of the cone, where the set would barely span positively.
LEAST_WEIGHT = 0.05


def completing_step(context: Context, iteration: Iteration, steps: Matrix) -> Vector:
    """The most promising step on the mesh that is a strictly negative combination of the first n of `steps`.

    The last of `steps` is one such, and stands if no other is predicted to be better.
    """
    mesh, center, frame = iteration.mesh, iteration.center.z, iteration.mesh.frame_size
    model = LocalModel.around(context.history, center, frame)
    basis = steps[:-1] / frame
    if model is None or np.linalg.matrix_rank(basis) < len(basis):
        step: Vector = steps[-1]
        return step
    weights = LEAST_WEIGHT + context.rng.random((CANDIDATES, len(basis))) ** 2
    lengths = context.rng.uniform(0.25, 1, (CANDIDATES, 1))
    candidates = mesh.round(lengths * mesh.steps(-weights @ basis))
    is_negative = (np.linalg.solve(basis.T, (candidates / frame).T) < -1e-9).all(axis=0)
    candidates = np.concatenate([steps[-1:], candidates[is_negative]])
    best: Vector = candidates[by_promise(*model.predict(center + candidates))[0]]
    return best
