"""Problems with several objectives. Each gives its objectives, and constraints that hold at or below 0."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from harness.problems.problem import Front, Outputs, Problem

Answer = tuple[list[float], list[float]]
#: Each problem's reference front. One that is taken out of the file is worked out again, and put back.
FRONTS = Path(__file__).with_name("fronts.json")


class TradeOff(NamedTuple):
    name: str
    evaluate: Callable[[np.ndarray], Answer]
    lower: list[float]
    upper: list[float]

    @property
    def x0(self) -> np.ndarray:
        return np.add(self.lower, self.upper) / 2

    @property
    def budget(self) -> int:
        return 50 * (len(self.lower) + 1)


def with_fronts(trade_offs: Iterable[TradeOff]) -> Iterator[Problem]:
    fronts = json.loads(FRONTS.read_text(encoding="utf-8"))
    for each in trade_offs:
        if each.name not in fronts:
            fronts[each.name] = _reference_front(each)
            lines = (f"{json.dumps(name)}: {json.dumps(front)}" for name, front in fronts.items())
            FRONTS.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")

        def evaluate(x: np.ndarray, each=each) -> Outputs:
            return tuple(np.array(part, dtype=float) for part in each.evaluate(x))

        box, constraints = np.array([each.lower, each.upper], dtype=float), len(evaluate(each.x0)[1])
        yield Problem(each.name, evaluate, each.x0, each.budget, *box, constraints, front=Front(*fronts[each.name]))


def nsga2(trade_off: TradeOff, population: int, evaluations: int, seed: int) -> np.ndarray:
    """The objectives of the front that pymoo's NSGA-II ends with."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.optimize import minimize

    class Wrapped(ElementwiseProblem):
        def _evaluate(self, x: np.ndarray, out: dict, *_: object, **__: object) -> None:
            with np.errstate(all="ignore"):
                out["F"], out["G"] = (np.nan_to_num(part, nan=1e100) for part in trade_off.evaluate(x))

    f, c = trade_off.evaluate(trade_off.x0)
    sides = {"xl": np.array(trade_off.lower, float), "xu": np.array(trade_off.upper, float)}
    wrapped = Wrapped(n_var=len(trade_off.x0), n_obj=len(f), n_ieq_constr=len(c), **sides)
    return minimize(wrapped, NSGA2(population), ("n_eval", evaluations), seed=seed).F


def _reference_front(trade_off: TradeOff) -> Front:
    objectives = nsga2(trade_off, 200, 30_000, 0)
    corners = objectives.min(axis=0).tolist(), objectives.max(axis=0).tolist()
    return Front(*corners, Front(*corners).share_of(objectives))


def published() -> Iterator[TradeOff]:
    """pymoo's, on which the method was tuned."""
    from pymoo.problems import get_problem

    sizes = {"zdt1": 8, "zdt2": 8, "zdt3": 8, "zdt6": 6, "dtlz5": 6, "dtlz7": 6, "mw2": 5, "ctp2": 3}
    for name in (*sizes, "kursawe", "bnh", "osy", "tnk", "truss2d", "welded_beam", "carside"):
        p = get_problem(name, **({"n_var": sizes[name]} if name in sizes else {}))
        yield TradeOff(name, partial(p.evaluate, return_values_of=["F", "G"]), p.xl.tolist(), p.xu.tolist())


def engineering() -> Iterator[TradeOff]:
    """Textbook designs, each in its own units. They are held back: no constant or rule is chosen on them."""
    yield TradeOff("I-beam", i_beam, [10, 10, 0.9, 0.9], [80, 50, 5, 5])
    yield TradeOff("spring", spring, [0.05, 0.25, 2], [0.5, 1.3, 15])
    yield TradeOff("disc brake", disc_brake, [55, 75, 1000, 2], [80, 110, 3000, 20])
    yield TradeOff("vessel", vessel, [0.0625, 0.0625, 10, 10], [6, 6, 200, 240])
    yield TradeOff("mast", mast, [0.05, 0.002, 2], [0.5, 0.03, 10])


def i_beam(x: np.ndarray) -> Answer:
    """Area against deflection, under a limit on the bending stress."""
    height, width, web, flange = x
    inner = height - 2 * flange
    strong = web * inner**3 + 2 * width * flange * (4 * flange**2 + 3 * height * inner)
    weak = inner * web**3 + 2 * flange * width**3
    return [2 * width * flange + web * inner, 60_000 / strong], [180_000 * height / strong + 15_000 * width / weak - 16]


def spring(x: np.ndarray) -> Answer:
    """Weight against shear stress, under limits on the deflection, the surge frequency and the diameter."""
    wire, coil, turns = x
    index = max(coil / wire, 1.1)
    stress = 80 * ((4 * index - 1) / (4 * index - 4) + 0.615 / index) * coil / (np.pi * wire**3)
    limits = [1 - coil**3 * turns / (71_785 * wire**4), 1 - 140.45 * wire / (coil**2 * turns), coil + wire - 1.3]
    return [(turns + 2) * coil * wire**2, stress], [*limits, stress - 80_000]


def disc_brake(x: np.ndarray) -> Answer:
    """Mass against stopping time, under limits on the ring's width, length, pressure, temperature and torque."""
    inner, outer, force, faces = x
    squares, cubes = outer**2 - inner**2, outer**3 - inner**3
    limits = [20 - (outer - inner), 2.5 * (faces + 1) - 30, force / (np.pi * squares) - 0.4]
    limits += [2.22e-3 * force * cubes / squares**2 - 1, 900 - 2.66e-2 * force * faces * cubes / squares]
    return [4.9e-5 * squares * (faces - 1), 9.82e6 * squares / (force * faces * cubes)], limits


def vessel(x: np.ndarray) -> Answer:
    """Cost against volume, with walls thick enough for the pressure."""
    shell, head, radius, length = x
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2 + shell**2 * (3.1661 * length + 19.84 * radius)
    return [cost, -np.pi * radius**2 * (length + 4 * radius / 3)], [0.0193 * radius - shell, 0.00954 * radius - head]


def mast(x: np.ndarray) -> Answer:
    """A steel tube with a load at its top: mass, sway and height, under limits on stress, buckling and frequency."""
    diameter, wall, height = x
    bore = max(diameter - 2 * wall, 0)
    area, inertia = np.pi * (diameter**2 - bore**2) / 4, np.pi * (diameter**4 - bore**4) / 64
    mass, stiffness = 7850 * area * height, 3 * 2.1e11 * inertia / height**3
    frequency = np.sqrt(stiffness / (200 + 0.24 * mass)) / (2 * np.pi)
    limits = [5000 * height * diameter / (2 * inertia) - 1.6e8, diameter / wall - 70, 2.5 - frequency]
    return [mass, 5000 / stiffness, -height], limits
