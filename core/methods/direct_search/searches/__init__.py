"""The searches of a direct search, by name."""

from __future__ import annotations

from typing import Protocol

from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.protocol import Context, Steps
from dfopt.core.registry import load

SEARCHES = {
    "es": "es:EsSearch",
    "latin-hypercube": "latin_hypercube:LatinHypercubeSearch",
    "model": "model:ModelSearch",
    "nelder-mead": "nelder_mead:NelderMeadSearch",
    "speculative": "speculative:SpeculativeSearch",
    "surrogate": "surrogate:SurrogateSearch",
    "vns": "vns:VariableNeighbourhoodSearch",
}


class Search(Protocol):
    def __init__(self, context: Context) -> None: ...

    def __call__(self, iteration: Iteration, /) -> Steps:
        """Yield finitely many batches. The direct search rounds them to its mesh, and ends them at a success.

        A batch with its own `until` goes on past one.
        """


def make_search(name: str, context: Context) -> Search:
    search: type[Search] = load(__name__, SEARCHES[name])
    return search(context)
