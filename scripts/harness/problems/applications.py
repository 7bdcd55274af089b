"""Real applications, each with a box and 30 (n + 1) evaluations."""

from __future__ import annotations

from collections.abc import Iterator

from harness.problems import fits, layouts, machines
from harness.problems.problem import Problem, from_anywhere, in_box


def other_applications() -> Iterator[Problem]:
    """Sixteen from other fields. Where no measurements are credited, the data are made up."""
    yield fits.rainfall_runoff()
    yield fits.pinene_kinetics()
    yield fits.solar_cell()
    yield fits.spectral_peaks()
    yield fits.yield_curve()
    yield machines.stirred_tank()
    yield machines.voltage_regulator()
    yield machines.mass_dampers()
    yield machines.four_bar_linkage()
    yield machines.robot_arm()
    yield layouts.argon_cluster()
    yield layouts.wind_farm()
    yield layouts.sensor_network()
    yield layouts.slip_circle()
    yield from_anywhere(_from_cec_2011("silicon cluster", 5))
    yield _from_cec_2011("valve-point dispatch", 14)


def _from_cec_2011(name: str, number: int) -> Problem:
    """One of the real-world problems of Das and Suganthan (2010), as minionpy numbers them."""
    from minionpy import CEC2011Functions

    model = CEC2011Functions(number)
    return in_box(name, lambda x: model.evaluate(x)[0], model.lb, model.ub)
