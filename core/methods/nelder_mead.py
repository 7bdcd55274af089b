"""The simplex method of Nelder and Mead (1965), with the coefficients of Gao and Han (2012)."""

from __future__ import annotations

from collections.abc import Generator

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.methods.protocol import Answers, Batch, Context, Record, Script, Steps

ORIGIN = "nelder-mead"
RESTART_SIZE = 0.1


def nelder_mead(context: Context) -> Script:
    return Script(context, _descend(context))


def _descend(context: Context) -> Steps:
    """A simplex can flatten against a bound or in a valley, so a new one is built until that gains nothing."""
    start, size = None, 1.0
    while start is None or (abs(context.best.z - start.z) > 1e3 * context.resolution).any():
        start = context.best
        yield from nelder_mead_steps(context, start, size)
        size = RESTART_SIZE


def nelder_mead_steps(context: Context, start: Record, size: float) -> Steps:
    """Descend from a simplex with edges of this size along the variables, until it has shrunk to a point."""
    space = context.space
    edges = np.diag(np.maximum(size, space.granularity(start.z)))
    edges[~space.contains(start.z + edges) & (start.z - space.lower > space.upper - start.z)] *= -1
    vertices = [start, *(answer or start for answer in (yield Batch(start.z + edges, ORIGIN)))]
    while True:
        spread = np.ptp([vertex.z for vertex in vertices], axis=0)
        if (spread <= np.maximum(context.resolution, 1e-14 * np.abs(vertices[0].z))).all():
            return
        context.iterations += 1
        if not (yield from reflect(context, vertices)):
            best = vertices[0]
            shrunk = best.z + (1 - 1 / max(space.dimension, 2)) * (_corners(vertices[1:]) - best.z)
            answers = yield Batch(shrunk, ORIGIN)
            # Rounding to steps can leave a vertex where it was; it then joins the best.
            pairs = zip(answers, vertices[1:], strict=True)
            vertices[1:] = [best if new is None or new.row == old.row else new for new, old in pairs]


def reflect(context: Context, vertices: list[Record]) -> Generator[Batch, Answers, bool]:
    """Sort the vertices, and replace the worst by a reflection, an expansion or a contraction. False if none will do.

    Records are compared by rank, as in Audet and Tribes (2018), which covers constraints and failures.
    """
    vertices.sort(key=lambda vertex: vertex.rank)
    dimension = max(len(vertices) - 1, 2)
    centroid = _corners(vertices[:-1]).mean(axis=0)
    contraction = 0.75 - 1 / (2 * dimension)
    lengths = np.array([1, 1 + 2 / dimension, contraction, -contraction])
    reflected, expanded, outside, inside = candidates = centroid + np.outer(lengths, centroid - vertices[-1].z)
    if context.width > 1 and context.fills_workers:  # whichever is needed next is then known already
        yield Batch(candidates[: context.width], ORIGIN, _never)
    new = yield from _evaluate(reflected)
    if new is not None and new.rank < vertices[0].rank:
        further = yield from _evaluate(expanded)
        new = further if further is not None and further.rank < new.rank else new
    elif new is None or new.rank >= vertices[-2].rank:
        to_beat = new if new is not None and new.rank < vertices[-1].rank else vertices[-1]
        new = yield from _evaluate(inside if to_beat is vertices[-1] else outside)
        if new is None or new.rank >= to_beat.rank:
            return False
    vertices[-1] = new
    return True


def _evaluate(z: Vector) -> Generator[Batch, Answers, Record | None]:
    return (yield Batch([z], ORIGIN, _never))[0]


def _never(_: Record) -> bool:
    """As a search, the simplex goes on past a success: a new one would have lost its shape."""
    return False


def _corners(vertices: list[Record]) -> Matrix:
    return np.array([vertex.z for vertex in vertices])
