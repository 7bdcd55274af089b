"""A benchmark problem."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

#: The objective, or a vector of them if there is a front; and the constraints.
Outputs = tuple[float | np.ndarray, np.ndarray]
NO_CONSTRAINTS = np.empty(0)
EQUALITY_TOLERANCE = 1e-4
FEASIBILITY_TOLERANCE = 1e-6
#: The tolerances of a suite with room to converge, and of one whose budget is short.
FINE, COARSE = (1e-3, 1e-5), (1e-1, 1e-2, 1e-3)
#: Those of real models, where a short budget seldom brings a second digit.
ROUGH = (0.3, 0.1, 0.03)
#: Those under noise of 1% of the start's gap.
BELOW_NOISE = (1e-2, 3e-3, 1e-3, 3e-4)
#: The shares of a front's hypervolume that may be missing.
OF_VOLUME = (0.1, 0.03, 0.01)


class Front(NamedTuple):
    """A reference front: the least and the greatest of each objective on it, and its hypervolume in those ranges."""

    ideal: list[float]
    nadir: list[float]
    volume: float = 1.0

    def share_of(self, objectives: ArrayLike) -> float:
        """The share of the hypervolume that these points cover."""
        import moocore

        scaled = np.subtract(objectives, self.ideal) / np.subtract(self.nadir, self.ideal)
        return float(moocore.hypervolume(scaled, ref=np.full(len(self.ideal), 1.1))) / self.volume


@dataclass(frozen=True)
class Problem:
    """Minimize f(x) subject to c(x) <= 0. A failed evaluation has f = nan."""

    name: str
    evaluate: Callable[[np.ndarray], Outputs]
    x0: np.ndarray
    budget: int
    lower: np.ndarray | None = None
    upper: np.ndarray | None = None
    constraints: int = 0
    optimum: float | None = None
    #: Where f is a sum of squares, its terms.
    residuals: Callable[[np.ndarray], np.ndarray] | None = None
    #: Draws what is added to a true f. A run is then judged by the true f at the point that it returns.
    noise: Callable[[np.random.Generator, float], float] | None = None
    #: The first so many variables are integers; and the first so many of those stand for choices, in no order.
    integers: int = 0
    choices: int = 0
    #: So many points are evaluated together, in rounds. A worker that is left idle is charged as an evaluation.
    workers: int = 1
    #: With several objectives, a run's value is the share of this front's hypervolume that it still lacks.
    front: Front | None = None

    @property
    def objectives(self) -> int:
        return len(self.front.ideal) if self.front else 1

    @property
    def box(self) -> tuple[np.ndarray, np.ndarray]:
        endless = np.full(len(self.x0), np.inf)
        return -endless if self.lower is None else self.lower, endless if self.upper is None else self.upper


def as_inequalities(below: np.ndarray, equal: np.ndarray) -> np.ndarray:
    return np.concatenate([below, equal - EQUALITY_TOLERANCE, -equal - EQUALITY_TOLERANCE])


def in_box(
    name: str,
    model: Callable[[np.ndarray], float | tuple[float, ArrayLike]],
    lower: ArrayLike,
    upper: ArrayLike,
    x0: ArrayLike | None = None,
    optimum: float | None = None,
) -> Problem:
    """With 30 (n + 1) evaluations, by default from the middle. `model` gives f or (f, c), and works at the start."""
    lower, upper = (np.array(side, dtype=float) for side in np.broadcast_arrays(lower, upper))
    x0 = (lower + upper) / 2 if x0 is None else np.full(len(lower), x0, dtype=float)

    def outputs(x: np.ndarray) -> Outputs:
        with np.errstate(all="ignore"):
            answer = model(np.array(x, dtype=float))
        f, c = answer if isinstance(answer, tuple) else (answer, NO_CONSTRAINTS)
        return float(f), np.array(c, dtype=float)

    def evaluate(x: np.ndarray) -> Outputs:
        try:
            return outputs(x)
        except (ArithmeticError, np.linalg.LinAlgError):
            return np.nan, np.full(constraints, np.nan)

    constraints = len(outputs(x0)[1])
    return Problem(name, evaluate, x0, 30 * (len(x0) + 1), lower, upper, constraints, optimum)


def from_anywhere(problem: Problem, seed: int = 0) -> Problem:
    """From a fixed random point, for a problem whose middle is a point of symmetry."""
    return replace(problem, x0=np.random.default_rng(seed).uniform(*problem.box))


def crowded(problems: Iterable[Problem], workers: int = 32, rounds: int = 20) -> Iterator[Problem]:
    """Those that have no constraint, on a full pool of workers."""
    for problem in problems:
        if not problem.constraints:
            yield replace(problem, workers=workers, budget=workers * rounds)
