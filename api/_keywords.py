"""The types of the keywords of `minimize` and `Optimizer`.

Written by scripts/generate.py from the declarations of the settings. Edit those, and run it.
"""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal, TypedDict

from numpy.typing import ArrayLike

from dfopt._options import Sides


class OptimizerKeywords(TypedDict, total=False):
    max_evaluations: int | None
    """Stop after this many evaluations, counted across resumes. Raise it to continue a run."""
    max_time: float | str | None
    """Start no evaluation after this long, counted for one invocation: seconds, or a time such as `90s` or `2h`."""
    max_iterations: int | None
    """Stop after this many iterations of the algorithm."""
    max_total: Mapping[str, Any] | None
    """Stop once an output's sum over all evaluations reaches a limit, such as `{cpu_hours: 500}`."""
    target: float | None
    """Stop at a feasible point whose objective is this good."""
    workers: int | Literal["auto"]
    """Blackbox processes at once, or `auto` for one a core. A simulator may not be safe to run twice at once. With
    `scheduler` or `cluster`, all of the cluster's workers are used unless this is a number."""
    block_size: int
    """Points handed to one worker at a time."""
    cost: str | None
    """An expression of the variables that is in proportion to an evaluation's time or cost. Blocks are packed by it,
    and `ordering: cost` polls the cheapest point first."""
    schedule: Literal["async", "sync"]
    """`async` feeds a free worker at once. With `sync`, the same seed and workers give the same run."""
    poll: Literal["classic", "multi", "onion", "enriched"] | None
    """Where a poll's further points lie: `multi` polls again around each point, `onion` on smaller frames, and
    `enriched` anywhere in the frame. The default is `classic`, or `enriched` once the poll is asked to grow."""
    intensification: Literal["static", "linear", "exponential"] | None
    """How a poll's size changes: `static` keeps it at `max_poll_points`; after a failure, `linear` adds 2n points
    and `exponential` doubles them."""
    memory: bool
    """With `linear` or `exponential` intensification, a success undoes one step of growth and not all of them."""
    max_poll_points: int | None
    """The most points in a poll. The default is 2n + 4n² for `multi`, and otherwise 8n or more, to fill the workers."""
    poll_lengths: float | ArrayLike | Sequence[Any] | None
    """The shortest and longest of a poll's further steps, as shares of the frame size. The default is `[0, 1]` for
    `onion` and `enriched`, and `[1, 1]` otherwise."""
    algorithm: Literal["auto", "mads", "gps", "cs", "gss", "imfil", "es", "trust-region", "nelder-mead"]
    """`auto` shares the budget among several methods. Any other is that method alone."""
    as_published: bool
    """Follow the paper of a direct search or of `es` even where dfopt's own rule measures better."""
    seed: int
    """Seeds every random choice."""
    stochastic: bool
    """The same point gives other outputs each time. The result is the point believed best, with a standard error."""
    mesh: Literal["anisotropic", "isotropic", "granular"] | None
    """How the mesh of a direct search is refined and coarsened."""
    directions: Literal["ortho-2n", "ortho-n+1", "coordinate", "random"] | None
    """The directions of a poll. `random` is probabilistic descent: a few directions, and sufficient decrease."""
    spanning_set: ArrayLike | Sequence[Any] | None
    """With `gps` or `gss`, your own poll directions, in first steps: lists with a number for each variable. Every
    direction must be a combination of them with positive weights."""
    contraction: float | None
    """What multiplies the step of a direct search, `imfil` or `es` after a failure. The default is 0.5, or for `es`
    with constraints other than bounds 0.9."""
    expansion: float | None
    """What multiplies the step of `mads`, `gps` or `gss` after a success. The default is 2."""
    forcing: float | None
    """With `gss`, `es` or random directions, a success must gain this times the square of the step, which is counted
    in first steps. The default is 1e-4, or 1 for a direct search with `as_published`."""
    direction_count: int | None
    """With `directions: random`, how many are drawn for a poll. The default is the fewest that converge: 2, unless
    `contraction` or `expansion` is set."""
    tangent_cone: Literal["subspace", "subset", "all"] | None
    """With `directions: random`, how to poll the moves that nearby bounds and linear constraints allow: `all` of
    their generators, a random `subset`, or (the default) random directions in the free `subspace` and some of
    the rest."""
    opportunistic: bool
    """Stop a poll at its first success."""
    ordering: (
        Literal[
            "model",
            "last-success",
            "random",
            "lexicographic",
            "cyclic",
            "simplex-gradient",
            "distance",
            "surrogate",
            "cost",
        ]
        | None
    )
    """The order in which a poll's points are evaluated."""
    searches: (
        Sequence[Literal["model", "speculative", "nelder-mead", "es", "latin-hypercube", "vns", "surrogate"]] | None
    )
    """The searches that are tried before a poll. `algorithm: es` takes `model` alone."""
    surrogate_filters: Sequence[Literal["best", "distant", "spaced", "feasible", "isolated", "populated"]] | None
    """The rules that take turns to choose the points of the `surrogate` search. The default is all six."""
    surrogate_evaluations: int | None
    """The predictions from which each `surrogate` search chooses. The default is 200, or more for many workers."""
    stencil: Literal["complete", "pure", "delayed"] | None
    """With `algorithm: imfil`, where a stencil ends: `complete` (the default) at its last point, `pure` at its first
    success, and `delayed` at a success once every variable has been tried."""
    backtracking: float | None
    """With `algorithm: imfil`, what multiplies a step of the line search that gained nothing. The default is 0.5."""
    max_backtracks: int | None
    """With `algorithm: imfil`, how often a line search may shorten its step before it gives up. The default is 3."""
    gradient_tolerance: float | None
    """With `algorithm: imfil`, the stencil also shrinks when the slope is less than this times the stencil's size.
    Both are measured in first steps. The default is 0."""
    es_variant: Literal["mean/mean", "max/max", "max/mean"] | None
    """With `algorithm: es`, what must improve on what: the parents' mean or the worst parent, new against old. The
    default is `mean/mean`. With `max/max`, no worker waits for the mean to be evaluated."""
    es_boundary: Literal["projection", "tangent-cone"] | None
    """With `algorithm: es`, what becomes of offspring outside the bounds or linear constraints: `projection` (the
    default) moves them inside, and `tangent-cone` drops them and adds steps along the boundary."""
    population: int | None
    """With `algorithm: es`, the offspring in a generation. The default is 4 + 3 ln n, or enough to fill the workers."""
    min_frame_size: float | None
    """Converge once every step is this small, as a share of the first step. The default is 1e-9."""
    initial_samples: int | None
    """Start from this many points of a Latin hypercube, besides any that are given. Earlier evaluations count."""
    lower: float | ArrayLike | Sequence[Any] | None
    """A lower bound for all variables, or a list; `null` is unbounded."""
    upper: float | ArrayLike | Sequence[Any] | None
    """An upper bound for all variables, or a list; `null` is unbounded."""
    variables: Mapping[str, Any] | None
    """Variables by name, in place of `lower` and `upper`."""
    linear_constraints: Sides | Mapping[str, Any] | Sequence[str] | str | None
    """Formulas such as `a + b + c == 1`, or the keys of lower <= A x <= upper. No evaluated point violates them."""
    field: Mapping[str, Any] | None
    """A grid of many unknowns, searched through a coarse grid. The blackbox receives the whole field."""
    maximize: bool | Sequence[bool]
    """Maximize the objective. Of several, maximize all, or those for which a list has true."""
    equality_tolerance: float
    """How far from its value an `eq` output may be."""
    violation_tolerance: float
    """A point counts as feasible while the squares of its violations sum to at most this. `eb` outputs get none."""
    keep_away: Mapping[str, Any] | None
    """Keep the answer at a distance from points that fail, or at which an output jumps."""
    cases: str | PathLike[str] | Sequence[Mapping[str, Any]] | None
    """Corners, loads or instances that a design must serve: a list of maps of constants, each perhaps with a `name`;
    a CSV file of them; or a pattern of files, each then the constant `case`."""
    over: Literal["worst", "mean"]
    """How the cases' objectives combine. A constraint must hold in every case."""
    fidelity: Mapping[str, Any] | None
    """A constant that makes a run cheaper and less true, such as the size of a mesh."""
    warm_start: PathLike[str] | Sequence[PathLike[str]] | str | Sequence[str]
    """Run directories, or CSV files with a column for each variable and output. Their points are not run again."""
    count_imported: bool
    """Charge the results of `warm_start` and `cache_file` to `max_evaluations`."""
    outputs: Sequence[Literal["obj", "pb", "eb", "eq", "extra", "residual"] | Mapping[str, Any]] | None
    """What is returned, in order: a kind such as `obj`, or a dict of keys such as `name`, `take` and `max`. By
    default: the objective, then `pb` constraints."""


class MinimizeKeywords(OptimizerKeywords, total=False):
    retries: int
    """Run a failed evaluation again this many times before recording the failure, after ever longer pauses."""
    backend: Literal["local", "dask"]
    """Where evaluations run: on this machine, or on Dask workers. `scheduler` and `cluster` imply `dask`."""
    scheduler: str | None
    """The address of a running Dask scheduler, such as `tcp://head-node:8786`."""
    cluster: Mapping[str, Any] | None
    """Start Dask workers as SLURM, PBS or SGE jobs."""
