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
    """Start no new evaluation after this long. It is counted anew each time that you start dfopt. Give seconds, or a
    time such as `90s` or `2h`."""
    max_iterations: int | None
    """Stop after this many iterations of the algorithm."""
    max_total: Mapping[str, Any] | None
    """Stop once an output's sum over all evaluations reaches a limit, such as `{cpu_hours: 500}`."""
    target: float | None
    """Stop as soon as a feasible point has an objective that is at least this good."""
    workers: int | Literal["auto"]
    """How many evaluations run at once. `auto` means one for each core. Check first that your simulator can run
    twice at once. With `scheduler` or `cluster`, all of the cluster's workers are used unless you give a
    number."""
    block_size: int
    """How many points are handed to one worker at a time. That saves time if the program is slow to start."""
    cost: str | None
    """A formula of the variables that grows in proportion to an evaluation's time. It is used to share out blocks
    evenly, and by `ordering: cost`."""
    schedule: Literal["async", "sync"]
    """With `async`, a free worker gets a new point at once. With `sync`, the workers go in rounds, so that the same
    seed gives the same run."""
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
    """`auto` shares the budget among several methods. Any other value runs that method alone."""
    as_published: bool
    """Follow the paper of a direct search or of `es` even where dfopt's own rule measures better."""
    seed: int
    """The number from which all random choices follow. Another seed gives another run."""
    stochastic: bool
    """Set this if the same point gives other outputs each time. The result is then the point that is believed best
    on average, with a standard error."""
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
    """End a poll as soon as one of its points is better."""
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
    """The run has converged once every step has shrunk to this share of the first step. The default is 1e-9."""
    initial_samples: int | None
    """Begin with this many points that are spread over the bounds, besides any starts. Earlier evaluations count
    towards it."""
    lower: float | ArrayLike | Sequence[Any] | None
    """One lower bound for all variables, or a list with one for each. `null` means no bound."""
    upper: float | ArrayLike | Sequence[Any] | None
    """One upper bound for all variables, or a list with one for each. `null` means no bound."""
    variables: Mapping[str, Any] | None
    """The variables by name, each with its own keys. Use it in place of `lower` and `upper`."""
    linear_constraints: Sides | Mapping[str, Any] | Sequence[str] | str | None
    """Limits on weighted sums of the variables, such as `a + b + c == 1`. No point that breaks one is evaluated."""
    field: Mapping[str, Any] | None
    """A grid of many unknowns, searched through a coarse grid. The blackbox receives the whole field."""
    maximize: bool | Sequence[bool]
    """Make the objective as large as possible. With several objectives, a list may say which ones."""
    equality_tolerance: float
    """How far an output with `equals` may be from its value, and still count as equal."""
    violation_tolerance: float
    """A point counts as feasible if its violation is at most this. A constraint under the extreme barrier gets no
    tolerance."""
    keep_away: Mapping[str, Any] | None
    """Keep the answer at a distance from points that fail, or at which an output jumps."""
    cases: str | PathLike[str] | Sequence[Mapping[str, Any]] | None
    """The conditions in which a design must work, such as loads. Give a list of sets of constants, each perhaps with
    a `name`; or a CSV file of them; or a pattern of files, whose paths are then the constant `case`."""
    over: Literal["worst", "mean"]
    """Whether the objective is that of the worst case, or the mean of all. A constraint must hold in every case."""
    fidelity: Mapping[str, Any] | None
    """A constant that makes the simulator cheaper and less exact, such as the size of its mesh."""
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
