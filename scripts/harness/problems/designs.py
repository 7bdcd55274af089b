"""Classic engineering designs. Each gives its objective, and constraints that hold at or below 0, in its own units."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from math import pi, sqrt

import numpy as np

from harness.problems.problem import Problem, in_box
from harness.problems.structures import lattice_tower, transmission_tower


def designs() -> Iterator[Problem]:
    """From a cautious design where there is an obvious one, else from the middle. Integers are taken as real."""
    yield _design(spring_in_grams, [0.05, 0.25, 2], [2, 1.3, 15], [0.07, 0.7, 10], GRAMS * 0.01266523)
    yield _design(pressure_vessel, [0.0625, 0.0625, 10, 10], [6.1875, 6.1875, 200, 200], [2, 1, 60, 150], 5885.333)
    yield _design(welded_beam, [0.125, 0.1, 0.1, 0.1], [2, 10, 10, 2], [0.5, 5, 7, 0.8], 1.724852)
    yield _design(speed_reducer, [2.6, 0.7, 17, 7.3, 7.3, 2.9, 5], [3.6, 0.8, 28, 8.3, 8.3, 3.9, 5.5], None, 2994.471)
    yield _design(hollow_cantilever, [0.01] * 5, 100, 10, 1.339956)
    yield _design(thrust_bearing, [1, 1, 1e-6, 1], [16, 16, 16e-6, 16], [8, 7, 7e-6, 6], 1625.443)
    yield _design(bulkhead, 0, [100, 100, 100, 5], [60, 60, 80, 2], 6.842958)
    yield _design(tubular_column, [2, 0.2], [14, 0.8], None, 26.49950)
    yield _design(heat_exchangers, [100, 1000, 1000], 10_000, 5000, 7049.248)
    yield _design(pipe_network, [1] * 8, 24, 20, 398_088.3)  # the best of long runs of CMA-ES
    yield transmission_tower()
    yield lattice_tower()


def _design(model: Callable, lower: object, upper: object, x0: object, optimum: float | None) -> Problem:
    return in_box(model.__name__.replace("_", " "), lambda x: model(*x), lower, upper, x0, optimum)


def pressure_vessel(shell, head, radius, length):
    """The cost of a cylinder with round heads that holds 750 cubic feet (Sandgren, 1990), with any thickness."""
    f = 0.6224 * shell * radius * length + 1.7781 * head * radius**2 + shell**2 * (3.1661 * length + 19.84 * radius)
    volume = pi * radius**2 * (length + 4 * radius / 3)
    return f, [0.0193 * radius - shell, 0.00954 * radius - head, 1296000 - volume]


def spring(wire, coil, turns):
    """The weight of a coil spring, up to a factor, under limits on deflection, shear, surge and size (Arora, 1989)."""
    inequalities = [
        1 - coil**3 * turns / (71785 * wire**4),
        (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4)) + 1 / (5108 * wire**2) - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (wire + coil) / 1.5 - 1,
    ]
    return (turns + 2) * coil * wire**2, inequalities


def welded_beam(weld, length, height, width):
    """The cost of a bar that is welded to a wall (Ragsdell and Phillips, 1976), as Coello (2000) states it."""
    load, span, young, rigidity = 6000, 14, 30e6, 12e6
    half = (weld + height) / 2
    radius, inertia = sqrt(length**2 / 4 + half**2), 2 * sqrt(2) * weld * length * (length**2 / 12 + half**2)
    direct, torsion = load / (sqrt(2) * weld * length), load * (span + length / 2) * radius / inertia
    buckling = 4.013 * young * height * width**3 / 6 / span**2 * (1 - height / (2 * span) * sqrt(young / 4 / rigidity))
    bar = 0.04811 * height * width * (span + length)
    inequalities = [
        sqrt(direct**2 + direct * torsion * length / radius + torsion**2) - 13600,
        6 * load * span / (width * height**2) - 30000,
        weld - width,
        0.10471 * weld**2 + bar - 5,
        4 * load * span**3 / (young * height**3 * width) - 0.25,
        load - buckling,
    ]
    return 1.10471 * weld**2 * length + bar, inequalities


#: The mass of a steel spring for each unit of `spring`'s objective.
GRAMS = 453.6 * 0.283 * pi**2 / 4


def spring_in_grams(wire, coil, turns):
    f, inequalities = spring(wire, coil, turns)
    return GRAMS * f, inequalities


def speed_reducer(face, module, teeth, first_span, second_span, first_shaft, second_shaft):
    """The weight of a gearbox, under limits on its teeth and its two shafts (Golinski, 1970)."""
    pitch = module * teeth
    f = 0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    shares = [
        27 / (face * module * pitch),
        397.5 / (face * pitch**2),
        pitch / 40,
        5 * module / face,
        face / module / 12,
    ]
    shafts = (first_span, first_shaft, 16.9e6, 110, 1.5), (second_span, second_shaft, 157.5e6, 85, 1.1)
    for span, shaft, torsion, strength, room in shafts:
        f += shaft**2 * (7.4777 * shaft + 0.7854 * span - 1.508 * face)
        stress = sqrt((745 * span / pitch) ** 2 + torsion) / shaft**3
        shares += [1.93 * span**3 / (pitch * shaft**4), stress / strength, (room * shaft + 1.9) / span]
    return f, np.subtract(shares, 1)


def hollow_cantilever(*sides):
    """The weight of five square tubes in a row, under a limit on the tip's deflection (Svanberg, 1987)."""
    return 0.0624 * sum(sides), [np.sum([61, 37, 19, 7, 1] / np.power(sides, 3)) - 1]


def thrust_bearing(radius, recess, viscosity, flow):
    """The power that a hydrostatic bearing loses (Siddall, 1982). It fails unless the recess is within the step."""
    warming = 2 * (10 ** ((np.log10(np.log10(8.122e6 * viscosity + 0.8)) - 10.04) / -3.55) - 560)
    friction = 9336 * flow * 0.0307 * 0.5 * warming
    film = (2 * pi * 750 / 60) ** 2 * 2 * pi * viscosity * (radius**4 - recess**4) / (4 * friction)
    pressure = 6 * viscosity * flow * np.log(radius / recess) / (pi * film**3)
    ring = pi * (radius**2 - recess**2)
    load = pressure * ring / (2 * np.log(radius / recess))
    exit_loss = 0.0307 / (386.4 * pressure) * (flow / (2 * pi * radius * film)) ** 2
    limits = [101_000 - load, pressure - 1000, warming - 50, 0.001 - film, exit_loss - 0.001, load / ring - 5000]
    return (flow * pressure / 0.7 + friction) / 12 if film > 0 and ring > 0 else np.nan, [*limits, recess - radius]


def bulkhead(width, depth, length, thickness):
    """The weight of a tanker's corrugated bulkhead (Kvalie, 1967)."""
    pitch = width + sqrt(abs(length**2 - depth**2))
    limits = [
        8.94 * pitch - thickness * depth * (0.4 * width + length / 6),
        2.2 * (8.94 * pitch) ** (4 / 3) - thickness * depth**2 * (0.2 * width + length / 12),
        0.0156 * width + 0.15 - thickness,
        0.0156 * length + 0.15 - thickness,
        1.05 - thickness,
        depth - length,
    ]
    return 5.885 * thickness * (width + length) / pitch, limits


def tubular_column(diameter, wall):
    """The cost of a column that neither yields nor buckles under 2,500 kgf (Rao, 1996)."""
    stress, buckling = 2500 / (pi * diameter * wall), pi**2 * 0.85e6 * (diameter**2 + wall**2) / (8 * 250**2)
    return 9.8 * diameter * wall + 2 * diameter, [stress - 500, stress - buckling]


def heat_exchangers(*areas):
    """The area of three exchangers in a row that warm a stream from 100 to 500 °F (Avriel and Williams, 1971)."""
    temperature = 100
    for area, transfer, hot in zip(areas, (120, 80, 40), (300, 400, 600), strict=True):
        units = area * transfer / 1e5
        temperature += (hot - temperature) * units / (1 + units)
    return sum(areas), [500 - temperature]


#: For each pipe, the node that it leaves and the one that it enters. Node 0 is a reservoir at 210 m.
PIPES = np.array([(0, 1), (1, 2), (1, 3), (3, 4), (3, 5), (5, 6), (2, 4), (4, 6)])
DEMANDS, GROUND = np.array([100, 100, 120, 270, 330, 200]) / 3600, np.array([150, 160, 155, 150, 165, 160])
#: Dollars a metre, by the diameter in inches.
PRICES = (1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24), (2, 5, 8, 11, 16, 23, 32, 50, 60, 90, 130, 170, 300, 550)


def pipe_network(*inches):
    """The cost of two loops of water mains (Alperovits and Shamir, 1977). Only the least pressure is printed."""
    incidence = (np.eye(7)[PIPES[:, 1]] - np.eye(7)[PIPES[:, 0]])[:, 1:]
    resistances = 10.667 * 1000 / (130**1.852 * (0.0254 * np.array(inches)) ** 4.871)
    fed, flows = 210.0 * (PIPES[:, 0] == 0), np.full(len(PIPES), 0.05)
    for _ in range(30):  # Newton's method on flows and heads, with the losses of Hazen and Williams
        conductances = 1 / (1.852 * resistances * (np.abs(flows) + 1e-12) ** 0.852)
        free = flows * (1 - 1 / 1.852) + conductances * fed
        heads = np.linalg.solve(incidence.T * conductances @ incidence, incidence.T @ free - DEMANDS)
        flows = free - conductances * (incidence @ heads)
    return 1000 * np.interp(inches, *PRICES).sum(), [30 - np.min(heads - GROUND)]
