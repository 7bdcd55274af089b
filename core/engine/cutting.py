"""When a run has lost, and what the methods are told of one that was cut."""

from __future__ import annotations

import numpy as np

from dfopt.core.evidence.history import History

#: A run goes on past the best value, since the models learn from near misses: by as much as this share of the latest
#: runs were worse, and at most by this share of the best value.
FINISHING, MAX_SLACK = 0.7, 0.5
LATEST = 30
#: The models take a bound to be this many times as far from the best value.
BEYOND = 1.5


def cutoff(history: History) -> float | None:
    """The objective, in standard form, beyond which a run is of no use. There is none until a point is feasible."""
    if (best := history.best) is None or not best.feasible:
        return None
    gaps = history.f[-LATEST:] - best.f
    gaps = gaps[(gaps > 0) & np.isfinite(gaps)]
    usual = float(np.quantile(gaps, FINISHING)) if len(gaps) > 2 else np.inf
    return best.f + min(usual, MAX_SLACK * abs(best.f))
