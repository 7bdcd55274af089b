import moocore
import numpy as np
import pytest

import dfopt
from dfopt.core.errors import ParameterError

BOX = {"x0": [0.5] * 3, "lower": 0, "upper": 1, "outputs": ["obj", "obj"]}


def zdt1(x):
    g = 1 + 9 * np.mean(x[1:])
    return [x[0], g - np.sqrt(x[0] * g)]


def share(result, units=(1, 1)):
    """Of the hypervolume of ZDT1's true front."""
    return moocore.hypervolume([design.objectives / units for design in result.front], ref=[1.1, 1.1]) / (0.21 + 2 / 3)


def test_the_default_needs_few_evaluations_in_any_units_and_senses():
    units = np.array([1e-3, -1e6])
    result = dfopt.minimize(lambda x: zdt1(x) * units, **BOX, maximize=[False, True], max_evaluations=50)
    assert share(result, units) > 0.95
    assert result.fun == pytest.approx(zdt1(result.x) * units)
    assert np.abs(result.fun / units - 0.38).max() < 0.1


@pytest.mark.parametrize("algorithm", ["auto", "mads", "cs"])
def test_the_front_is_just_the_feasible_points_that_nothing_beats(algorithm):
    seen = {}

    def fun(x):
        assert x.tobytes() not in seen
        seen[x.tobytes()] = None if 0.3 < x[0] < 0.4 else (zdt1(x), [x[1] - 0.3, 0.1 - x[0]])
        return seen[x.tobytes()]

    keys = BOX | {"outputs": ["obj", "obj", "pb", "eb"], "algorithm": algorithm}
    result = dfopt.minimize(fun, **keys, max_evaluations=60 if algorithm == "auto" else 400)
    feasible = np.array([each[0] for each in seen.values() if each and max(each[1]) <= 0])
    assert [design["objectives"].tolist() for design in result.front] == sorted(
        moocore.filter_dominated(feasible).tolist()
    )
    assert result.nfailed and len(result.front) > 3


@pytest.mark.parametrize(("algorithm", "budget"), [("auto", 64), ("mads", 400)])
def test_eight_workers_are_always_fed(algorithm, budget):
    optimizer, pending = dfopt.Optimizer(**BOX, algorithm=algorithm, workers=8, max_evaluations=budget), []
    for told in range(budget):
        pending += [optimizer.ask() for _ in range(min(8, budget - told) - len(pending))]
        x = pending.pop(told % min(len(pending), 3))
        optimizer.tell(x, zdt1(x))
    assert share(optimizer.result) > 0.9


def test_four_objectives_with_choices_and_integers():
    corners = np.eye(4)[:, :2] - [0, 0.5] * np.eye(4)[:, 2:]

    def fun(x):
        return np.square(corners - [x[0], x[1] / 4]).sum(axis=1) + (x[2] != "good")

    variables = {"a": {"lower": -2, "upper": 2}, "n": {"lower": -8, "upper": 8, "type": "integer"}}
    variables["kind"] = {"choices": ["bad", "worse", "good"]}
    front = dfopt.minimize(fun, variables=variables, outputs=["obj"] * 4, max_evaluations=45).front
    assert len(front) > 15 and np.mean([design.x[2] == "good" for design in front]) > 0.9
    assert np.min([design.objectives for design in front], axis=0).max() < 0.1


def test_a_small_discrete_space_gives_its_whole_front():
    variables = {name: {"lower": 0, "upper": 4, "type": "integer"} for name in "ab"}
    result = dfopt.minimize(lambda x: [x @ x, (x - 4) @ (x - 4)], variables=variables, outputs=["obj", "obj"])
    assert (result.stop_reason, result.nfev, len(result.front)) == ("converged", 25, 9)


def test_with_no_budget_it_ends_once_the_front_has_all_but_stopped_growing():
    result = dfopt.minimize(zdt1, **BOX, algorithm="mads")
    assert result.stop_reason == "converged" and share(result) > 0.97


def test_with_nothing_feasible_the_front_is_empty():
    result = dfopt.minimize(
        lambda x: (zdt1(x), 1 + x[0]), **BOX | {"outputs": ["obj", "obj", "pb"]}, max_evaluations=20
    )
    assert (result.success, result.front, result.x[0]) == (False, [], 0)


def test_a_resumed_run_is_the_unbroken_one_and_a_warm_one_goes_on(tmp_path):
    whole = dfopt.minimize(zdt1, **BOX, max_evaluations=24)
    dfopt.minimize(zdt1, **BOX, max_evaluations=15, out=tmp_path)
    assert share(dfopt.minimize(zdt1, **BOX, max_evaluations=24, out=tmp_path)) == share(whole)
    assert share(dfopt.minimize(zdt1, **BOX, max_evaluations=40, out=tmp_path, seed=1)) > max(share(whole), 0.93)


@pytest.mark.parametrize(
    "keys",
    [
        {"outputs": ["obj"] * 5},
        {"maximize": [True]},
        {"algorithm": "es"},
        {"target": 0},
        {"searches": ["vns"]},
        {"ordering": "model"},
        {"keep_away": {"distance": 1}},
    ],
)
def test_what_a_front_cannot_have_is_refused_by_its_key(keys):
    with pytest.raises(ParameterError) as raised:
        dfopt.minimize(zdt1, **BOX | keys)
    assert raised.value.key == tuple(keys)
