"""Benchmark suites. Every function comes from a published package (the `bench` extra)."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

Outputs = tuple[float, np.ndarray]
NO_CONSTRAINTS = np.empty(0)
EQUALITY_TOLERANCE = 1e-4
# Moré and Wild clip x at zero in the piecewise-smooth form of these functions.
CLIPPED = ("bard", "kowalik", "jennrich", "brown_almost", "osborne")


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

    @property
    def box(self) -> tuple[np.ndarray, np.ndarray]:
        endless = np.full(len(self.x0), np.inf)
        return -endless if self.lower is None else self.lower, endless if self.upper is None else self.upper


def smooth(name: str, residuals: Callable, x: np.ndarray) -> float:
    return float(np.sum(np.square(residuals(x))))


def nonsmooth(name: str, residuals: Callable, x: np.ndarray) -> float:
    return float(np.sum(np.abs(residuals(np.maximum(x, 0) if name.startswith(CLIPPED) else x))))


def noisy(name: str, residuals: Callable, x: np.ndarray) -> float:
    size = np.abs(x)
    wave = 0.9 * np.sin(100 * size.sum()) * np.cos(100 * size.max()) + 0.1 * np.cos(np.linalg.norm(x))
    return (1 + 1e-3 * wave * (4 * wave**2 - 3)) * smooth(name, residuals, x)


def least_squares(name: str, spec: dict, form: Callable[[str, Callable, np.ndarray], float]) -> Problem:
    x0 = np.array(spec["start_x"], dtype=float)
    return Problem(name, lambda x: (form(name, spec["fun"], x), NO_CONSTRAINTS), x0, 100 * (len(x0) + 1))


def more_wild(form: Callable[[str, Callable, np.ndarray], float]) -> Iterator[Problem]:
    """The 53 problems of Moré and Wild (2009), with 100 (n + 1) evaluations."""
    from optimagic.benchmarking.more_wild import MORE_WILD_PROBLEMS

    for name, spec in MORE_WILD_PROBLEMS.items():
        if name != "brown_almost_linear_medium":  # an addition of the package's
            yield least_squares(name, spec, form)


def g_problems(numbers: Iterable[int]) -> Iterator[Problem]:
    """The CEC 2006 problems from the middle of the box, with 2,000 evaluations."""
    from pymoo.problems import get_problem

    for number in numbers:
        g = get_problem(f"g{number}")

        def evaluate(x: np.ndarray, g=g) -> Outputs:
            f, below, equal = g.evaluate(x, return_values_of=["F", "G", "H"])
            return float(f[0]), np.concatenate([below, equal - EQUALITY_TOLERANCE, -equal - EQUALITY_TOLERANCE])

        lower, upper = g.xl.astype(float), g.xu.astype(float)
        count = g.n_ieq_constr + 2 * g.n_eq_constr
        optimum = float(g.pareto_front()[0, 0])
        yield Problem(f"g{number}", evaluate, (lower + upper) / 2, 2000, lower, upper, count, optimum)


def bbob(dimension: int, instance: int) -> Iterator[Problem]:
    """The 24 noiseless BBOB functions (Hansen and others, 2009), with 200 (n + 1) evaluations."""
    import cocoex

    side = np.full(dimension, 5.0)
    for number in range(1, 25):
        f = cocoex.BareProblem("bbob", number, dimension, instance)
        budget = 200 * (dimension + 1)
        yield Problem(f"f{number}", lambda x, f=f: (float(f(x)), NO_CONSTRAINTS), 0 * side, budget, -side, side)


def crashing(problems: Callable[[], Iterator[Problem]]) -> Iterator[Problem]:
    """The same problems as a careless simulator gives them: six digits, and a crash at one point in ten."""
    for problem in problems():

        def evaluate(x: np.ndarray, problem: Problem = problem) -> Outputs:
            f, c = problem.evaluate(x)
            crashes = zlib.crc32(x.tobytes()) % 10 == 0 and not np.array_equal(x, problem.x0)
            return np.nan if crashes else float(f"{f:.6g}"), c

        yield replace(problem, evaluate=evaluate)


SUITES: dict[str, Callable[[], Iterator[Problem]]] = {
    "smooth": partial(more_wild, smooth),
    "nonsmooth": partial(more_wild, nonsmooth),
    "noisy": partial(more_wild, noisy),
    "constrained": partial(g_problems, range(1, 14)),
    "bbob": partial(bbob, 5, 1),
    # The default's constants were not chosen on these.
    "bbob-2": partial(bbob, 2, 7),
    "bbob-10": partial(bbob, 10, 3),
    "constrained-more": partial(g_problems, (14, 15, 16, 17, 18, 19, 21, 23, 24)),
    "crashing": partial(crashing, partial(more_wild, smooth)),
}
