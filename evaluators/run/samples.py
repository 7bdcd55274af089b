"""`initial_samples`: draws them, and leaves out as many as earlier evaluations have paid for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.problem import Problem
from dfopt.core.problem.spec import ProblemSpec
from dfopt.core.settings import Settings
from dfopt.core.space import Space
from dfopt.core.space.sampling import latin_hypercube, spread_evenly
from dfopt.evaluators.store.entries import Evaluation

#: First steps from the start to which a sample reaches, along a variable with no bound.
REACH = 10.0


def hypercube(problem: Problem, size: int, rng: np.random.Generator) -> list[Vector]:
    space = Space(problem)
    lower, upper = space.box(np.zeros(space.dimension), REACH)
    points = latin_hypercube(rng, lower, upper, size)
    if len(space.rows) and not (points @ space.rows.T <= space.limits).all():  # the nearest points would lie on faces
        tied = space.rows.any(axis=0)
        more = latin_hypercube(rng, lower, upper, max(2 * int(tied.sum()) + 20 - size, 1))
        seeds, axes = np.array([space.project(z) for z in (*points, *more)])[:, tied], np.eye(tied.sum())
        sides = np.maximum(upper[tied], seeds.max(axis=0)), -np.minimum(lower[tied], seeds.min(axis=0))
        rows, limits = np.vstack([space.rows[:, tied], axes, -axes]), np.concatenate([space.limits, *sides])
        points[:, tied] = spread_evenly(rng, seeds, rows, limits)[:size]
    return [x for z in points if (x := space.decode(z)) is not None]


def with_samples(problem: Problem, spec: ProblemSpec, seed: int, best_imported: Vector | None = None) -> Problem:
    """If the user gave no start, the best imported point or else the first sample takes the default's place."""
    starts = list(problem.starts) if spec.has_start else [] if best_imported is None else [best_imported]
    size = spec.initial_samples
    samples = hypercube(problem, size, np.random.default_rng([seed, size])) if size else []
    return replace(problem, starts=starts + samples or problem.starts, samples=len(samples))


def keeping_first_start(problem: Problem, earlier: Sequence[Vector]) -> Problem:
    """The first start is always evaluated. If it is only a sample, the first earlier point that fits stands in."""
    if problem.samples < len(problem.starts):
        return problem
    space = Space(problem)
    first = next((x for x in earlier if len(x) == len(problem.variables) and space.admits(x)), problem.starts[0])
    return replace(problem, starts=[first, *problem.starts[1:]])


def without_paid_samples(
    problem: Problem, settings: Settings, earlier: Sequence[Evaluation], retried: Sequence[Vector]
) -> Problem:
    """Each earlier point within the bounds stands for a sample. The samples that remain are those farthest from all."""
    if not problem.samples or not (earlier or retried):
        return problem
    given = problem.starts[: len(problem.starts) - problem.samples]
    space, given_keys = Space(problem), {x.tobytes() for x in given}
    # A run that only samples, as NOMAD's LH_EVAL does, has no search to leave the budget to.
    only_samples = settings.max_evaluations == problem.samples
    points = [e.x for e in earlier if (e.counted or not only_samples) and not (e.trial and e.x.tobytes() in given_keys)]
    paid = {x.tobytes(): x for x in [*points, *retried] if space.admits(x)}
    kept = given or problem.starts[:1]
    owed = problem.samples - len(paid.keys() | {x.tobytes() for x in kept[len(given) :]})
    samples = problem.starts[len(kept) :]
    if owed <= 0 or not space.dimension:
        samples = []
    elif paid:
        from scipy.spatial import KDTree

        tree = KDTree([space.encode(x) for x in paid.values()])
        distances = np.asarray(tree.query(np.array([space.encode(x) for x in samples]))[0])
        samples = [samples[position] for position in np.sort(np.argsort(-distances, kind="stable")[:owed])]
    return replace(problem, starts=[*kept, *samples], samples=len(samples))
