"""G1 to G13 and three engineering designs, as in section 5.3.2 of Diouane (2014); and G18.

They are written out here, as a call to pymoo takes longer than a step of the optimizer. Each returns the objective,
the inequalities c <= 0 and the equalities.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from math import cos, exp, pi, prod, sin, sqrt

import numpy as np
from harness.problems import EQUALITY_TOLERANCE, Problem
from harness.problems.designs import pressure_vessel, spring, welded_beam


def g1(*x):
    c = [2 * x[i] + 2 * x[j] + x[9 + i] + x[9 + j] - 10 for i, j in ((0, 1), (0, 2), (1, 2))]
    c += [x[9 + i] - 8 * x[i] for i in range(3)] + [x[9 + i] - 2 * x[3 + 2 * i] - x[4 + 2 * i] for i in range(3)]
    return 5 * sum(v - v * v for v in x[:4]) - sum(x[4:]), c, []


def g2(*x):
    squares = [cos(v) ** 2 for v in x]
    f = -abs(sum(s * s for s in squares) - 2 * prod(squares)) / sqrt(sum(i * v * v for i, v in enumerate(x, 1)))
    return f, [0.75 - prod(x), sum(x) - 7.5 * len(x)], []


def g3(*x):
    return -(sqrt(len(x)) ** len(x)) * prod(x), [], [sum(v * v for v in x) - 1]


def g4(a, b, c, d, e):
    u = 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e
    v = 80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c * c
    w = 9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d
    f = 5.3578547 * c * c + 0.8356891 * a * e + 37.293239 * a - 40792.141
    return f, [-u, u - 92, 90 - v, v - 110, 20 - w, w - 25], []


def g5(a, b, c, d):
    equalities = [
        1000 * (sin(-c - 0.25) + sin(-d - 0.25)) + 894.8 - a,
        1000 * (sin(c - 0.25) + sin(c - d - 0.25)) + 894.8 - b,
        1000 * (sin(d - 0.25) + sin(d - c - 0.25)) + 1294.8,
    ]
    return 3 * a + 1e-6 * a**3 + 2 * b + 2e-6 / 3 * b**3, [c - d - 0.55, d - c - 0.55], equalities


def g6(a, b):
    return (a - 10) ** 3 + (b - 20) ** 3, [100 - (a - 5) ** 2 - (b - 5) ** 2, (a - 6) ** 2 + (b - 5) ** 2 - 82.81], []


def g7(a, b, c, d, e, p, q, r, s, t):
    f = a * a + b * b + a * b - 14 * a - 16 * b + (c - 10) ** 2 + 4 * (d - 5) ** 2 + (e - 3) ** 2 + 2 * (p - 1) ** 2
    f += 5 * q * q + 7 * (r - 11) ** 2 + 2 * (s - 10) ** 2 + (t - 7) ** 2 + 45
    inequalities = [
        4 * a + 5 * b - 3 * q + 9 * r - 105,
        10 * a - 8 * b - 17 * q + 2 * r,
        -8 * a + 2 * b + 5 * s - 2 * t - 12,
        3 * (a - 2) ** 2 + 4 * (b - 3) ** 2 + 2 * c * c - 7 * d - 120,
        5 * a * a + 8 * b + (c - 6) ** 2 - 2 * d - 40,
        0.5 * (a - 8) ** 2 + 2 * (b - 4) ** 2 + 3 * e * e - p - 30,
        a * a + 2 * (b - 2) ** 2 - 2 * a * b + 14 * e - 6 * p,
        -3 * a + 6 * b + 12 * (s - 8) ** 2 - 7 * t,
    ]
    return f, inequalities, []


def g8(a, b):
    return -(sin(2 * pi * a) ** 3) * sin(2 * pi * b) / (a**3 * (a + b)), [a * a - b + 1, 1 - a + (b - 4) ** 2], []


def g9(a, b, c, d, e, p, q):
    f = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2 + 10 * e**6 + 7 * p * p + q**4
    inequalities = [
        2 * a * a + 3 * b**4 + c + 4 * d * d + 5 * e - 127,
        7 * a + 3 * b + 10 * c * c + d - e - 282,
        23 * a + b * b + 6 * p * p - 8 * q - 196,
        4 * a * a + b * b - 3 * a * b + 2 * c * c + 5 * p - 11 * q,
    ]
    return f - 4 * p * q - 10 * p - 8 * q, inequalities, []


def g10(a, b, c, d, e, p, q, r):
    inequalities = [
        0.0025 * (d + p) - 1,
        0.0025 * (e + q - d) - 1,
        0.01 * (r - e) - 1,
        100 * a - a * p + 833.33252 * d - 83333.333,
        b * d - b * q - 1250 * d + 1250 * e,
        c * e - c * r - 2500 * e + 1250000,
    ]
    return a + b + c, inequalities, []


def g11(a, b):
    return a * a + (b - 1) ** 2, [], [b - a * a]


def g12(*x):
    nearest_ball = sum((v - min(max(round(v), 1), 9)) ** 2 for v in x)
    return sum((v - 5) ** 2 for v in x) / 100 - 1, [nearest_ball - 0.0625], []


def g13(*x):
    return exp(prod(x)), [], [sum(v * v for v in x) - 10, x[1] * x[2] - 5 * x[3] * x[4], x[0] ** 3 + x[1] ** 3 + 1]


def g18(a, b, c, d, e, p, q, r, s):
    corners = [(a, b), (c, d)], [(e, p), (q, r)]
    gaps = [(x - u, y - v) for x, y in corners[0] for u, v in corners[1]] + [
        (c, d),
        (0, s),
        (e, p),
        (a, b - s),
        (q, r - s),
    ]
    turns = [b * c - a * d, -c * s, e * s, p * q - e * r]
    return sum(turns) / 2, [x * x + y * y - 1 for x, y in gaps] + turns, []


def _without_equalities(design: Callable) -> Callable:
    return lambda *x: (*design(*x), [])


#: The function, its bounds, and the best known value.
DESIGNS = {
    "G1": (g1, [0] * 13, [1] * 9 + [100] * 3 + [1], -15),
    "G2": (g2, [0] * 20, [10] * 20, -0.803619),
    "G3": (g3, [0] * 20, [1] * 20, -1),
    "G4": (g4, [78, 33, 27, 27, 27], [102, 45, 45, 45, 45], -30665.5),
    "G5": (g5, [0, 0, -0.55, -0.55], [1200, 1200, 0.55, 0.55], 5126.5),
    "G6": (g6, [13, 0], [100, 100], -6961.81),
    "G7": (g7, [-10] * 10, [10] * 10, 24.3062),
    "G8": (g8, [0, 0], [10, 10], -0.095825),
    "G9": (g9, [-10] * 7, [10] * 7, 680.63),
    "G10": (g10, [100, 1000, 1000] + [10] * 5, [10000] * 3 + [1000] * 5, 7049.33),
    "G11": (g11, [-1, -1], [1, 1], 0.75),
    "G12": (g12, [0] * 3, [10] * 3, -1),
    "G13": (g13, [-2.3, -2.3, -3.2, -3.2, -3.2], [2.3, 2.3, 3.2, 3.2, 3.2], 0.0539498),
    "G18": (g18, [-10] * 8 + [0], [10] * 8 + [20], -0.866025),
    "vessel": (_without_equalities(pressure_vessel), [0.0625, 0.0625, 10, 10], [6.1875, 6.1875, 200, 200], 5885.33),
    "spring": (_without_equalities(spring), [0.05, 0.25, 2], [2, 1.3, 15], 0.0126653),
    "beam": (_without_equalities(welded_beam), [0.125, 0.1, 0.1, 0.1], [2, 10, 10, 2], 1.72485),
}


def designs(names: Iterable[str]) -> Iterator[Problem]:
    """Each starts from the middle of its bounds."""
    for name in names:
        function, lower, upper, optimum = DESIGNS[name]
        lower, upper = np.array(lower, dtype=float), np.array(upper, dtype=float)
        middle = (lower + upper) / 2
        _, inequalities, equalities = function(*middle)
        count = len(inequalities) + 2 * len(equalities)
        yield Problem(name, _evaluator(function), middle, 20_000, lower, upper, count, optimum)


def _evaluator(function: Callable) -> Callable:
    def evaluate(x: np.ndarray) -> tuple[float, list[float]]:
        try:
            f, inequalities, equalities = function(*x.tolist())
        except ZeroDivisionError:
            return np.nan, []
        return f, inequalities + [sign * value - EQUALITY_TOLERANCE for value in equalities for sign in (1, -1)]

    return evaluate
