"""The choice of algorithm and of its parts. A part left unset is chosen by the algorithm."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from dfopt.core.settings.declaration import AnyCase, Count, Group, Natural, Number, Positive

AlgorithmName = Literal["auto", "mads", "gps", "cs", "gss", "imfil", "es", "trust-region", "nelder-mead"]
MeshName = Literal["anisotropic", "isotropic", "granular"]
DirectionsName = Literal["ortho-2n", "ortho-n+1", "coordinate", "random"]
OrderingName = Literal[
    "model", "last-success", "random", "lexicographic", "cyclic", "simplex-gradient", "distance", "surrogate", "cost"
]
SearchName = Literal["model", "speculative", "nelder-mead", "es", "latin-hypercube", "vns", "surrogate"]
FilterName = Literal["best", "distant", "spaced", "feasible", "isolated", "populated"]


class Method(Group):
    algorithm: Annotated[AlgorithmName, AnyCase] = "auto"
    """`auto` shares the budget among several methods. Any other value runs that method alone."""
    as_published: bool = False
    """Follow the paper of a direct search or of `es` even where dfopt's own rule measures better."""
    seed: Natural = 0
    """The number from which all random choices follow. Another seed gives another run."""
    stochastic: bool = False
    """Set this if the same point gives other outputs each time. The result is then the point that is believed best on
    average, with a standard error."""
    mesh: Annotated[MeshName, AnyCase] | None = None
    """How the mesh of a direct search is refined and coarsened."""
    directions: Annotated[DirectionsName, AnyCase] | None = None
    """The directions of a poll. `random` is probabilistic descent: a few directions, and sufficient decrease."""
    spanning_set: Annotated[list[list[Number]], Field(min_length=2, max_length=100_000)] | None = None
    """With `gps` or `gss`, your own poll directions, in first steps: lists with a number for each variable.
    Every direction must be a combination of them with positive weights."""
    contraction: Annotated[Number, Field(ge=0.01, le=0.99)] | None = None
    """What multiplies the step of a direct search, `imfil` or `es` after a failure. The default is 0.5, or for `es`
    with constraints other than bounds 0.9."""
    expansion: Annotated[Number, Field(ge=1, le=100)] | None = None
    """What multiplies the step of `mads`, `gps` or `gss` after a success. The default is 2."""
    forcing: Annotated[Number, Field(ge=0)] | None = None
    """With `gss`, `es` or random directions, a success must gain this times the square of the step, which is counted
    in first steps. The default is 1e-4, or 1 for a direct search with `as_published`."""
    direction_count: Annotated[Count, Field(le=100_000)] | None = None
    """With `directions: random`, how many are drawn for a poll. The default is the fewest that converge:
    2, unless `contraction` or `expansion` is set."""
    tangent_cone: Annotated[Literal["subspace", "subset", "all"], AnyCase] | None = None
    """With `directions: random`, how to poll the moves that nearby bounds and linear constraints allow: `all` of their
    generators, a random `subset`, or (the default) random directions in the free `subspace` and some of the rest."""
    opportunistic: bool = True
    """End a poll as soon as one of its points is better."""
    ordering: Annotated[OrderingName, AnyCase] | None = None
    """The order in which a poll's points are evaluated."""
    searches: list[Annotated[SearchName, AnyCase]] | None = None
    """The searches that are tried before a poll. `algorithm: es` takes `model` alone."""
    surrogate_filters: Annotated[list[Annotated[FilterName, AnyCase]], Field(min_length=1)] | None = None
    """The rules that take turns to choose the points of the `surrogate` search. The default is all six."""
    surrogate_evaluations: Annotated[Count, Field(ge=10, le=3000)] | None = None
    """The predictions from which each `surrogate` search chooses. The default is 200, or more for many workers."""
    stencil: Annotated[Literal["complete", "pure", "delayed"], AnyCase] | None = None
    """With `algorithm: imfil`, where a stencil ends: `complete` (the default) at its last point, `pure` at its first
    success, and `delayed` at a success once every variable has been tried."""
    backtracking: Annotated[Number, Field(ge=0.01, le=0.99)] | None = None
    """With `algorithm: imfil`, what multiplies a step of the line search that gained nothing. The default is 0.5."""
    max_backtracks: Annotated[Natural, Field(le=100)] | None = None
    """With `algorithm: imfil`, how often a line search may shorten its step before it gives up. The default is 3."""
    gradient_tolerance: Annotated[Number, Field(ge=0)] | None = None
    """With `algorithm: imfil`, the stencil also shrinks when the slope is less than this times the stencil's size.
    Both are measured in first steps. The default is 0."""
    es_variant: Annotated[Literal["mean/mean", "max/max", "max/mean"], AnyCase] | None = None
    """With `algorithm: es`, what must improve on what: the parents' mean or the worst parent, new against old.
    The default is `mean/mean`. With `max/max`, no worker waits for the mean to be evaluated."""
    es_boundary: Annotated[Literal["projection", "tangent-cone"], AnyCase] | None = None
    """With `algorithm: es`, what becomes of offspring outside the bounds or linear constraints: `projection` (the
    default) moves them inside, and `tangent-cone` drops them and adds steps along the boundary."""
    population: Annotated[Count, Field(ge=2, le=100_000)] | None = None
    """With `algorithm: es`, the offspring in a generation. The default is 4 + 3 ln n, or enough to fill the workers."""
    min_frame_size: Positive | None = None
    """The run has converged once every step has shrunk to this share of the first step. The default is 1e-9."""
