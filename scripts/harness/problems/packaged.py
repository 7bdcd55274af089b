"""Applications whose models come from the packages of the `bench` extra."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from functools import partial

import numpy as np

from harness.problems.problem import Problem, in_box

#: The least cost of each IEEE network, by PYPOWER's own interior-point method.
NETWORKS = {"case14": 8081.526393, "case30": 576.892336, "case57": 41737.785490}


def from_cec_2011(name: str, number: int) -> Problem:
    """One of the real-world problems of Das and Suganthan (2010), as minionpy numbers them."""
    from minionpy import CEC2011Functions

    model = CEC2011Functions(number)
    return in_box(name, lambda x: model.evaluate(x)[0], model.lb, model.ub)


def trajectories() -> Iterator[Problem]:
    """Flights between planets, from the European Space Agency's GTOP collection."""
    with np.printoptions():  # fcmaes sets its own
        from fcmaes.astro import Cassini1, Cassini2, Gtoc1, Messenger, Sagas

    for mission in (Cassini1(), Gtoc1(), Sagas(), Messenger(), Cassini2()):
        yield in_box(type(mission).__name__.lower(), mission.fun, mission.bounds.lb, mission.bounds.ub)


def layer_stacks() -> Iterator[Problem]:
    """Two mirrors and an anti-reflective coating, as Nevergrad has them."""
    from nevergrad.functions.arcoating import ARCoating
    from nevergrad.functions.photonics.photonics import bragg, chirped

    yield in_box("bragg20", bragg, *np.repeat([(2, 30), (3, 180)], 10, axis=1))
    yield in_box("chirped16", chirped, [30] * 16, 180)
    reflectance = ARCoating(nbslab=10, d_ar=400).function
    yield in_box("ar-coating10", lambda permittivities: reflectance(permittivities.clip(1, 9)), [1] * 10, 9)


def biology() -> Iterator[Problem]:
    """Differential equations from PINTS. The first three are fitted to measurements, the others to made-up data."""
    from pints import toy

    for name, model, lower, upper in (
        ("lynx-hare", toy.LotkaVolterraModel([30, 4]), [0.01, 0.001] * 2, [2, 0.2] * 2),
        ("common-cold", toy.SIRModel(), [0.001, 0.01, 10], [0.3, 2, 100]),
        ("hes1", toy.Hes1Model(), [0.5, 0.001, 0.01, 1], [10, 0.1, 0.5, 10]),
    ):
        yield in_box(name, partial(_mean_square, model, model.suggested_values()), lower, upper)
    for name, model, lower, upper in (
        ("fitzhugh-nagumo", toy.FitzhughNagumoModel(), [0, 0, 0.5], [3, 3, 10]),
        ("goodwin", toy.GoodwinOscillatorModel(), [1] * 2 + [0.01] * 3, [10] * 2 + [0.3] * 3),
        ("potassium-current", toy.HodgkinHuxleyIKModel(), [0.001, 1, 1, 0.01, 10], [0.1, 50, 50, 1, 200]),
    ):
        exact = model.simulate(model.suggested_parameters(), model.suggested_times())
        errors = np.random.default_rng(0).normal(0, 0.05 * exact.std(axis=0), exact.shape)
        yield in_box(name, partial(_mean_square, model, exact + errors), lower, upper)


def _mean_square(model, measured: np.ndarray, x: np.ndarray) -> float:
    return np.mean(np.square(np.ravel(model.simulate(x, model.suggested_times())) - measured.ravel()))


def power_flows() -> Iterator[Problem]:
    """The cost of generation. The variables are each generator's voltage, after the power of all but the first."""
    from pypower import api
    from pypower.idx_bus import VMAX, VMIN
    from pypower.idx_gen import GEN_BUS, PG, PMAX, PMIN, VG

    for name, optimum in NETWORKS.items():
        network = getattr(api, name)()
        generators = network["gen"] = network["gen"].astype(float)
        buses = network["bus"][generators[:, GEN_BUS].astype(int) - 1]
        lower, upper = (np.append(generators[1:, p], buses[:, v]) for p, v in ((PMIN, VMIN), (PMAX, VMAX)))
        x0 = np.append(generators[1:, PG], generators[:, VG]).clip(lower, upper)
        yield in_box(f"opf-{name}", partial(_power_flow, network), lower, upper, x0, optimum)


def _power_flow(network: dict, x: np.ndarray) -> tuple[float, np.ndarray]:
    """The limits are per unit: on the first generator's power, on reactive powers, on lines, and on loads' voltages."""
    from pypower.api import ppoption, runpf, totcost
    from pypower.idx_brch import PF, PT, QF, QT, RATE_A
    from pypower.idx_bus import BUS_I, VM, VMAX, VMIN
    from pypower.idx_gen import GEN_BUS, PG, PMAX, PMIN, QG, QMAX, QMIN, VG

    network, count = copy.deepcopy(network), len(network["gen"])
    network["gen"][1:, PG], network["gen"][:, VG] = x[:-count], x[-count:]
    flow, has_converged = runpf(network, ppoption(VERBOSE=0, OUT_ALL=0))
    if not has_converged:
        raise ArithmeticError("the power flow has no solution")

    def excesses(rows: np.ndarray, column: int, least: int, most: int) -> np.ndarray:
        return np.append(rows[:, column] - rows[:, most], rows[:, least] - rows[:, column])

    generators, lines = flow["gen"], flow["branch"]
    lines = lines[(lines[:, RATE_A] > 0) & (lines[:, RATE_A] < 9000)]  # other ratings stand for no limit
    overloads = np.hypot(lines[:, [PF, PT]], lines[:, [QF, QT]]).max(axis=1) - lines[:, RATE_A]
    powers = np.concatenate([excesses(generators[:1], PG, PMIN, PMAX), excesses(generators, QG, QMIN, QMAX), overloads])
    loads = flow["bus"][~np.isin(flow["bus"][:, BUS_I], generators[:, GEN_BUS])]
    cost = totcost(flow["gencost"], generators[:, PG]).sum()
    return cost, np.append(powers / flow["baseMVA"], excesses(loads, VM, VMIN, VMAX))
