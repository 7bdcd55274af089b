"""What a user asks next: what the limits cost, and which other designs would do."""

from __future__ import annotations

import numpy as np

from dfopt.analysis.alternatives import alternatives, differing, least_differences
from dfopt.evaluators.run.digest import Digest
from dfopt.evaluators.run.prices import Price, prices_of
from dfopt.evaluators.wording import number

#: A price is shown for a limit that is eased by this share.
EASED = 0.01
MAX_VARIABLES = 8

Table = tuple[str, list[list[str]]]


def prices_table(digest: Digest) -> Table | None:
    """A title, and then a heading and the limits, the dearest first."""
    prices = prices_of(digest)
    if digest.outputs is None or all(price.rate is None for price in prices):
        return None
    prices.sort(key=lambda price: (price.rate is None, -abs((price.rate or 0) * _easing(digest, price))))
    rows = [["limit", "from", "to", f"change in {digest.outputs.items[digest.outputs.objective].name}"]]
    for price in prices:
        move = _easing(digest, price)
        change = "not known" if price.rate is None else "+" * (price.rate * move > 0) + number(price.rate * move, 2)
        rows.append([price.name, number(price.limit), number(price.limit + move), change])
    return "What easing each limit a little would gain, once the design is optimized again:", rows


def alternatives_table(digest: Digest) -> Table | None:
    """A title, and then a column for the best design and for each other. It has the variables that tell them apart."""
    if not (others := alternatives(digest)) or digest.best is None or digest.outputs is None:
        return None
    designs, problem, objective = [digest.best.observation, *others], digest.problem, digest.outputs.objective
    gaps, points = least_differences(digest), [problem.values(design.x) for design in designs]
    differs = np.any([differing(one.x, other.x, gaps) for one in designs for other in designs], axis=0)
    rows = [
        ["", "best", *(f"evaluation {each.trial:,}" if each.trial else "imported" for each in others)],
        [digest.outputs.items[objective].name, *(number(each.outcome.values[objective]) for each in designs)],
    ]
    for at in np.flatnonzero(differs)[:MAX_VARIABLES].tolist():
        rows.append([list(problem.variables)[at], *(number(point[at], 4) for point in points)])
    return "These designs are nearly as good, and differ most in these variables:", rows


def _easing(digest: Digest, price: Price) -> float:
    """A limit of 0 has no size of its own, so it takes that of the start's distance from it."""
    problem, size = digest.problem, abs(price.limit)
    if not size and price.name in problem.variables:
        size = abs(float(problem.starts[0][list(problem.variables).index(price.name)]))
    elif not size and digest.outputs is not None:
        at = [at for at, output in enumerate(digest.outputs.items) if output.name == price.name]
        size = float(np.median([abs(each.outcome.values[column]) for column in at for each in digest.early] or [0]))
    step = EASED * (size if 0 < size < np.inf else 1)
    return (price.side or 1) * (step if price.limit else float(f"{step:.1g}"))
