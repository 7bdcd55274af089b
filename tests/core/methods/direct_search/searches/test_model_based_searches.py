import numpy as np
import pytest
from scipy.optimize import rosen

import dfopt


@pytest.mark.parametrize("search", ["model", "es", "nelder-mead"])
def test_a_search_finds_better_points_for_mads(search):
    history = dfopt.minimize(rosen, np.zeros(3), algorithm="mads", searches=[search], max_evaluations=100).history
    values = np.array(history["objective"])
    gains = np.flatnonzero(values[1:] < np.minimum.accumulate(values)[:-1]) + 1
    assert search in np.array(history["origin"])[gains]


def test_the_model_search_aims_at_the_optimum_on_a_constraint():
    keys = {"algorithm": "mads", "searches": ["model"], "max_evaluations": 100}
    history = dfopt.minimize(lambda x: (x.sum(), [x @ x - 3]), np.zeros(3), **keys).history
    aimed = np.column_stack([history[name] for name in ("x1", "x2", "x3")])[np.equal(history["origin"], "model")]
    assert np.abs(aimed + 1).max(axis=1).min() < 0.3


def test_vns_leaves_a_local_minimum():
    def fun(x):
        return min(np.sum((x + 2) ** 2), 0.5 * np.sum((x - 2) ** 2) - 1)

    keys = {"bounds": [(-5, 5)] * 2, "algorithm": "mads", "max_evaluations": 900}
    assert dfopt.minimize(fun, [-2, -2], **keys).fun == 0
    assert dfopt.minimize(fun, [-2, -2], searches=["vns"], **keys).fun < -0.99


def test_nelder_mead_alone_converges_and_leaves_a_bound():
    result = dfopt.minimize(rosen, [-2, 2], bounds=[(-2, 2)] * 2, algorithm="nelder-mead")
    assert (result.stop_reason, result.fun < 1e-12) == ("converged", True)
