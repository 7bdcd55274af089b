"""The keywords that choose a method and say when to stop."""

from __future__ import annotations

import math
from typing import Any

from dfopt.core.engine.compatibility import FRONT_SEARCHES
from dfopt.core.errors import suggestion
from dfopt.core.problem.spec import ProblemSpec
from dfopt.core.space import Space
from dfopt.parameters.nomad.evaluation import marked_outputs
from dfopt.parameters.nomad.syntax import FLAGS
from dfopt.parameters.nomad.translation import Translation
from dfopt.parameters.nomad.variables import Variables

ALGORITHMS = {
    "CS_OPTIMIZATION": "cs",
    "NM_OPTIMIZATION": "nelder-mead",
    "QUAD_MODEL_OPTIMIZATION": "trust-region",
    "QP_OPTIMIZATION": "trust-region",
}
ORDERINGS = {
    "QUADRATIC_MODEL": "model",
    "DIR_LAST_SUCCESS": "last-success",
    "LEXICOGRAPHICAL": "lexicographic",
    "RANDOM": "random",
    "SURROGATE": "surrogate",
}
#: Any feasible point reaches this target.
ANY_VALUE = 1e300


def translate_limits(translation: Translation) -> None:
    entries, values = translation.entries, translation.document.values
    keywords = {"MAX_BB_EVAL": 1, "MAX_EVAL": 1, "MAX_BLOCK_EVAL": values.get("block_size", 1)}
    if _has_front(translation):
        keywords["MULTI_OVERALL_BB_EVAL"] = 1
    if entries.flag("EVAL_SURROGATE_OPTIMIZATION"):
        keywords["MAX_SURROGATE_EVAL_OPTIMIZATION"] = 1
    budgets = {name: count * size for name, size in keywords.items() if (count := entries.count(name)) is not None}
    if "MULTI_OVERALL_BB_EVAL" in budgets:  # the other budgets are then those of each of NOMAD 3's runs
        budgets = {"MULTI_OVERALL_BB_EVAL": budgets["MULTI_OVERALL_BB_EVAL"]}
    elif _has_front(translation) and (runs := entries.count("MULTI_NB_MADS_RUNS")):
        budgets = {name: count * runs for name, count in budgets.items()}
    if samples := entries.count("LH_EVAL"):
        translation.put("initial_samples", samples, entries.one("LH_EVAL"))
        budgets["LH_EVAL"] = samples
    elif search := entries.one("LH_SEARCH"):
        if len(search.words) != 2:
            raise search.error("write two numbers: the points at the start, and those at each iteration.")
        if samples := search.count(search.words[0]):
            translation.put("initial_samples", samples, search)
    if entries.count("MAX_ITERATIONS") == 0:  # the starts alone
        x0 = values.get("x0", [])
        given = len(x0) if x0 and isinstance(x0[0], list) else min(len(x0), 1)
        budgets["MAX_ITERATIONS"] = max(given + values.get("initial_samples", 0), 1)
    if budgets:
        tightest = min(budgets, key=budgets.__getitem__)
        translation.put("max_evaluations", budgets[tightest], entries.one(tightest))
    for key in ("max_time", "max_iterations"):
        if (count := entries.count(key.upper())) is not None and key.upper() not in budgets:
            translation.put(key, count, entries.one(key.upper()))
    if total := entries.one("STAT_SUM_TARGET"):
        if len(names := marked_outputs(translation, lambda term: term == "STAT_SUM")) != 1:
            raise total.error("this limits the sum of one output. Make exactly one STAT_SUM in BB_OUTPUT_TYPE.")
        if math.isfinite(value := total.number(total.word())):
            translation.put("max_total", {names[0]: value}, total)
    if target := entries.one("F_TARGET"):
        words = [term for term in target.terms() if term not in "()[]"]
        if math.isfinite(value := target.number(" ".join(words))):
            translation.put("target", value, target)
    if entries.flag("STOP_IF_FEASIBLE"):
        translation.put("target", ANY_VALUE, entries.one("STOP_IF_FEASIBLE"))
    if seed := entries.one("SEED"):
        if seed.word().upper() in ("DIFF", "NONE", "-1"):
            entries.ignore("SEED")
        else:
            translation.put("seed", seed.count(), seed)


def translate_precision(translation: Translation, variables: Variables) -> None:
    """NOMAD's least sizes are in the user's units, and ours is a share of the first step."""
    frames, meshes = variables.sizes("MIN_FRAME_SIZE"), variables.sizes("MIN_MESH_SIZE")
    if not any(frames) and not any(meshes):
        return
    keys = {key: value for key, value in translation.document.values.items() if key in ProblemSpec.model_fields}
    problem = ProblemSpec.parse(keys).build_problem(None)
    space = Space(problem)
    free = [position for position, v in enumerate(problem.variables.values()) if v.range[0] < v.range[1]]
    shares = []
    for position, unit, fineness in zip(free, space.unit.tolist(), space.fineness.tolist(), strict=True):
        # In units of the first step, the mesh size is the square of the frame size.
        if share := max((frames[position] or 0) / unit, math.sqrt((meshes[position] or 0) / unit)):
            shares.append(share / fineness)
    if shares:
        translation.put("min_frame_size", float(f"{min(shares):.6g}"), None)


def translate_method(translation: Translation) -> None:
    """A file that keeps to NOMAD's default method gets dfopt's. One that departs from it gets that MADS."""
    entries, has_surrogate = translation.entries, "surrogate" in translation.document.values
    if entries.flag("ROBUST_MADS"):
        translation.put("stochastic", True, entries.one("ROBUST_MADS"))
    chosen = [name for name in ALGORITHMS if entries.flag(name)]
    if len(chosen) > 1 and (second := entries.one(chosen[1])):
        raise second.error(f"{chosen[0]} chooses another algorithm. Remove one.")
    algorithm = ALGORITHMS[chosen[0]] if chosen else "mads"
    if (entry := entries.one("DMULTIMADS_OPTIMIZATION")) and entry.flag() and not _has_front(translation):
        raise entry.error("this seeks a front. Make at least two outputs OBJ in BB_OUTPUT_TYPE.")
    if algorithm in ("nelder-mead", "trust-region"):
        translation.put("algorithm", algorithm, entries.one(chosen[0]))
        if translation.document.values.pop("surrogate", None):
            entries.ignore("SURROGATE_EXE")
        return
    default: dict[str, Any] = {"ordering": "surrogate" if has_surrogate else "model", "opportunistic": True}
    stated = {"ordering": _ordering(translation, default["ordering"])}
    stated["opportunistic"] = entries.flag("EVAL_OPPORTUNISTIC", True)
    if algorithm == "mads":
        default |= {"mesh": "granular", "directions": "ortho-n+1", "searches": ["speculative", "model", "nelder-mead"]}
        stated["mesh"] = "granular" if entries.flag("ANISOTROPIC_MESH", True) else "isotropic"
        stated |= {"directions": _directions(translation), "searches": _searches(translation)}
    if _has_front(translation):
        _suit_to_front(translation, stated, default)
    if algorithm == "mads" and stated == default:
        return
    if stated["ordering"] != "surrogate" and translation.document.values.pop("surrogate", None):
        entries.ignore("SURROGATE_EXE")
    translation.put("algorithm", algorithm, None)
    for key, value in stated.items():
        if value is not True:
            translation.put(key, value, entries.one("EVAL_QUEUE_SORT") if key == "ordering" else None)


def _has_front(translation: Translation) -> bool:
    return bool(translation.document.values.get("outputs", []).count("obj") > 1)


def _suit_to_front(translation: Translation, stated: dict[str, Any], default: dict[str, Any]) -> None:
    """NOMAD makes a front's file change the directions and the ordering, so those are no departure from its default."""
    if stated["ordering"] in ("model", "surrogate"):
        stated["ordering"] = "last-success"
    if translation.document.values.pop("surrogate", None):
        translation.entries.ignore("SURROGATE_EXE")
    for keys in (stated, default) if "searches" in stated else ():
        keys["searches"] = [name for name in keys["searches"] if name in FRONT_SEARCHES]
    for keyword in ("NM_SEARCH", "VNS_MADS_SEARCH", "VNSMART_MADS_SEARCH"):
        if any(not entry.is_off for entry in translation.entries.all(keyword)):
            translation.entries.ignore(keyword)
    default |= {key: stated[key] for key in ("ordering", "directions") if key in stated}


def _disabled(translation: Translation) -> set[str]:
    return {word.upper() for entry in translation.entries.all("DISABLE") for word in entry.words}


def _ordering(translation: Translation, default: str) -> Any:
    entries = translation.entries
    if entry := entries.one("EVAL_QUEUE_SORT"):
        if (name := entry.word().upper()) not in ORDERINGS:
            raise entry.error(
                f"{entry.word()!r:.80} is not one of {', '.join(ORDERINGS)}.{suggestion(name, ORDERINGS)}"
            )
        return ORDERINGS[name]
    if entries.flag("RANDOM_EVAL_SORT"):
        return "random"
    if "EVAL_SORT" in _disabled(translation):
        return "lexicographic"
    if default == "surrogate" and entries.flag("SGTE_EVAL_SORT", True):
        return default
    sort = entries.one("MODEL_EVAL_SORT")
    return "last-success" if "MODELS" in _disabled(translation) or (sort and sort.is_off) else "model"


def _directions(translation: Translation) -> str:
    """Of several types, the fullest."""
    found = set()
    for entry in translation.entries.all("DIRECTION_TYPE"):
        words = " ".join(entry.words).upper().split()
        if words[:1] == ["ORTHO"] and words[1:2] in ([], ["2N"], ["N+1"]):
            found.add("ortho-2n" if words[1:2] == ["2N"] else "ortho-n+1")
        elif words[:1] in (["GPS"], ["CS"]):
            found.add("coordinate")
    if not found:
        translation.entries.ignore("DIRECTION_TYPE")
    return next((name for name in ("ortho-2n", "coordinate") if name in found), "ortho-n+1")


def _searches(translation: Translation) -> list[str]:
    entries = translation.entries

    def is_on(name: str, default: bool = False) -> bool:
        """NOMAD 3 takes a kind of model, or a share of the budget, for `yes`."""
        given = entries.all(name)
        if given and given[0].keyword != name and given[0].words[0].lower() not in FLAGS:
            return not given[0].is_off
        return entries.flag(name, default)

    sampling = None if entries.count("LH_EVAL") else entries.one("LH_SEARCH")
    models = [is_on("QUAD_MODEL_SEARCH", True), is_on("QP_SEARCH"), is_on("SGTELIB_MODEL_SEARCH")]
    neighbourhoods = [is_on(name) for name in ("VNS_MADS_SEARCH", "VNSMART_MADS_SEARCH", "VNS_MADS_OPTIMIZATION")]
    searches = {
        "speculative": is_on("SPECULATIVE_SEARCH", True),
        "model": any(models) and "MODELS" not in _disabled(translation),
        "nelder-mead": is_on("NM_SEARCH", True),
        "vns": any(neighbourhoods),
        "latin-hypercube": sampling is not None and sampling.count(sampling.words[1]),
    }
    return [name for name, is_used in searches.items() if is_used]
