"""Gives a new trust region the size, shape and curvature that it would have had, had it made the history itself."""

from __future__ import annotations

import numpy as np

from dfopt.core.evidence.history import History, Record
from dfopt.core.methods.trust_region.ellipsoid import Ellipsoid
from dfopt.core.methods.trust_region.modeller import Modeller
from dfopt.core.methods.trust_region.sample_set import sample_set

#: The most evaluations that are gone through.
MAX_REHEARSED = 400
#: With many variables or constraints it is fewer, so that all their Hessians together hold no more numbers than this.
MAX_REHEARSED_CURVATURES = 3_000_000
#: A rehearsal goes through this many improvements for each variable. A point this near counts as a failed step.
REHEARSED_IMPROVEMENTS, REHEARSED_REACH = 10, 2.5


def rehearse(history: History, ellipsoid: Ellipsoid, modeller: Modeller) -> None:
    """Follow the best point through the history, taking each evaluation near it for a step."""
    rows = history.working_set()
    path = [history[row] for row in history.improvements[-REHEARSED_IMPROVEMENTS * (ellipsoid.dimension + 1) :]]
    count = min(MAX_REHEARSED, MAX_REHEARSED_CURVATURES // ((1 + history.c.shape[1]) * ellipsoid.dimension**2))
    path = [record for record in path if record.row >= path[-1].row - count]
    # Moves of one variable from one point come from a stencil, whose steps nothing had fitted to the function.
    moves = np.diff([record.z for record in path], axis=0)
    if (np.count_nonzero(moves, axis=1) >= min(2, ellipsoid.dimension)).sum() < 3 or sum(
        np.count_nonzero(record.z != path[0].z) >= min(2, ellipsoid.dimension) for record in path
    ) < 3:
        return
    center: Record = path[0]
    ellipsoid.radius = float(np.linalg.norm(path[1].z - center.z))
    for row in rows[rows > center.row].tolist():
        record = history[row]
        move, is_better = record.z - center.z, record.rank < center.rank
        length = float(np.linalg.norm(ellipsoid.coordinates(move)))
        if length > 0 and (is_better or length < REHEARSED_REACH):
            ellipsoid.radius *= min(max(length, 0.1), 10) ** 0.5
            found = sample_set(history, center, ellipsoid, rows[rows < row], fences=False)
            models = modeller.fit(found, center, ellipsoid.radius, not is_better).models
            modeller.rebase(ellipsoid.follow_curvature(models.gradient[0], models.hessian[0]))
        if is_better:
            modeller.rebase(ellipsoid.follow_path(move))
            center = record
