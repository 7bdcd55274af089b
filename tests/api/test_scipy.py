import numpy as np
import pytest
from scipy import optimize

import dfopt


def bowl(x, center=(1.0, 2.0)):
    return float(np.sum((x - center) ** 2))


def solve(maxfev=40, algorithm="mads", **keywords):
    options = {"maxfev": maxfev, "algorithm": algorithm}
    return optimize.minimize(bowl, [0, 0], method=dfopt.minimize, options=options, **keywords)


def test_args_bounds_and_tol():
    result = solve(None, args=([3, 4],), bounds=optimize.Bounds([0, 0], [2, 9]), tol=1e-3)
    assert isinstance(result, optimize.OptimizeResult)
    assert (result.status, result["success"], result.stop_reason) == (0, True, "converged")
    assert result.x == pytest.approx([2, 4], abs=0.01)


@pytest.mark.parametrize(
    ("constraints", "expected"),
    [
        ({"type": "ineq", "fun": lambda x, least: x[0] - least, "args": (-3,)}, [-3]),
        ([optimize.NonlinearConstraint(lambda x: x + 1, [-2, -np.inf], 5)], [-4, -3, -4]),
        (optimize.LinearConstraint([[1, 1]], ub=7), [-7]),
        ([{"type": "eq", "fun": lambda x: x + 1e-5}, {"type": "ineq", "fun": lambda x: 2}], [1e-5, 1e-5, -2]),
    ],
)
def test_constraints_keep_their_meaning(constraints, expected):
    result = solve(1, constraints=constraints)
    assert result.violation == 0
    assert result.constraints.tolist() == expected


def test_a_constraint_holds_at_the_answer():
    result = solve(150, "auto", constraints={"type": "ineq", "fun": lambda x: 1 - x[1]})
    assert result.x[1] <= 1
    assert result.fun < 1.1


def test_both_kinds_of_callback():
    points = []
    solve(5, callback=points.append)
    assert [point.shape for point in points] == [(2,)] * 5

    def stop(intermediate_result):
        if intermediate_result.fun < 4:
            raise StopIteration

    assert solve(callback=stop).stop_reason == "callback"


def test_a_derivative_is_not_dropped_in_silence():
    with pytest.warns(RuntimeWarning, match="jac"):
        solve(1, jac=np.ones_like)


def test_it_serves_scipys_global_methods():
    local = {"method": dfopt.minimize, "options": {"maxfev": 30, "algorithm": "cs"}}
    assert optimize.basinhopping(bowl, [0, 0], niter=1, minimizer_kwargs=local, seed=0).fun < 0.1


def test_what_scipys_own_methods_take():
    assert solve(60, "auto", bounds=[(0, 1.5)]).x == pytest.approx([1, 1.5], abs=1e-3)
    assert solve(1, bounds=[(2, 3), (None, -1)]).x.tolist() == [2, -1]
    result = solve(None, tol=0)
    assert result.stop_reason == "converged" and result.fun < 1e-20


@pytest.mark.parametrize("constraints", [(), {"type": "ineq", "fun": sum}])
def test_an_objective_of_several_numbers_is_an_error(constraints):
    with pytest.raises(ValueError, match="must return a scalar"):
        optimize.minimize(lambda x: x - 1, [0, 0], method=dfopt.minimize, constraints=constraints)


@pytest.mark.parametrize(
    "below",
    [
        lambda limit: optimize.NonlinearConstraint(lambda x: x[0], -9, limit),
        lambda limit: {"type": "ineq", "fun": lambda x: limit - x[0]},
    ],
)
def test_a_changed_limit_keeps_the_evaluations(tmp_path, below):
    def resumed(constraint, budget):
        options = {"maxfev": budget, "out": tmp_path}
        return optimize.minimize(lambda x: -x[0], [0], method=dfopt.minimize, constraints=constraint, options=options)

    for limit, budget in ((1, 20), (0.5, 40), (0.5, 41), (2, 60)):
        result = resumed(below(limit), budget)
        assert result.nfev == budget and result.x == pytest.approx([limit], abs=1e-3) and result.x[0] <= limit + 1e-12
    with pytest.raises(RuntimeError, match="more than their limits"):
        resumed({"type": "ineq", "fun": lambda x: 1 - x[0] ** 2}, 60)
    assert "stale" in resumed((), 60).message
