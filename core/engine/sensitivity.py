"""Makes sure that no choice is left untried, and that no variable is taken for settled before it has been felt."""

from __future__ import annotations

import itertools

import numpy as np

from dfopt.core.arrays import Mask
from dfopt.core.evidence.history import History, differ
from dfopt.core.methods.protocol import Batch, Context, Steps

#: How far a variable that has changed no output is moved, in turn, before a run may converge.
PROBE_LENGTHS = (1.0, 10.0, 1e2, 1e4, 1e6, 1e9)
#: A wholly discrete space of up to so many points is exhausted before a run converges; and the same with a budget.
SMALL_SPACE, SMALL_SPACE_WITH_BUDGET = 2048, 50_000


def try_choices(context: Context, limit: float) -> Steps:
    """The best point with each choice that no evaluation has had, a variable at a time, up to `limit` in all."""
    for variable in np.flatnonzero(context.space.categorical).tolist():
        points = context.space.neighbours(context.best.z, variable)
        is_tried = np.isin(points[:, variable], context.history.z[:, variable])
        share = int(min(len(points), np.ceil(limit / context.space.categorical.sum())))
        yield Batch(points[~is_tried][: max(share - is_tried.sum(), 0)], "choice")


def confirm(context: Context) -> Steps:
    """What must be tried before a run has converged: every choice, and each variable until an output changes."""
    yield from try_choices(context, np.inf)
    space, history, best = context.space, context.history, context.best
    unfelt = np.flatnonzero(~felt_variables(history) & ~space.categorical).tolist()
    for reach in PROBE_LENGTHS:
        moves = [sign * reach * np.eye(1, space.dimension, i)[0] for i in unfelt for sign in (1, -1)]
        answers = yield Batch([(best.z + move).clip(space.lower, space.upper) for move in moves], "stencil")
        is_felt = [record is not None and differ(record, best) for record in answers]
        unfelt = [i for i, up, down in zip(unfelt, is_felt[::2], is_felt[1::2], strict=True) if not up and not down]


def exhaust(context: Context) -> Steps:
    """Every point of a small space that is wholly discrete, the nearest first, until one is better."""
    space, best = context.space, context.best
    limit = SMALL_SPACE_WITH_BUDGET if context.settings.max_evaluations else SMALL_SPACE
    if space.size <= limit:
        levels = [each for each in space.levels if each is not None]
        points = np.array(list(itertools.product(*levels)))
        distances = np.where(space.categorical, points != best.z, np.abs(points - best.z)).sum(axis=1)
        yield Batch(points[np.argsort(distances, kind="stable")], "remainder", lambda record: record.rank < best.rank)


def felt_variables(history: History) -> Mask:
    """Which variables have changed an output when moved alone from a point that was once the best."""
    felt = np.zeros(history.z.shape[1], dtype=bool)
    rows = np.union1d(np.arange(min(len(history), 4 * len(felt) + 20)), history.working_set())
    for origin in (history[row] for row in {*history.first_improvements, *history.improvements[-1:]}):
        for record in history.stencil(origin, rows):
            felt |= (record.z != origin.z) & differ(record, origin)
    return felt
