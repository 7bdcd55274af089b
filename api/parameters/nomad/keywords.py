"""Every keyword of each release of NOMAD 4, and the spellings of NOMAD 3: what dfopt does with each."""

from __future__ import annotations

from typing import Literal, NamedTuple

Treatment = Literal["honoured", "ignored", "refused"]


class Group(NamedTuple):
    treatment: Treatment
    keywords: list[str]
    #: The dfopt key that it becomes, why it can be ignored, or why it is refused.
    note: str


def _groups(treatment: Treatment, notes: dict[str, str]) -> list[Group]:
    """In each key, `PREFIX_{A B}` stands for PREFIX_A and PREFIX_B."""
    groups = []
    for written, note in notes.items():
        keywords = []
        for part in written.split("}"):
            before, _, endings = part.partition("{")
            words = before.split()
            keywords += [*words[:-1], *(words[-1] + ending for ending in endings.split())] if endings else words
        groups.append(Group(treatment, keywords, note))
    return groups


#: Older spellings of honoured keywords.
RENAMED = {
    "SGTE_EXE": "SURROGATE_EXE",
    "OPT_ONLY_SGTE": "EVAL_SURROGATE_OPTIMIZATION",
    "MODEL_SEARCH": "QUAD_MODEL_SEARCH",
    "OPPORTUNISTIC_EVAL": "EVAL_OPPORTUNISTIC",
    "VNS_SEARCH": "VNS_MADS_SEARCH",
    "INITIAL_POLL_SIZE": "INITIAL_FRAME_SIZE",
    "MIN_POLL_SIZE": "MIN_FRAME_SIZE",
    "NB_THREADS_OPENMP": "NB_THREADS_PARALLEL_EVAL",
    "MAX_SIM_BB_EVAL": "MAX_EVAL",
    "SGTELIB_SEARCH": "SGTELIB_MODEL_SEARCH",
}

HONOURED = {
    "DIMENSION": "The number of variables.",
    "X0": "`x0`. Each vector or file adds its points.",
    "LOWER_BOUND UPPER_BOUND": "`lower` and `upper`.",
    "BB_INPUT_TYPE": "A variable's `type`. `C`, a categorical variable, is refused: use `choices` in YAML.",
    "GRANULARITY": "A variable's `step`, with its lower bound raised to a multiple of it.",
    "FIXED_VARIABLE": "Equal bounds, at the value given, else that of `X0`, else that of the cache's best point.",
    "INITIAL_FRAME_SIZE": "A variable's `first_step`.",
    "INITIAL_MESH_SIZE": "A variable's `first_step`, √n times as large.",
    "PERIODIC_VARIABLE": "A variable's `periodic`.",
    "BB_EXE": "`command`, with `input: file`.",
    "BB_OUTPUT_TYPE": "`outputs`. `CSTR`, `F` and `PEB` are `pb`; `CNT_EVAL` is `counted`. Up to four are `OBJ`.",
    "BB_REDIRECTION": "`no` is `output_file: '{{ dfopt.input }}.output'`, which finds NOMAD 3's file too.",
    "BB_INPUT_INCLUDE_{SEED TAG}": "`input_prefix`.",
    "BB_MAX_BLOCK_SIZE": "`block_size`.",
    "NB_THREADS_PARALLEL_EVAL": "`workers`.",
    "SURROGATE_EXE": "`surrogate`.",
    "EVAL_SURROGATE_OPTIMIZATION MAX_SURROGATE_EVAL_OPTIMIZATION": "The surrogate is the `command`, with that budget.",
    "MAX_BB_EVAL MAX_EVAL": "`max_evaluations`, the smaller of the two. dfopt never asks twice for a point.",
    "MAX_BLOCK_EVAL": "`max_evaluations`, as many as that number of full blocks holds.",
    "MAX_TIME MAX_ITERATIONS": "`max_time` and `max_iterations`.",
    "F_TARGET STOP_IF_FEASIBLE": "`target`.",
    "STAT_SUM_TARGET": "`max_total`, of the `STAT_SUM` output.",
    "H_MIN": "`violation_tolerance`, a sum of squares as in NOMAD 4. With another `H_NORM` than `L2` it is refused.",
    "DMULTIMADS_OPTIMIZATION": "Several `OBJ` give a front, with or without it.",
    "MULTI_{OVERALL_BB_EVAL NB_MADS_RUNS}": "`max_evaluations`: the first, or the second times `MAX_BB_EVAL`.",
    """DISCO_MADS_{OPTIMIZATION EXCLUSION_RADIUS LIMIT_RATE DETECTION_RADIUS HID_CONST REVEALING_POLL_RADIUS
    REVEALING_POLL_NB_POINTS}""": "`keep_away`, with the outputs that are marked `-R`.",
    "MIN_FRAME_SIZE MIN_MESH_SIZE": "`min_frame_size`, one share of the first step that is small enough for all.",
    "SEED": "`seed`. With `DIFF` or -1, the seed is 0, so that the run can resume.",
    "ROBUST_MADS": "`stochastic`. A model of the mean takes the place of NOMAD's smoothing.",
    "LH_EVAL": "`initial_samples` and `max_evaluations`, with no other start.",
    "LH_SEARCH": "`initial_samples`. A second number above 0 adds the `latin-hypercube` search.",
    "CS_OPTIMIZATION NM_OPTIMIZATION": "`algorithm: cs` and `nelder-mead`.",
    "QUAD_MODEL_OPTIMIZATION QP_OPTIMIZATION": "`algorithm: trust-region`.",
    "DIRECTION_TYPE": "`directions`, for `ORTHO 2N`, `ORTHO N+1` and `GPS`. Any other is ignored.",
    "EVAL_QUEUE_SORT RANDOM_EVAL_SORT MODEL_EVAL_SORT SGTE_EVAL_SORT": "`ordering`.",
    "EVAL_OPPORTUNISTIC": "`opportunistic`.",
    "ANISOTROPIC_MESH": "`no` is `mesh: isotropic`.",
    "SPECULATIVE_SEARCH NM_SEARCH": "The `speculative` and `nelder-mead` searches.",
    "QUAD_MODEL_SEARCH QP_SEARCH SGTELIB_MODEL_SEARCH": "The `model` search, which fits quadratics.",
    "VNS_MADS_SEARCH VNSMART_MADS_SEARCH VNS_MADS_OPTIMIZATION": "The `vns` search.",
    "DISABLE": "`MODELS` and `EVAL_SORT` turn off the model search and ordering.",
    "CACHE_FILE USE_CACHE_FILE_FOR_RERUN": "`cache_file` and `count_imported`.",
    "HISTORY_FILE SOLUTION_FILE STATS_FILE": "`history_file`, `solution_file`, and `stats_file` with `stats_format`.",
    "DISPLAY_{ALL_EVAL UNSUCCESSFUL INFEASIBLE}": "`stats_lines`. Without a `STATS_FILE` they are ignored.",
    "ADD_SEED_TO_FILE_NAMES": "Unless it is `no`, the seed goes before the extension of those three files.",
    "REJECT_UNKNOWN_PARAMETERS": "With `no`, an unknown keyword is ignored.",
}

IGNORED = {
    """DISPLAY_{DEGREE HEADER MAX_STEP_LEVEL STATS FAILED} POINT_DISPLAY_LIMIT OPEN_BRACE CLOSED_BRACE INF_STR UNDEF_STR
    EVAL_STATS_FILE QUAD_MODEL_DISPLAY SGTELIB_MODEL_DISPLAY MODEL_DISPLAY MAX_DISPLAY_STEP_LEVEL""": (
        "dfopt has its own display, `status` and `report`."
    ),
    """HOT_RESTART_{FILE ON_USER_INTERRUPT READ_FILES WRITE_FILES} CACHE_{SIZE_MAX SAVE_PERIOD SEARCH} MAX_CACHE_MEMORY
    EVAL_USE_CACHE FRAME_CENTER_USE_CACHE OPPORTUNISTIC_CACHE_SEARCH SGTE_CACHE_FILE SOLUTION_FILE_FINAL TMP_DIR
    MAX_CACHE_SIZE USE_CACHE""": (
        "The run directory holds every evaluation and temporary file, and the solution file is always up to date."
    ),
    "SOLUTION_FILE_FEAS_ONLY": "The solution file only ever holds a feasible point. `result.json` has the nearest.",
    """ADS_OPTIMIZATION MADSPIP_OPTIMIZATION MADSPIP_OPTIMIZATION_{BRHOBETA_RHO SWITCH_FEASIBILITY_THRESHOLD}
    SIMPLE_MADS_WITH_VNS""": "Other forms of MADS, which solve the same problem.",
    "CATADS_OPTIMIZATION CATMADS_OPTIMIZATION CAT_{GROUP EXTENDED_POLL_TRIGGER}": (
        "Such variables are searched as integers. To have them searched as categories, use `choices` in YAML."
    ),
    """DYNAMIC_SEARCH QP_{SEARCH_DYNAMIC_ENABLE OPTIMIZATION_MIN_TR_RADIUS}
    QUAD_MODEL_{SEARCH_DYNAMIC_ENABLE OPTIMIZATION_MIN_TR_RADIUS}""": "Tuning of when models are used.",
    "ROBUST_MADS_STANDARD_DEV_FACTOR": "The width of the smoothing is learnt.",
    "H_MAX_0 H_NORM RHO STOP_IF_PHASE_ONE_SOLUTION": "Tuning of the barrier.",
    """ANISOTROPY_FACTOR SEARCH_METHOD_MESH_PROJECTION ORTHO_MESH_REFINE_FREQ INITIAL_MESH_INDEX MAX_MESH_INDEX
    MESH_{COARSENING_EXPONENT REFINING_EXPONENT TYPE UPDATE_BASIS} POLL_UPDATE_BASIS SCALING SNAP_TO_BOUNDS EPSILON
    MAX_CONSECUTIVE_FAILED_ITERATIONS L_CURVE_TARGET""": "Tuning of the mesh and of convergence.",
    """DIRECTION_TYPE_SECONDARY_POLL SEC_POLL_DIR_TYPE INT_POLL_DIR_TYPES VARIABLE_GROUP TRIAL_POINT_MAX_ADD_UP
    INTENSIFICATION_TYPE MAX_EVAL_INTENSIFICATION EXTENDED_POLL_{ENABLED TRIGGER} HALTON_SEED RNG_ALT_SEEDING
    TREND_MATRIX TREND_MATRIX_{BASIC_LINE_SEARCH EVAL_SORT} EVAL_QUEUE_CLEAR CLEAR_EVAL_QUEUE
    OPPORTUNISTIC_{LH LUCKY_EVAL MIN_EVAL MIN_F_IMPRVMT MIN_NB_SUCCESS}""": "Tuning of the poll.",
    """MEGA_SEARCH_POLL MAX_ITERATION_PER_MEGAITERATION ASYNCHRONOUS SUBPROBLEM_MAX_BB_EVAL
    GENERATE_ALL_POINTS_BEFORE_EVAL MAX_BB_EVAL_IN_SUBPROBLEM
    SSD_MADS_{OPTIMIZATION NB_VAR_IN_SUBPROBLEM NB_SUBPROBLEM ITER_OPPORTUNISTIC RESET_VAR_PICKUP_SUBPROBLEM
    SUBPROBLEM_MAX_BB_EVAL}
    COOP_MADS_{OPTIMIZATION NB_PROBLEM OPTIMIZATION_CACHE_SEARCH}
    PSD_MADS_{OPTIMIZATION NB_VAR_IN_SUBPROBLEM NB_SUBPROBLEM ITER_OPPORTUNISTIC ORIGINAL SUBPROBLEM_MAX_BB_EVAL
    SUBPROBLEM_PERCENT_COVERAGE SUBPROBLEM_PCT_COVERAGE}""": (
        "Other ways to split the work. dfopt fills its `workers` with any algorithm."
    ),
    """SIMPLE_LINE_SEARCH SPECULATIVE_SEARCH_{BASE_FACTOR MAX} RANDOM_ALGO_{SEARCH OPTIMIZATION DUMMY_FACTOR}
    RANDOM_SIMPLE_SEARCH QUAD_MODEL_{SLD_SEARCH AND_LH_SEARCH}
    VNSMART_MADS_SEARCH_THRESHOLD VNS_MADS_SEARCH_{TRIGGER WITH_SURROGATE MAX_TRIAL_PTS_NFACTOR}""": (
        "Tuning of searches."
    ),
    """NM_{SIMPLEX_INCLUDE_LENGTH SIMPLEX_INCLUDE_FACTOR DELTA_E DELTA_IC DELTA_OC GAMMA}
    NM_SEARCH_{MAX_TRIAL_PTS_NFACTOR RANK_EPS STOP_ON_SUCCESS DELTA_E DELTA_IC DELTA_OC GAMMA INCLUDE_FACTOR
    INIT_Y_BEST_VON INIT_Y_ITER INTENSIVE MAX_TRIAL_PTS MIN_SIMPLEX_VOL OPPORTUNISTIC SCALED_DZ USE_ONLY_Y
    USE_SHORT_Y0}""": "Tuning of Nelder–Mead.",
    """QUAD_MODEL_{MAX_BLOCK_SIZE MAX_EVAL BOX_FACTOR RADIUS_FACTOR SORT_BOX_FACTOR}
    QUAD_MODEL_SEARCH_{SIMPLE_MADS BOUND_REDUCTION_FACTOR BOX_FACTOR
    FORCE_EB} MODEL_{MAX_BLOCK_SIZE MAX_EVAL EVAL_SORT_CAUTIOUS NP1_QUAD_EPSILON RADIUS_FACTOR}
    MODEL_QUAD_{MAX_Y_SIZE MIN_Y_SIZE RADIUS_FACTOR USE_WP}
    MODEL_SEARCH_{MAX_TRIAL_PTS OPTIMISTIC OPPORTUNISTIC PROJ_TO_MESH}""": "Tuning of quadratic models.",
    """QP_{SELECTALGO MAXITER TOLDISTDX ABSOLUTETOL TOLCOND TOLMESH RELATIVETOL VERBOSE VERBOSEFULL
    SEARCH_MODEL_BOX_SIZE_LIMIT} QP_AUGLAG_{MU0 MUDECREASE ETA0 OMEGA0 MAXITERINNER TOLDISTDXINNER MAXSUCCESSIVFAIL
    SUCCESSRATIO}""": "Tuning of NOMAD's quadratic solver.",
    """SGTELIB_MODEL_{EVAL DEFINITION FORMULATION FEASIBILITY DIVERSIFICATION RADIUS_FACTOR MAX_BLOCK_SIZE MAX_EVAL
    CANDIDATES_NB EVAL_NB EXCLUSION_AREA FILTER TRIALS} SGTELIB_MODEL_SEARCH_{TRIALS EXCLUSION_AREA CANDIDATES_NB
    FILTER} SGTELIB_{MIN_POINTS_FOR_MODEL MAX_POINTS_FOR_MODEL}""": "Tuning of Sgtelib's models.",
    "EVAL_SURROGATE_COST SGTE_COST SURROGATE_MAX_BLOCK_SIZE SGTE_MAX_BLOCK_SIZE MAX_SGTE_EVAL HAS_SGTE": (
        "The surrogate is free of charge, and gets one point at a time."
    ),
    """USER_SEARCH USER_CALLS_ENABLED BB_EVAL_FORMAT POINT_FORMAT SOL_FORMAT OBJ_WIDTH EVAL_TYPE NOMAD_VERSION
    PROBLEM_DIR""": ("Internal to NOMAD, or for its library mode."),
    """DMULTIMADS_{EXPANSIONINT_LINESEARCH QUAD_MODEL_STRATEGY MIDDLEPOINT_SEARCH MIDDLEPOINT_SEARCH_CACHE_MAX
    NM_STRATEGY SELECT_INCUMBENT_THRESHOLD QMS_PRIOR_COMBINE_OBJ}
    MULTI_{F_BOUNDS FORMULATION USE_DELTA_CRIT}""": "Tuning of the search for a front.",
    "DISCO_MADS_HID_CONST_OUTPUT_VALUE": "A failure needs no value.",
    "SYSTEM_FILE_NAME SET_FILE SET_FILE_NAME": "Settings of a refused keyword, which do nothing without it.",
}

#: Each is accepted if it is turned off.
REFUSED = {
    "USE_IBEX": "It adds constraints from an IBEX file, which dfopt cannot read.",
    "NEIGHBORS_EXE": "It defines categorical variables. Use `choices` in YAML instead.",
}

GROUPS = [
    *_groups("honoured", HONOURED | {old: f"The older name of `{new}`." for old, new in RENAMED.items()}),
    *_groups("ignored", IGNORED),
    *_groups("refused", REFUSED),
]
KEYWORDS = {keyword: group for group in GROUPS for keyword in group.keywords}
