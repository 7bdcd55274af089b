"""Real applications, each with a box and 30 (n + 1) evaluations."""

from __future__ import annotations

from collections.abc import Iterator

from harness.problems import fits, layouts, machines, packaged
from harness.problems.problem import Problem, from_anywhere


def applications() -> Iterator[Problem]:
    """Twenty whose models come from published packages."""
    yield from packaged.trajectories()
    for number, name in ((1, "fm-sound"), (7, "radar-code"), (10, "antenna-array")):
        yield from_anywhere(packaged.from_cec_2011(name, number), seed=number)
    yield from packaged.layer_stacks()
    yield from packaged.biology()
    yield from packaged.power_flows()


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
    yield from_anywhere(packaged.from_cec_2011("silicon cluster", 5))
    yield packaged.from_cec_2011("valve-point dispatch", 14)
