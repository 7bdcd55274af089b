"""Orderings of a poll, by name."""

from __future__ import annotations

from typing import Protocol

from dfopt.core.arrays import Indices, Matrix
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.protocol import Context
from dfopt.core.registry import load

ORDERINGS = {
    "cost": "cost:CheapestFirst",
    "cyclic": "cyclic:Cyclic",
    "distance": "distance:FarthestFirst",
    "last-success": "last_success:LastSuccess",
    "lexicographic": "lexicographic:Lexicographic",
    "model": "model:ByModel",
    "random": "random:Shuffled",
    "simplex-gradient": "simplex_gradient:BySimplexGradient",
    "surrogate": "surrogate:BySurrogate",
}


class Ordering(Protocol):
    def __init__(self, context: Context) -> None: ...

    def __call__(self, points: Matrix, iteration: Iteration, /) -> Indices:
        """The positions of the points, most promising first."""


def make_ordering(name: str, context: Context) -> Ordering:
    ordering: type[Ordering] = load(__name__, ORDERINGS[name])
    return ordering(context)
