"""The geometry of linear constraints: null spaces, projections and tangent cones."""

from __future__ import annotations

import numpy as np

from dfopt.core.arrays import Indices, Mask, Matrix, Vector

NEGLIGIBLE = 1e-11


def eliminate(equations: Matrix, preference: Vector) -> tuple[Indices, Matrix]:
    """Solve `equations @ z = 0` for some variables in terms of the others, by Gauss–Jordan elimination.

    Returns the eliminated variables, and a basis of the null space with a column for each of the others.
    A pivot is the largest entry among the variables of highest `preference`. Redundant equations drop out.
    """
    work = equations[equations.any(axis=1)]
    work = work / np.abs(work).max(axis=1, keepdims=True, initial=0)
    error = np.abs(work)  # bounds what cancellation can leave in each entry
    pivots: dict[int, int] = {}
    for row in range(len(work)):
        work[np.abs(work) <= NEGLIGIBLE * error] = 0
        if work[row].any():
            pivot = pivots[row] = int(np.lexsort((np.abs(work[row]), preference, work[row] != 0))[-1])
            error[row] /= abs(work[row, pivot])
            work[row] /= work[row, pivot]
            factors = np.where(np.arange(len(work)) == row, 0, work[:, pivot])
            error = np.maximum(error, np.outer(np.abs(factors), error[row]))
            work -= np.outer(factors, work[row])
    work[np.abs(work) <= NEGLIGIBLE * error] = 0
    eliminated = np.array(list(pivots.values()), dtype=np.intp)
    basis = np.eye(len(preference))
    basis[eliminated] = -work[list(pivots)]
    return eliminated, np.delete(basis, eliminated, axis=1)


def project(z: Vector, rows: Matrix, limits: Vector, lower: Vector, upper: Vector) -> Vector | None:
    """The nearest point with `rows @ z <= limits` within the bounds, or None if there is none."""
    below, above, broken = z < lower, z > upper, rows @ z > limits
    nearest = z
    # Only the constraints that have been seen broken enter the subproblem.
    while seen := below.sum() + above.sum() + broken.sum():
        normals = np.vstack([rows[broken], axes_of(above), -axes_of(below)])
        room = np.concatenate([(limits - rows @ z)[broken], (upper - z)[above], (z - lower)[below]])
        if (step := _shortest(normals, room)) is None:
            return None
        nearest = z + step
        below, above, broken = below | (nearest < lower), above | (nearest > upper), broken | (rows @ nearest > limits)
        if below.sum() + above.sum() + broken.sum() == seen:
            break
    return nearest.clip(lower, upper)


def project_l1(z: Vector, rows: Matrix, limits: Vector, lower: Vector, upper: Vector) -> Vector | None:
    """The same in the 1-norm, by a linear program in the step's positive and negative parts."""
    from scipy.optimize import linprog

    clipped = z.clip(lower, upper)  # the way to the box is part of the way to any point in it
    if (rows @ clipped <= limits).all():
        return clipped
    room = [(0, most) for most in np.concatenate([upper - clipped, clipped - lower])]
    parts = linprog(np.ones(2 * len(z)), np.hstack([rows, -rows]), limits - rows @ clipped, bounds=room).x
    return None if parts is None else clipped + parts[: len(z)] - parts[len(z) :]


def tangent_cone(normals: Matrix) -> tuple[Matrix, Matrix]:
    """The cone `normals @ d <= 0`, as an orthonormal basis of the subspace within it, and unit rays across that.

    The subspace, its negative and the rays generate the cone (Lewis and Torczon, 2000).
    """
    # An axis that no constraint involves stays an axis.
    involved = normals.any(axis=0)
    if np.count_nonzero(normals) == len(normals):  # bounds alone
        blocked_up, blocked_down = (normals > 0).any(axis=0), (normals < 0).any(axis=0)
        return axes_of(~involved), np.vstack(
            [axes_of(blocked_down & ~blocked_up), -axes_of(blocked_up & ~blocked_down)]
        )
    _, singular, axes = np.linalg.svd(normals[:, involved])
    rank = int((singular > 1e-9 * singular[0]).sum())
    basis = axes @ axes_of(involved)
    across = normals @ basis[:rank].T
    rays = (-np.linalg.inv(across).T if rank == len(normals) else _extreme_rays(across)) @ basis[:rank]
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    return np.vstack([axes_of(~involved), basis[rank:]]), np.where(np.abs(rays) > 1e-13, rays, 0)


def _extreme_rays(normals: Matrix) -> Matrix:
    """The edges of a pointed cone with more faces than dimensions, by the double description method.

    Their number can explode, so a face adds only a few for each dimension.
    """
    from scipy.linalg import qr

    dimension = normals.shape[1]
    order = qr(normals.T, mode="economic", pivoting=True)[2]
    normals = normals[order] / np.linalg.norm(normals[order], axis=1, keepdims=True)
    rays = -np.linalg.inv(normals[:dimension]).T
    for known in range(dimension, len(normals)):
        rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        side, on_face = rays @ normals[known], (np.abs(rays @ normals[:known].T) < 1e-9).astype(float)
        outside, inside = np.flatnonzero(side > 1e-9), np.flatnonzero(side < -1e-9)
        pairs = np.argwhere(on_face[outside] @ on_face[inside].T >= dimension - 2)
        crossings = [
            side[a] * rays[b] - side[b] * rays[a]
            for a, b in zip(outside[pairs[:, 0]], inside[pairs[:, 1]], strict=True)
            if ((1 - on_face) @ (on_face[a] * on_face[b]) == 0).sum() == 2  # they are adjacent
        ]
        rays = np.vstack([rays[side <= 1e-9], *crossings])[: 10 * dimension]
    return rays


def axes_of(chosen: Mask | np.bool_) -> Matrix:
    """The chosen rows of the identity matrix."""
    axes: Matrix = (np.flatnonzero(chosen)[:, None] == np.arange(chosen.size)).astype(float)
    return axes


def _shortest(normals: Matrix, room: Vector) -> Vector | None:
    """The shortest d with `normals @ d <= room`, through its dual (Lawson and Hanson's least-distance problem)."""
    if len(normals) == 1:
        length = normals[0] @ normals[0]
        return normals[0] * room[0] / length if length else None
    from scipy.optimize import nnls

    scale = -room.min()
    if not 0 < scale < np.inf:
        return None if scale else np.zeros(normals.shape[1])
    dual, target = -np.vstack([normals.T, (room / scale).clip(max=1e100)]), np.eye(normals.shape[1] + 1)[-1]
    try:
        residual = dual @ nnls(dual, target)[0] - target
    except RuntimeError:
        return None
    return None if residual[-1] > -1e-12 else -scale * residual[:-1] / residual[-1]
