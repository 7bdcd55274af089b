"""The benchmark's suites."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from harness.problems.aircraft import aircraft
from harness.problems.applications import applications, other_applications
from harness.problems.careless import OTHER_WAYS, WAYS, crashing, restated
from harness.problems.designs import designs
from harness.problems.guarded import OTHER_GUARDS, checked_first, from_feasible_start, guarded
from harness.problems.problem import (
    BELOW_NOISE,
    COARSE,
    EQUALITY_TOLERANCE,
    FINE,
    NO_CONSTRAINTS,
    OF_VOLUME,
    ROUGH,
    Outputs,
    Problem,
    crowded,
)
from harness.problems.published import (
    bbob,
    constrained_bbob,
    g_problems,
    large_bbob,
    more_wild,
    noisy,
    nonsmooth,
    smooth,
)
from harness.problems.structured import calibration, curve_fits, mixed, other_noise, stochastic
from harness.problems.structures import sizing
from harness.problems.trade_offs import engineering, published, with_fronts

__all__ = [
    "EQUALITY_TOLERANCE",
    "FRONTS",
    "GROUPS",
    "NO_CONSTRAINTS",
    "SUITES",
    "Outputs",
    "Problem",
    "Suite",
    "bbob",
    "more_wild",
    "smooth",
    "suites_named",
]

#: The G problems that have no equality, and so an interior to start from.
WITH_INTERIOR = (1, 2, 4, 6, 7, 8, 9, 10, 16, 18, 19, 24)


@dataclass(frozen=True)
class Suite:
    """Calling it gives its problems."""

    make: Callable[[], Iterator[Problem]]
    #: The names of the peers that are run on it, between blanks.
    peers: str
    tolerances: tuple[float, ...] = FINE
    #: Whether the gap is measured from where the peers are early on, and not from the start.
    is_paced: bool = False

    def __call__(self) -> Iterator[Problem]:
        return self.make()


TUNED = {
    "smooth": Suite(lambda: more_wild(smooth), "slsqp bobyqa cobyqa nomad cma nelder-mead"),
    "nonsmooth": Suite(lambda: more_wild(nonsmooth), "slsqp bobyqa cobyqa nomad cma nelder-mead"),
    "noisy": Suite(lambda: more_wild(noisy), "slsqp bobyqa cobyqa cma nelder-mead"),
    "constrained": Suite(lambda: g_problems(range(1, 14)), "slsqp cobyla cobyqa cma"),
    "bbob": Suite(lambda: bbob(5, 1), "slsqp bobyqa cobyqa cma lq-cma nelder-mead"),
    "careless": Suite(lambda: restated(more_wild(smooth), WAYS), "slsqp bobyqa nelder-mead"),
    "guarded": Suite(
        lambda: guarded(map(from_feasible_start, g_problems(WITH_INTERIOR)), [checked_first]),
        "slsqp cobyla nomad cma",
        COARSE,
    ),
    "simulators": Suite(lambda: aircraft("FixedPoint", 0), "slsqp cobyla cobyqa nomad", COARSE),
    "tiny": Suite(lambda: bbob(4, 2, 20), "slsqp bobyqa cobyqa nomad lq-cma", COARSE),
    "large": Suite(lambda: large_bbob(80, 1), "slsqp bobyqa cma", COARSE),
    "applications": Suite(applications, "dycors slsqp cobyla nomad", ROUGH, is_paced=True),
    "crowded": Suite(lambda: crowded(applications()), "dycors cma", ROUGH, is_paced=True),
    "sizing": Suite(sizing, "slsqp cobyla slsqp-logs cobyla-logs cma", ROUGH),
}
#: For final figures alone. A suite that a constant or a rule is chosen on moves to TUNED.
HELD_BACK = {
    "bbob-2": Suite(lambda: bbob(2, 7), "slsqp bobyqa"),
    "bbob-10": Suite(lambda: bbob(10, 3), "slsqp bobyqa"),
    "constrained-more": Suite(lambda: g_problems((14, 15, 17, 21, 23)), "slsqp cobyla"),
    "crashing": Suite(lambda: crashing(more_wild(smooth)), "slsqp bobyqa"),
    "careless-more": Suite(lambda: restated(more_wild(smooth), OTHER_WAYS), "slsqp bobyqa"),
    "guarded-more": Suite(lambda: guarded(constrained_bbob(5, 2), OTHER_GUARDS), "slsqp cobyla", COARSE),
    "simulators-more": Suite(lambda: aircraft("ConsistencyHConstraints", 3), "slsqp cobyla", COARSE),
    "tiny-6": Suite(lambda: bbob(6, 11, 20), "slsqp bobyqa", COARSE),
    "large-40": Suite(lambda: large_bbob(40, 4), "slsqp bobyqa", COARSE),
    "applications-more": Suite(other_applications, "dycors slsqp bobyqa cma", ROUGH, is_paced=True),
    "crowded-more": Suite(lambda: crowded(other_applications()), "dycors cma", ROUGH, is_paced=True),
    "designs": Suite(designs, "slsqp cobyla dycors", COARSE),
}
#: The solver is told of residuals, noise or discrete variables. The last four are held back.
STRUCTURED = {
    "calibration": Suite(calibration, "dfo-ls least-squares"),
    "stochastic": Suite(stochastic, "noisy-cma py-bobyqa", BELOW_NOISE),
    "integer": Suite(lambda: mixed(5, 1), "nomad catcma"),
    "categorical": Suite(lambda: mixed(5, 2, 3), "nomad catcma"),
    "curve-fits": Suite(curve_fits, "scaled-dfo-ls coarse-least-squares"),
    "other-noise-3": Suite(lambda: other_noise(3, 5), "noisy-cma py-bobyqa", BELOW_NOISE),
    "other-noise-10": Suite(lambda: other_noise(10, 6), "noisy-cma", BELOW_NOISE),
    "categorical-10": Suite(lambda: mixed(10, 3, 5, 50), "catcma", COARSE),
}
#: Several objectives. The second is held back.
FRONTS = {
    "pareto": Suite(lambda: with_fronts(published()), "optuna-gp nomad nsga2", OF_VOLUME),
    "pareto-more": Suite(lambda: with_fronts(engineering()), "optuna-gp nomad nsga2", OF_VOLUME),
}
SUITES = TUNED | HELD_BACK | STRUCTURED | FRONTS
GROUPS = {"tuned": TUNED, "held-back": HELD_BACK, "structured": STRUCTURED, "fronts": FRONTS}


def suites_named(names: list[str]) -> list[str]:
    """A group's name stands for its suites."""
    return list(dict.fromkeys(suite for name in names for suite in GROUPS.get(name, [name])))
