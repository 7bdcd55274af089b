"""The algorithms, by name."""

from __future__ import annotations

from dfopt.core.algorithms.compatibility import refuse_senseless
from dfopt.core.algorithms.direct_search import DirectSearch
from dfopt.core.algorithms.variants import VARIANTS
from dfopt.core.context import Context
from dfopt.core.registry import load
from dfopt.core.strand import Strand

#: Each is called with the context, before any evaluation, and returns a strand.
ALGORITHMS = {
    "auto": "auto:Auto",
    "es": "es:EvolutionStrategy",
    "imfil": "imfil:ImplicitFiltering",
    "nelder-mead": "nelder_mead:nelder_mead",
    "trust-region": "trust_region:StandaloneTrustRegion",
}


def make_algorithm(context: Context) -> Strand:
    refuse_senseless(context)
    if context.surrogate is not None and context.settings.ordering is None:
        context.settings = context.settings.model_copy(update={"ordering": "surrogate"})
    name = context.settings.algorithm
    if name in VARIANTS:
        return DirectSearch(context, VARIANTS[name].overridden_by(context.settings))
    algorithm: Strand = load(__name__, ALGORITHMS[name])(context)
    return algorithm
