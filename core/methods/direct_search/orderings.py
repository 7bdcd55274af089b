"""Orderings of a poll, by name. Each gives the positions of the points, most promising first."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dfopt.core.arrays import Indices, Matrix, Vector
from dfopt.core.evidence.history import History
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.protocol import Context, Record
from dfopt.core.models.local import LocalModel, by_promise


def by_last_success(context: Context, points: Matrix, iteration: Iteration) -> Indices:
    """By the angle to the last successful step."""
    if iteration.last_success is None:
        return np.arange(len(points))
    frame = iteration.mesh.frame_size
    steps = (points - iteration.center.z) / frame
    cosines = steps @ (iteration.last_success / frame) / np.linalg.norm(steps, axis=1)
    return np.argsort(-cosines, kind="stable")


def lexicographic(context: Context, points: Matrix, iteration: Iteration) -> Indices:
    return np.lexsort(points.T[::-1])


def cyclic(context: Context, points: Matrix, iteration: Iteration) -> Indices:
    """The lexicographic order, taken up where the last successful poll left it."""
    order = lexicographic(context, points, iteration)
    if iteration.last_success is None:
        return order
    # The directions may have changed since, so the nearest one stands for that which succeeded.
    succeeded = by_last_success(context, points[order], iteration)[0]
    return np.roll(order, -(succeeded + 1))


def shuffled(context: Context, points: Matrix, iteration: Iteration) -> Indices:
    return context.rng.permutation(len(points))


def cheapest_first(context: Context, points: Matrix, iteration: Iteration) -> Indices:
    """By the user's cost oracle (Lameynardie, 2020, section 3.4)."""
    assert context.cost is not None
    costs = [np.inf if x is None else context.cost(x) for x in map(context.space.decode, points)]
    return np.argsort(costs, kind="stable")


def farthest_first(context: Context, points: Matrix, iteration: Iteration) -> Indices:
    """The least explored direction goes first. The center, from which all are about as far, does not count."""
    from scipy.spatial.distance import cdist  # slow to import

    history, center, frame = context.history, iteration.center, iteration.mesh.frame_size
    rows = history.working_set()
    known = history.z[rows[rows != center.row]]
    gaps = cdist((points - center.z) / frame, (known - center.z) / frame).min(axis=1, initial=np.inf)
    return np.argsort(-gaps, kind="stable")


def by_model(context: Context, points: Matrix, iteration: Iteration) -> Indices:
    """By quadratic models of the objective and constraints (Conn and Le Digabel, 2013)."""
    model = LocalModel.around(context.history, iteration.center.z, iteration.mesh.frame_size)
    return by_last_success(context, points, iteration) if model is None else by_promise(*model.predict(points))


def by_surrogate(context: Context, points: Matrix, iteration: Iteration) -> Indices:
    return by_promise(*context.predict(points))


def by_simplex_gradient(context: Context, points: Matrix, iteration: Iteration) -> Indices:
    """By the angle to a simplex gradient (Custódio and Vicente, 2007)."""
    history, center, frame = context.history, iteration.center, iteration.mesh.frame_size
    gradient = simplex_gradient(history, center, history.nearest(center.z, frame, 2 * len(frame) + 1), frame)
    if gradient.any():
        iteration = replace(iteration, last_success=-frame * gradient / np.abs(gradient).max())
    return by_last_success(context, points, iteration)


def stage(center: Record) -> int:
    """What is to be lowered from this center: 0 the extreme violation, 1 the other violation, 2 the objective."""
    return 0 if center.h_extreme else 1 if center.h else 2


def simplex_gradient(history: History, center: Record, rows: Indices, scale: Vector | float = 1.0) -> Vector:
    """The least-squares slope, from the center to these rows, of what is to be lowered. It is in units of `scale`."""
    values = (history.h_extreme, history.h, history.f)[stage(center)]
    steps, rises = (history.z[rows] - center.z) / scale, values[rows] - values[center.row]
    lengths = np.linalg.norm(steps, axis=1)
    usable = (lengths > 0) & np.isfinite(rises / lengths)
    slope: Vector = np.linalg.lstsq(steps[usable] / lengths[usable, None], (rises / lengths)[usable], rcond=1e-6)[0]
    return slope


ORDERINGS: dict[str, Callable[[Context, Matrix, Iteration], Indices]] = {
    "cost": cheapest_first,
    "cyclic": cyclic,
    "distance": farthest_first,
    "last-success": by_last_success,
    "lexicographic": lexicographic,
    "model": by_model,
    "random": shuffled,
    "simplex-gradient": by_simplex_gradient,
    "surrogate": by_surrogate,
}
