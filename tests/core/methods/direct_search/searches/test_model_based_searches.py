import numpy as np
import pytest
from scipy.optimize import rosen

import dfopt


def median_result(**keys):
    return np.median([dfopt.minimize(rosen, np.zeros(3), max_evaluations=300, seed=s, **keys).fun for s in range(3)])


@pytest.mark.parametrize("search", ["model", "es", "nelder-mead"])
def test_a_search_helps_mads_along_a_valley(search):
    assert median_result(algorithm="mads", searches=[search]) < median_result(algorithm="mads") / 2


def test_the_model_search_follows_a_constraint():
    keys = {"algorithm": "mads", "searches": ["model"], "max_evaluations": 200}
    results = [dfopt.minimize(lambda x: (x.sum(), [x @ x - 3]), np.zeros(3), seed=s, **keys).fun for s in range(9)]
    assert np.median(results) == pytest.approx(-3, abs=1e-2)


def test_vns_leaves_a_local_minimum():
    def fun(x):
        return min(np.sum((x + 2) ** 2), 0.5 * np.sum((x - 2) ** 2) - 1)

    keys = {"bounds": [(-5, 5)] * 2, "algorithm": "mads", "max_evaluations": 900}
    assert dfopt.minimize(fun, [-2, -2], **keys).fun == 0
    assert dfopt.minimize(fun, [-2, -2], searches=["vns"], **keys).fun < -0.99


def test_nelder_mead_alone_converges_and_leaves_a_bound():
    result = dfopt.minimize(rosen, [-2, 2], bounds=[(-2, 2)] * 2, algorithm="nelder-mead")
    assert (result.stop_reason, result.fun < 1e-12) == ("converged", True)
