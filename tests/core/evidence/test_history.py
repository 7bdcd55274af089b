import numpy as np

from dfopt.core.evidence import Score
from dfopt.core.evidence.history import ELITE, RECENT, History


def add(history, z, f, c=()):
    z = np.array([z], dtype=float)
    return history.add(z.tobytes(), z, Score(0.0, 0.0, f), np.array(c, dtype=float))


def test_the_working_set_stays_small_and_keeps_an_old_best():
    history = History(1)
    for row in range(3 * RECENT):
        add(history, row, -1.0 if row == 5 else float(row))
    rows = history.working_set()
    assert len(rows) <= RECENT + ELITE
    assert {5, 3 * RECENT - 1} <= set(rows.tolist())
    assert history.nearest(np.array([4.8]), 1.0, 1).tolist() == [5]


def test_constraints_are_learnt_after_early_failures():
    history = History(1)
    history.add(b"first", np.zeros(1))
    add(history, 1, 2.0, [-1, -2])
    assert np.isnan(history[0].c).tolist() == [True, True]
    assert history.best.c.tolist() == [-1, -2]


def test_sentinel_values_are_not_fit_for_a_model():
    history = History(1)
    for z, (f, c) in enumerate([(-3e7, -1), (1e20, -1), (0, 1e20), (5.37e9, 1e6)]):
        add(history, z, f, [c])
    history.add(b"last", np.array([9.0]))
    assert history.is_informative(np.arange(5)).tolist() == [True, False, False, True, False]
