"""Leaps from the front, which find the parts of it that a model would rule out too soon."""

from __future__ import annotations

import numpy as np

from dfopt.core.methods.protocol import Context, Proposal, Proposer

ATTEMPTS, CANDIDATES = 10, 4
#: How many first steps it looks along a variable with no bound.
UNBOUNDED_REACH = 10.0


class Leaps(Proposer):
    """Gives one or two variables of a design on the front a value that is far from those that it has had."""

    finished = False

    def __init__(self, context: Context) -> None:
        self._context = context

    def propose(self) -> Proposal | None:
        context = self._context
        space, history, rng = context.space, context.history, context.rng
        designs = history.z[context.design_rows]
        # A variable that changes along the front is the likeliest to lead to more of it.
        spreads = np.subtract(*np.quantile(designs, [0.75, 0.25], axis=0))
        chances = spreads + spreads.mean() / 2 + 1e-12
        for _ in range(ATTEMPTS):
            z = designs[rng.integers(len(designs))]
            anywhere = space.random_choices(rng, rng.uniform(*space.box(z, UNBOUNDED_REACH), (CANDIDATES, len(z))))
            gaps = np.abs(space.fold(anywhere[:, None] - history.z[history.working_set()])).min(axis=1)
            is_moved = rng.random(len(z)) < 0.5 / len(z)
            is_moved[rng.choice(len(z), p=chances / chances.sum())] = True
            if proposal := context.fresh(
                np.where(is_moved, anywhere[gaps.argmax(axis=0), np.arange(len(z))], z), "leap"
            ):
                return proposal
        return None
