import pytest

from dfopt.evaluators.run.saved import opening_of
from dfopt.evaluators.store.definition import Cost, changes
from dfopt.parameters.loading import load

KEYS = {"variables": {"depth": {"start": 1, "upper": 5}}, "outputs": [{"name": "mass"}, {"name": "stress", "max": 3}]}


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        ("max_evaluations=10", set()),
        ("max_evaluations=20", {("max_evaluations", Cost.LIMIT)}),
        ("max_evaluations=null", {("max_evaluations", Cost.LIMIT), ("budget", Cost.RESTART)}),
        ("seed=4", {("seed", Cost.RESTART)}),
        ("variables.depth.start=2", {("problem", Cost.RESTART)}),
        ("variables.depth.upper=4", {("problem", Cost.RESTART), ("bounds", Cost.JUDGEMENT)}),
        ("outputs.stress.max=2", {("problem", Cost.RESTART), ("limits", Cost.JUDGEMENT)}),
        ("variables.ribs.was=2", {("problem", Cost.RESTART), ("variables", Cost.JUDGEMENT), ("layout", Cost.LAYOUT)}),
        ("env.MODE=fine", {("`env`", Cost.STALE)}),
        ("command=./bb --fine", {("command", Cost.CALL)}),
    ],
)
def test_each_edit_is_named_with_its_cost(sphere, params, edit, expected):
    path = params(**KEYS, max_evaluations=10)
    old, new = (opening_of(load(path, overrides).job) for overrides in ([], [edit]))
    assert {(change.part, change.cost) for change in changes(old, new)} == expected


def test_a_seed_that_the_blackbox_receives_makes_it_another(sphere, params):
    path = params(**KEYS, command="./bb {{ dfopt.seed }}")
    old, new = (opening_of(load(path, [f"seed={seed}"]).job) for seed in (0, 4))
    assert changes(old, new, Cost.CALL) == [("seed", Cost.CALL, 0, 4)]
