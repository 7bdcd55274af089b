"""Refuses settings that contradict each other, or that would do nothing."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dfopt.core.errors import ParameterError, suggestion
from dfopt.core.methods.direct_search.directions.fixed import spans_positively
from dfopt.core.methods.direct_search.directions.random import least_count
from dfopt.core.methods.direct_search.variants import POLL_KEYS
from dfopt.core.methods.protocol import Context
from dfopt.core.settings import Settings

POLLING = ("auto", "mads", "gps", "cs", "gss")
FRONT_SEARCHES = ("model", "speculative", "latin-hypercube")

#: For each key that only some algorithms take: those algorithms, and what the others lack.
TAKEN_BY: dict[str, tuple[tuple[str, ...], str]] = {
    **dict.fromkeys((*POLL_KEYS, "direction_count", "tangent_cone"), (POLLING, "has no mesh and no poll")),
    **dict.fromkeys(("ordering", "opportunistic"), ((*POLLING, "imfil"), "has no poll to order or to cut short")),
    "searches": ((*POLLING, "es"), "has no search step"),
    **dict.fromkeys(("surrogate_filters", "surrogate_evaluations"), (POLLING, "has no surrogate search")),
    "stencil": (("imfil",), "has no gradient stencil"),
    **dict.fromkeys(("backtracking", "max_backtracks", "gradient_tolerance"), (("imfil",), "has no such line search")),
    "as_published": ((*POLLING[1:], "es"), "follows no one paper to the letter"),
    "spanning_set": (("gps", "gss"), "chooses its own directions"),
    "contraction": ((*POLLING[1:], "imfil", "es"), "sizes its steps by rules of its own"),
    "expansion": (("mads", "gps", "gss"), "has no factor by which its step grows"),
    "forcing": (("mads", "gss", "es"), "demands no sufficient decrease"),
    **dict.fromkeys(("es_variant", "es_boundary", "population"), (("es",), "is not an evolution strategy")),
}

Objections = Iterator[tuple[str, str]]


def refuse_senseless(context: Context) -> None:
    general = _front, _feasibility, _totals, _foreign_keys, _spanning_set
    for check in (*general, _mesh_and_directions, _random_directions, _cost, _searches, _surrogate, _imfil, _es):
        for key, message in check(context, context.settings):
            raise ParameterError(message, key)


def _is_given(settings: Settings, key: str) -> bool:
    if key == "opportunistic":  # its default is a choice too
        return key in settings.model_fields_set
    value = getattr(settings, key)
    return type(value) in (int, float) or bool(value)  # 0 is a choice, while false and an empty list are none


def _front(context: Context, settings: Settings) -> Objections:
    if not context.goal.problem.front_objectives:
        return
    if settings.algorithm not in POLLING:
        yield "algorithm", f"`{settings.algorithm}` seeks one objective's optimum. For a front, use `auto` or `mads`."
    given = {key: getattr(settings, key) for key in ("intensification", "memory", "as_published")}
    given |= {"expansion": settings.expansion, "forcing": settings.forcing}
    given |= {
        "target": settings.target is not None,
        "surrogate": context.surrogate,
        "keep_away": context.goal.problem.keep_away,
    }
    for key in (key for key, value in given.items() if value):
        yield key, "this works with one objective only. Remove it, or make the other objectives constraints."
    if settings.ordering in ("model", "simplex-gradient"):
        yield "ordering", "this orders by one objective. Use `last-success`, or add `model` to `searches`."
    if others := [name for name in settings.searches or () if name not in FRONT_SEARCHES]:
        yield "searches", f"`{others[0]}` seeks one objective's optimum. A front takes {', '.join(FRONT_SEARCHES)}."


def _feasibility(context: Context, settings: Settings) -> Objections:
    for key in ("violation_tolerance", "keep_away"):
        if settings.stochastic and getattr(context.goal.problem, key):
            yield key, "this needs outputs that repeat. Remove it, or `stochastic`."


def _totals(context: Context, settings: Settings) -> Objections:
    names = [output.name for output in context.goal.outputs.items] if context.goal.outputs else ["objective"]
    for name in settings.max_total or ():
        if name not in names:
            yield "max_total", f"no output is named {name:.80}.{suggestion(name, names) or ' Name one of `outputs`.'}"


def _foreign_keys(context: Context, settings: Settings) -> Objections:
    algorithm = settings.algorithm
    for key, (algorithms, lack) in TAKEN_BY.items():
        if algorithm not in algorithms and _is_given(settings, key):
            yield key, f"`algorithm: {algorithm}` {lack}. Remove this key, or use one of: {', '.join(algorithms)}."


def _mesh_and_directions(context: Context, settings: Settings) -> Objections:
    if settings.algorithm == "cs" and settings.directions not in (None, "coordinate"):
        yield "directions", "`algorithm: cs` polls along the coordinates. Remove this key, or use `gss` or `mads`."
    if settings.algorithm == "cs" and settings.mesh == "anisotropic":
        yield "mesh", "a mesh becomes anisotropic as it grows, and that of `cs` never grows. Use `algorithm: gps`."
    if settings.algorithm == "mads" and settings.directions != "random" and settings.forcing is not None:
        yield "forcing", "`mads` takes any decrease. Use `algorithm: gss`, or add `directions: random`."
    for key in ("contraction", "expansion"):
        if settings.mesh == "granular" and _is_given(settings, key):
            yield key, "a granular mesh runs through 1, 2 and 5 times a power of ten. Remove this key, or `mesh`."


def _spanning_set(context: Context, settings: Settings) -> Objections:
    directions, count = settings.spanning_set, len(context.goal.problem.variables)
    if directions is None:
        return
    if settings.directions:
        yield "directions", "`spanning_set` gives the directions. Remove one of the two."
    for number, direction in enumerate(directions, 1):
        if len(direction) != count:
            yield (
                "spanning_set",
                f"direction {number} has {len(direction)} numbers. Give one for each variable: {count}.",
            )
    if context.space.dimension and not spans_positively(np.array(directions)[:, context.space.free]):
        yield (
            "spanning_set",
            "some direction is no positive combination of these. Add more, such as minus their sum.",
        )


def _cost(context: Context, settings: Settings) -> Objections:
    if settings.ordering == "cost" and context.cost is None:
        yield "ordering", "there is no cost to order by. Give `cost`, an expression of the variables."
    is_packed = settings.block_size > 1 or settings.schedule == "sync"  # a file is checked before workers are counted
    if context.cost is not None and settings.ordering != "cost" and not is_packed:
        yield (
            "cost",
            "nothing would use it. Add `ordering: cost`, or run several workers with blocks or `schedule: sync`.",
        )


def _random_directions(context: Context, settings: Settings) -> Objections:
    if settings.directions != "random":
        for key in ("direction_count", "tangent_cone"):
            if _is_given(settings, key):
                yield key, "only random directions use this. Add `directions: random`, or remove this key."
        return
    if settings.algorithm == "gps":
        yield "directions", "random directions leave the lattice on which `gps` relies. Use `algorithm: gss`."
    if settings.mesh not in (None, "isotropic"):
        yield "mesh", "random directions need one step length that doubles and halves. Remove this key."
    if settings.expansion == 1:
        yield "expansion", "random directions fail by chance, so the step must be able to grow again. Raise this."
    if settings.direction_count and settings.direction_count < (least := least_count(settings)):
        yield (
            "direction_count",
            f"so few directions fail so often that the step shrinks to 0 anywhere. Use {least} or more.",
        )
    if settings.direction_count and settings.tangent_cone in ("all", "subset"):
        yield (
            "direction_count",
            f"`tangent_cone: {settings.tangent_cone}` sets the count itself. Remove one of the two.",
        )
    for key in ("poll", "intensification", "max_poll_points", "poll_lengths"):
        if getattr(settings, key) not in (None, "classic"):
            yield key, "a poll of random directions is sized by `direction_count`. Raise that, and remove this key."


def _searches(context: Context, settings: Settings) -> Objections:
    for key in ("searches", "surrogate_filters"):
        names = getattr(settings, key) or []
        if len(set(names)) < len(names):
            yield key, f"`{max(names, key=names.count)}` is listed more than once. List it once."
    for key in ("surrogate_filters", "surrogate_evaluations"):
        if _is_given(settings, key) and "surrogate" not in (settings.searches or ()):
            yield key, "only the surrogate search uses this. Add `surrogate` to `searches`, or remove this key."
    if settings.surrogate_filters == ["feasible"] and _is_unconstrained(context):
        yield "surrogate_filters", "`feasible` chooses by the constraints, and no output is one. Add another filter."


def _is_unconstrained(context: Context) -> bool:
    return context.goal.outputs is not None and not any(output.is_constraint for output in context.goal.outputs.items)


def _surrogate(context: Context, settings: Settings) -> Objections:
    if context.surrogate is None:
        if settings.ordering == "surrogate":
            yield "ordering", "there is no surrogate to order by. Give `surrogate`, or use `ordering: model`."
    elif settings.algorithm not in TAKEN_BY["ordering"][0]:
        yield "surrogate", f"`algorithm: {settings.algorithm}` would never run it. Remove it, or use `auto` or `mads`."
    elif settings.ordering not in (None, "surrogate") and "surrogate" not in (settings.searches or ()):
        yield "surrogate", "nothing would run it. Remove `ordering`, or add `surrogate` to `searches`."


def _imfil(context: Context, settings: Settings) -> Objections:
    if settings.algorithm != "imfil":
        return
    given = settings.stencil is not None and _is_given(settings, "opportunistic")
    if given and settings.opportunistic == (settings.stencil == "complete"):
        yield "opportunistic", f"this contradicts `stencil: {settings.stencil}`. Remove it."
    if context.space.categorical.any():
        yield "algorithm", "`imfil` follows a gradient, and `choices` have none. Use `auto` or `mads`."


def _es(context: Context, settings: Settings) -> Objections:
    space = context.space
    if settings.algorithm != "es":
        return
    if settings.searches and settings.searches != ["model"]:
        yield "searches", "`algorithm: es` has no mesh, and its only search is `model`. List that alone, or use `auto`."
    if settings.searches and settings.es_variant == "max/max":
        yield "searches", "a search must beat the mean, which `max/max` never evaluates. Use `mean/mean`."
    if settings.es_boundary and space.dimension and not space.is_bounded_anywhere:
        yield "es_boundary", "there are no bounds and no linear inequalities. Add some, or remove this key."
