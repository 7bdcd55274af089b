"""Control and mechanical design: a reactor, a regulator, dampers, a linkage and a robot's arm."""

from __future__ import annotations

import math

import numpy as np

from harness.problems.problem import Problem, in_box


def stirred_tank(stages: int = 13, steps: int = 12) -> Problem:
    """The coolant's flow in each stage, for the reactor of Luus and Cormack (1972). It has two minima."""
    step = 0.78 / stages / steps

    def rates(heat: float, excess: float, flow: float) -> tuple[float, float]:
        reaction = (excess + 0.5) * math.exp(25 * heat / (heat + 2))
        return reaction - (2 + flow) * (heat + 0.25), 0.5 - excess - reaction

    def cost(flows: np.ndarray) -> float:
        heat, excess, total = 0.09, 0.09, 0.0
        for flow in np.repeat(flows, steps).tolist():  # the midpoint rule
            warming, growth = rates(heat, excess, flow)
            middle = heat + step * warming / 2, excess + step * growth / 2
            warming, growth = rates(*middle, flow)
            heat, excess = heat + step * warming, excess + step * growth
            total += step * (middle[0] ** 2 + middle[1] ** 2 + 0.1 * flow**2)
        return total

    return in_box("stirred tank", cost, [0] * stages, 5)


def voltage_regulator() -> Problem:
    """PID gains and a filter's time for the generator of Gaing (2004): the step's time-weighted error and overshoot."""
    times, lags = np.linspace(0, 5, 500), np.poly([-10, -2.5, -1]) / 25  # amplifier, exciter and generator

    def cost(x: np.ndarray) -> float:
        proportional, integral, derivative, smoothing = x
        gains = 10 * np.array([proportional * smoothing + derivative, proportional + integral * smoothing, integral])
        loop = np.polyadd(np.polymul(np.polymul(lags, [smoothing, 1, 0]), [0.01, 1]), gains)
        poles = np.roots(loop)
        residues = np.polyval(np.polymul(gains, [0.01, 1]), poles) / (poles * np.polyval(np.polyder(loop), poles))
        errors = (np.exp(times[:, None] * poles) @ residues).real
        return np.trapezoid(times * np.abs(errors), times) + max(errors.max(), 0)

    return in_box("voltage regulator", cost, [0.01, 0.01, 0, 0.001], [3, 2, 1, 0.1])


def mass_dampers(count: int = 4) -> Problem:
    """The frequency and damping of four absorbers, for the least peak of one resonance (Zuo and Nayfeh, 2005)."""
    s = 1j * np.linspace(0.6, 1.4, 400)

    def peak(x: np.ndarray) -> float:
        frequencies, damping = x.reshape(2, -1, 1)
        links = frequencies**2 + 2 * damping * frequencies * s
        added = 0.05 / count * (links / (links + s**2)).sum(axis=0)
        return np.abs(1 / (s**2 * (1 + added) + 0.02 * s + 1)).max()

    x0 = [*np.linspace(0.7, 1.3, count), *[0.15] * count]
    return in_box("mass dampers", peak, *np.repeat([(0.5, 0.005), (1.5, 0.3)], count, axis=1), x0)


def four_bar_linkage() -> Problem:
    """A coupler's point passes twelve places on a flat loop, in time. It fails where the crank cannot turn."""
    turns = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    wanted = 2 * np.cos(turns) + 1j * (3 + np.maximum(0.9 * np.sin(turns), 0.1 * np.sin(turns)))

    def miss(x: np.ndarray) -> float:
        ground, crank, coupler, rocker, along, across, left, up, tilt, phase = x
        pin = crank * np.exp(1j * (turns + phase))
        reach = np.abs(ground - pin)
        opening = np.arccos((coupler**2 + reach**2 - rocker**2) / (2 * coupler * reach))
        point = pin + (along + 1j * across) * (ground - pin) / reach * np.exp(1j * opening)
        return np.sum(np.abs(left + 1j * up + point * np.exp(1j * tilt) - wanted) ** 2)

    lower, upper = [2, 0.3, 2, 2, -8, -8, -6, -6, -np.pi, -np.pi], [10, 3, 10, 10, 8, 8, 6, 6, np.pi, np.pi]
    return in_box("four-bar linkage", miss, lower, upper)


def robot_arm(joints: int = 9) -> Problem:
    """A planar arm reaches round three posts to a grip, and is charged for bending and for touching a post."""
    grip, posts, radius = 0.35 + 0.55j, np.array([0.3 + 0.25j, 0.7 + 0.45j, 0.05 + 0.55j]), 0.14

    def cost(angles: np.ndarray) -> float:
        headings = np.exp(1j * np.cumsum(angles))
        body = np.cumsum(np.repeat(headings, 4)) / (4 * joints)
        intrusion = np.maximum(radius - np.abs(body[:, None] - posts), 0).sum()
        return abs(body[-1] - grip) + 0.1 * abs(headings[-1] + 1) + 2 * intrusion + 0.01 * angles @ angles

    return in_box("robot arm", cost, [-2] * joints, 2)
