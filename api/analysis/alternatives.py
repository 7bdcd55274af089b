"""Other designs worth knowing of: those that are quite different and nearly as good, and failures beside the best."""

from __future__ import annotations

import numpy as np

from dfopt.analysis.effects import VAST
from dfopt.analysis.gains import total_gain
from dfopt.core.arrays import Mask, Vector
from dfopt.evaluators.run.digest import Digest
from dfopt.evaluators.store.entries import Evaluation

MAX_DESIGNS = 3
#: Nearly as good is within the first share of the objective, and the second of the run's gain.
NEARLY, NEARLY_OF_GAIN = 0.02, 0.05
#: Quite different is by this share of some variable's range; or of its size, if the range is vast beside that.
DIFFERENT = 0.2
#: Beside the best is within this share of that, in every variable.
BESIDE = 0.025


def alternatives(digest: Digest) -> list[Evaluation]:
    """The best first. Each is feasible, and differs from the best point and from those before it."""
    best = digest.best
    if best is None or not best.feasible or digest.front or digest.is_stochastic:
        return []
    gain = total_gain(digest, best)
    most = best.score.f + min(NEARLY * abs(best.objective), NEARLY_OF_GAIN * gain)
    scored = ((digest.score(each), each) for each in digest.recent if gain)
    good = sorted(((score.f, each) for score, each in scored if not score.violation and score.f <= most), key=_value)
    chosen, gaps = [best.observation], least_differences(digest)
    for _, design in good:
        if all(differing(design.x, other.x, gaps).any() for other in chosen) and digest.admits(design.x):
            chosen.append(design)
            if len(chosen) > MAX_DESIGNS:
                break
    return chosen[1:]


def failure_beside_best(digest: Digest) -> Evaluation | None:
    if (best := digest.best) is None or not digest.failures or digest.front or digest.is_stochastic:
        return None
    gaps = BESIDE * np.nan_to_num(least_differences(digest), posinf=0)
    failed = (each for each in reversed(digest.designs) if each.outcome.failure and not each.stale)
    return next((each for each in failed if not differing(each.x, best.x, gaps).any()), None)


def least_differences(digest: Digest) -> Vector:
    """For each variable, the least that makes a design quite different."""
    assert digest.best is not None
    variables, sizes = (
        digest.problem.variables.values(),
        np.maximum(np.abs(digest.best.x), np.abs(digest.problem.starts[0])),
    )
    widths, sizes = np.array([v.range[1] - v.range[0] for v in variables]), np.where(sizes > 0, sizes, 1.0)
    gaps = DIFFERENT * np.where(widths <= VAST * sizes, widths, sizes)
    return np.where([v.periodic for v in variables], np.inf, np.where([bool(v.choices) for v in variables], 0, gaps))


def differing(one: Vector, other: Vector, gaps: Vector) -> Mask:
    return np.asarray(np.abs(one - other) > gaps)


def _value(pair: tuple[float, Evaluation]) -> float:
    return pair[0]
