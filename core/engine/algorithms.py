"""The algorithms, by name."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from dfopt.core.engine.calibrated import Calibrated
from dfopt.core.engine.compatibility import refuse_senseless
from dfopt.core.engine.escaping import Escaping
from dfopt.core.engine.surveying import Surveying
from dfopt.core.methods.direct_search.loop import DirectSearch
from dfopt.core.methods.direct_search.variants import VARIANTS
from dfopt.core.methods.protocol import Algorithm, Context
from dfopt.core.problem import Problem
from dfopt.core.registry import load

#: Each is called with the context, before any evaluation, and returns an algorithm.
ALGORITHMS = {
    "auto": "portfolio.auto:Auto",
    "es": "methods.evolution.convergent:EvolutionStrategy",
    "imfil": "methods.imfil:ImplicitFiltering",
    "nelder-mead": "methods.nelder_mead:nelder_mead",
    "trust-region": "methods.trust_region.standalone:StandaloneTrustRegion",
}
#: The others are published methods, which keep the first steps that their papers give.
CALIBRATED = ("auto", "trust-region")


def make_algorithm(context: Context, problem: Problem) -> Algorithm:
    refuse_senseless(context)
    if context.surrogate is not None and context.settings.ordering is None:
        context.settings = context.settings.model_copy(update={"ordering": "surrogate"})
    name = context.settings.algorithm
    make: Callable[[Context], Algorithm]
    if name in VARIANTS:
        search = load("dfopt.core", "methods.fronts.dmulti:DMultiMads") if problem.front_objectives else DirectSearch
        make = partial(search, variant=VARIANTS[name].overridden_by(context.settings))
    else:
        make = load("dfopt.core", "portfolio.fronts:FrontAuto" if problem.front_objectives else ALGORITHMS[name])
    if problem.keep_away is not None:
        make = partial(Escaping, problem=problem, make=make)
    if name not in CALIBRATED:
        return make(context)
    method = Calibrated(context, make)
    return method if context.settings.stochastic else Surveying(context, method)
