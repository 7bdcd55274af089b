"""The choice of algorithm and of its parts. A part left unset is chosen by the algorithm."""

from __future__ import annotations

from typing import Annotated, Literal

from dfopt.core.settings.declaration import AnyCase, Group, Natural, Positive

AlgorithmName = Literal["auto", "mads", "gps", "cs", "gss", "trust-region", "nelder-mead"]
MeshName = Literal["anisotropic", "isotropic", "granular"]
DirectionsName = Literal["ortho-2n", "ortho-n+1", "coordinate"]
OrderingName = Literal["model", "last-success", "random", "lexicographic"]
SearchName = Literal["model", "speculative", "nelder-mead", "es", "latin-hypercube", "vns"]


class Method(Group):
    algorithm: Annotated[AlgorithmName, AnyCase] = "auto"
    """`auto` shares the budget among several methods. Any other is the published one, with no search unless asked."""
    seed: Natural = 0
    """Seeds every random choice."""
    mesh: Annotated[MeshName, AnyCase] | None = None
    """How the mesh is refined and coarsened."""
    directions: Annotated[DirectionsName, AnyCase] | None = None
    """The directions of a poll."""
    opportunistic: bool = True
    """Stop a poll at its first success."""
    ordering: Annotated[OrderingName, AnyCase] | None = None
    """The order in which a poll's points are evaluated."""
    searches: list[Annotated[SearchName, AnyCase]] | None = None
    """The searches that are tried before a poll."""
    min_frame_size: Positive | None = None
    """Converge once every step is this small, as a share of the first step. The default is 1e-9."""
