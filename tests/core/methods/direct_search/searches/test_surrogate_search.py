import numpy as np
import pytest

from dfopt.core.engine import Engine
from dfopt.core.methods.direct_search.searches.filters import Candidates
from dfopt.core.problem.outcome import Outcome
from dfopt.core.problem.spec import PlainProblemSpec
from dfopt.core.settings import Settings

#: Position, objective and constraint. There are valleys at 0.2, 5.1 and 9, and the first point is evaluated.
LINE = np.array(
    [
        (0.0, 0.0, -0.1),
        (0.2, 1.0, -0.1),
        (0.4, 2.0, -0.15),
        (1.5, 3.0, -0.3),
        (4.9, 6.0, -0.5),
        (5.0, 5.0, -0.7),
        (5.1, 4.0, 0.0),
        (5.2, 7.0, -0.1),
        (9.0, -9.0, 2.0),
        (20.0, np.inf, np.inf),
    ]
)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("best", [0.2, 0.4, 1.5, 5.1, 5.0, 4.9, 5.2, 9.0]),
        ("distant", [9.0, 4.9, 1.5]),
        ("spaced", [0.2, 1.5, 5.1, 9.0, None]),
        ("feasible", [0.2, 1.5, 5.0, None]),
        ("isolated", [5.1]),
        ("populated", [5.1, 1.5, 0.4, 4.9]),  # 9 ties with the last two, and is less promising
    ],
)
def test_each_filter_follows_its_rule(name, expected):
    candidates = Candidates(LINE[:, :1], LINE[:, 1], LINE[:, 2:], known=LINE[:1, :1])
    chosen = [candidates.choose(name) for _ in expected]
    assert [None if position is None else LINE[position, 0] for position in chosen] == expected


def two_valleys(x):
    return min(np.square(x - 4).sum() + 1, np.square(x + 3).sum())


def run(function, budget, width=1, surrogate=None, **settings):
    """The rounds of a synchronous run, and its best value."""
    problem = PlainProblemSpec.parse({"x0": [4.5, 4.5], "lower": -5, "upper": 5, "outputs": ["obj"]}).problem()
    engine = Engine(problem, Settings.parse({"algorithm": "mads", "schedule": "sync", **settings}), width, surrogate)
    rounds = []
    while engine.trials < budget and (trials := [trial for _ in range(width) if (trial := engine.ask())]):
        rounds.append([trial.origin for trial in trials])
        for trial in trials:
            engine.tell(trial, Outcome((function(trial.x),)))
    return rounds, engine.best.objective


def test_a_rough_surrogate_leads_to_the_deeper_valley():
    def surrogate(points):
        return [Outcome((2 * two_valleys(x + 0.2),)) for x in points]

    assert run(two_valleys, 40)[1] >= 1
    assert run(two_valleys, 40, surrogate=surrogate, searches=["surrogate"])[1] < 0.1


def test_the_search_fills_a_block_within_its_budget_of_predictions():
    predicted = []

    def surrogate(points):
        predicted.extend(points)
        return [Outcome((two_valleys(x),)) for x in points]

    rounds, _ = run(two_valleys, 2, 12, surrogate, searches=["surrogate"], surrogate_evaluations=60, ordering="random")
    assert rounds == [["start"], ["surrogate"] * 12]
    assert len(predicted) == 60


def test_a_surrogate_that_always_fails_leaves_the_poll_to_work():
    def surrogate(points):
        return [Outcome(failure="crash")] * len(points)

    assert run(two_valleys, 60, surrogate=surrogate, searches=["surrogate"], surrogate_evaluations=10)[1] < 1.01


def test_without_a_surrogate_a_fitted_model_is_searched():
    rounds, _ = run(two_valleys, 10, 4, searches=["surrogate"])
    assert any("surrogate" in origins for origins in rounds)
