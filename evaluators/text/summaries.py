"""Tells a row that sums up the others from one that only has such a label."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dfopt.core.arrays import Vector

SUMMARY = re.compile(
    r"(?:grand |sub-?)?(?:(?P<sum>totals?|sums?)|(?P<mean>mean|average|avg)|(?P<median>median)"
    r"|(?P<greatest>max(?:imum)?|peak)|(?P<least>min(?:imum)?))\b",
    re.IGNORECASE,
)
KINDS: dict[str, Callable[[Vector], Any]] = {
    "sum": np.sum,
    "mean": np.mean,
    "median": np.median,
    "greatest": np.max,
    "least": np.min,
}
#: With more rows so labelled, the label is a kind of row.
MOST = 1000


@np.errstate(all="ignore")
def summaries(labels: Sequence[str], values: Vector, last_places: Sequence[float]) -> dict[int, str]:
    """By position, the rows that are labelled as a summary and also equal it, each with what it is of the others.

    The others are all the data, or those since the summary before. `last_places` tells how each value was rounded.
    """
    kinds = {at: str(match.lastgroup) for at, label in enumerate(labels) if (match := SUMMARY.match(label))}
    if not 0 < len(kinds) <= MOST:
        return {}
    places, is_data = np.array(last_places), np.ones(len(values), dtype=bool)
    is_data[list(kinds)] = False
    found, positions, since = dict[int, str](), np.arange(len(values)), 0
    for at, kind in kinds.items():
        for others in (is_data, is_data & (since <= positions) & (positions < at)):
            if others.any():
                rounding = KINDS[kind](places[others] * (places[others] != 1)) if kind in ("sum", "mean") else 0
                slack = (places[at] + rounding) / 2 + 1e-12 * abs(values[at])
                found |= {at: kind} if abs(KINDS[kind](values[others]) - values[at]) <= slack else {}
        is_data[at], since = at not in found, at if found.get(at) == "sum" else since
    return found
