"""Structures of least mass, as an analysis program prints them: only the greatest stress and deflection."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from harness.problems.problem import Problem, in_box

#: Gives the mass and, for each kind of limit, the share of it that each element or node uses.
Analysis = Callable[[np.ndarray], tuple[float, list[np.ndarray]]]
#: Of aluminium, in ksi and in pounds a cubic inch.
YOUNG, DENSITY = 1e4, 0.1


class Truss:
    """Pin-jointed bars, in inches and kips. The first nodes are held; `loads` is by case, free node and axis."""

    def __init__(self, nodes: ArrayLike, bars: Sequence[tuple[int, int]], loads: np.ndarray) -> None:
        nodes = np.array(nodes, dtype=float)
        ends = np.eye(len(nodes))[np.array(bars)]
        incidence = ends[:, 1] - ends[:, 0]
        spans = incidence @ nodes
        self.lengths = np.linalg.norm(spans, axis=1)
        by_node = incidence[:, -loads.shape[1] :, None] * (spans / self.lengths[:, None] ** 2)[:, None]
        self._strains = by_node.reshape(len(bars), -1)
        self._loads = loads.reshape(len(loads), -1).T

    def analyse(self, areas: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The mass; and the stresses and the displacements, with a row for each case."""
        stiffness = self._strains.T * (YOUNG * areas * self.lengths) @ self._strains
        displacements = np.linalg.solve(stiffness, self._loads)
        return DENSITY * areas @ self.lengths, YOUNG * (self._strains @ displacements).T, displacements.T


def sizing() -> Iterator[Problem]:
    for bays, limits_sag in itertools.product((1, 2, 3, 4), (False, True)):
        yield braced_cantilever(bays, limits_sag)
    for steps in (5, 10, 20, 40):
        yield stepped_beam(steps, has_widths=False)
    for steps in (3, 5, 10):
        yield stepped_beam(steps, has_widths=True)


def braced_cantilever(bays: int, limits_sag: bool) -> Problem:
    """Square bays that carry 200 kips along the lower chord. With two, it is the classic ten-bar truss."""
    nodes = 360 * np.array(list(itertools.product(range(bays + 1), (0, 1))))
    one_bay = np.array([(0, 2), (1, 3), (2, 3), (0, 3), (1, 2)])
    loads = np.zeros((1, 2 * bays, 2))
    loads[0, ::2, 1] = -200 / bays
    truss = Truss(nodes, np.concatenate([one_bay + 2 * bay for bay in range(bays)]), loads)
    x0 = np.full(5 * bays, 20.0 * bays)
    allowed_sag = 2 * np.abs(truss.analyse(x0)[2]).max()

    def analysis(areas: np.ndarray) -> tuple[float, list[np.ndarray]]:
        mass, stresses, displacements = truss.analyse(areas)
        return mass, [_either_way(stresses / 25), _either_way(displacements / allowed_sag)][: 1 + limits_sag]

    return _least_mass(f"truss {len(x0)}{'/stiff' * limits_sag}", analysis, 0.1, 25.0 * bays, x0)


def stepped_beam(steps: int, has_widths: bool) -> Problem:
    """Vanderplaats's steel cantilever, 500 cm long, with 50 kN at its tip. The heights come first, then any widths."""
    load, young, arms = 5e4, 2e7, np.linspace(500, 0, steps + 1)

    def analysis(x: np.ndarray) -> tuple[float, list[np.ndarray]]:
        heights, widths = x[:steps], x[steps:] if has_widths else 3.0
        stresses = 6 * load * arms[:-1] / (widths * heights**2)
        sag = 4 * load / young * np.sum((arms[:-1] ** 3 - arms[1:] ** 3) / (widths * heights**3))
        shares = [stresses / 14_000, np.array([sag / 3]), heights / widths / 20]
        return np.sum(widths * heights) * 500 / steps, shares[: 2 + has_widths]

    lower, upper, x0 = np.repeat([(5.0, 0.5), (100, 10), (70, 5)], [steps, steps * has_widths], axis=1)
    return _least_mass(f"beam {len(x0)}{'/widths' * has_widths}", analysis, lower, upper, x0)


def transmission_tower() -> Problem:
    """The 25-bar space truss in eight groups, under two load cases (Schmit and Farshi, 1974)."""
    corners = (-1, 1), (1, 1), (1, -1), (-1, -1)
    nodes = [(half * x, half * y, z) for half, z in ((100, 0), (37.5, 100)) for x, y in corners]
    nodes += [(-37.5, 0, 200), (37.5, 0, 200)]
    groups = [
        [(8, 9)],
        [(8, 5), (9, 4), (8, 6), (9, 7)],
        [(9, 6), (9, 5), (8, 4), (8, 7)],
        [(4, 7), (5, 6)],
        [(4, 5), (6, 7)],
        [(4, 3), (7, 0), (5, 2), (6, 1)],
        [(4, 1), (5, 0), (7, 2), (6, 3)],
        [(4, 0), (5, 1), (6, 2), (7, 3)],
    ]
    loads = np.zeros((2, 6, 3))
    loads[0, 4:] = (0, 20, -5), (0, -20, -5)
    loads[1, [0, 3, 4, 5]] = (0.5, 0, 0), (0.5, 0, 0), (1, 10, -5), (0, 10, -5)
    truss, sizes = Truss(nodes, list(itertools.chain(*groups)), loads), list(map(len, groups))
    buckling = np.repeat([35.092, 11.590, 17.305, 35.092, 35.092, 6.759, 6.959, 11.082], sizes)

    def analysis(areas: np.ndarray) -> tuple[float, list[np.ndarray]]:
        mass, stresses, displacements = truss.analyse(np.repeat(areas, sizes))
        return mass, [np.append(stresses / 40, -stresses / buckling), _either_way(displacements / 0.35)]

    return _least_mass("25-bar tower", analysis, 0.01, 3.4, np.full(8, 3.0))


def lattice_tower() -> Problem:
    """The 72-bar space truss of four storeys in sixteen groups, under two load cases (Schmit and Farshi, 1974)."""
    nodes = [(x, y, 60 * floor) for floor in range(5) for x, y in ((0, 0), (120, 0), (120, 120), (0, 120))]
    sides = [(corner, (corner + 1) % 4) for corner in range(4)]
    posts, braces = [(a, a + 4) for a, _ in sides], [bar for a, b in sides for bar in ((a, b + 4), (b, a + 4))]
    storey = np.array([*posts, *braces, *np.add(sides, 4), (4, 6), (5, 7)])
    loads = np.zeros((2, 16, 3))
    loads[0, 12], loads[1, 12:] = (5, 5, -5), (0, 0, -5)
    truss = Truss(nodes, np.concatenate([storey + 4 * floor for floor in range(4)]), loads)

    def analysis(areas: np.ndarray) -> tuple[float, list[np.ndarray]]:
        mass, stresses, displacements = truss.analyse(np.repeat(areas, [4, 8, 4, 2] * 4))
        return mass, [_either_way(stresses / 25), _either_way(displacements.reshape(-1, 3)[:, :2] / 0.25)]

    return _least_mass("72-bar tower", analysis, 0.1, 4.0, np.full(16, 2.0))


def _either_way(shares: np.ndarray) -> np.ndarray:
    return np.append(shares, -shares)


def _least_mass(name: str, analysis: Analysis, lower: ArrayLike, upper: ArrayLike, x0: np.ndarray) -> Problem:
    """Its optimum is what SLSQP finds when it sees every element and has no budget."""
    from scipy.optimize import minimize

    def printed(x: np.ndarray) -> tuple[float, list[float]]:
        mass, limits = analysis(x)
        return mass, [shares.max() - 1 for shares in limits]

    first_mass = analysis(x0)[0]
    search = minimize(
        lambda ratios: analysis(ratios * x0)[0] / first_mass,
        np.ones(len(x0)),
        method="SLSQP",
        bounds=np.column_stack([lower / x0, upper / x0]),
        constraints={"type": "ineq", "fun": lambda ratios: 1 - np.concatenate(analysis(ratios * x0)[1])},
        options={"maxiter": 1000, "ftol": 1e-9},
    )
    mass, excesses = printed(search.x * x0)
    if max(excesses) > 1e-5:
        raise ValueError(f"the optimum of {name} was not found")
    return in_box(name, printed, np.full(len(x0), lower), upper, x0, float(mass))
