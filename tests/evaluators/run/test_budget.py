import pytest

import dfopt


def warnings_of(caplog, x0, **keys):
    """Those that come before any point is given out."""
    caplog.clear()
    dfopt.Optimizer(x0, **keys).close()
    return [message for message in caplog.messages if "too few" in message]


@pytest.mark.parametrize(("variables", "budget"), [(2, 5), (20, 45), (20, 59), (300, 320)])
def test_a_short_budget_is_named_with_its_remedy(caplog, variables, budget):
    [warning] = warnings_of(caplog, [1.0] * variables, max_evaluations=budget)
    assert f"max_evaluations is {budget}, which is too few for {variables} free variables" in warning
    assert f"Raise it to {10 * (variables + 1):,} or more" in warning


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"max_evaluations": 30},
        {"max_evaluations": 1},
        {"max_evaluations": 12, "initial_samples": 12},
        {"max_evaluations": 6, "lower": [0] * 2 + [1] * 8, "upper": [2] * 2 + [1] * 8},
    ],
    ids=["no budget", "enough", "only the start", "only a sample", "most are fixed"],
)
def test_other_budgets_pass_in_silence(caplog, keys):
    assert warnings_of(caplog, [1.0] * 10, **keys) == []


def test_a_budget_that_covers_every_point_is_enough(caplog):
    switches = {name: {"choices": ["off", "on"]} for name in "ab"}
    assert warnings_of(caplog, None, variables=switches, max_evaluations=4) == []
    assert "Raise it to 4 or more" in warnings_of(caplog, None, variables=switches, max_evaluations=3)[0]


def test_it_comes_once_for_a_budget_and_before_the_first_evaluation(caplog, tmp_path):
    seen = []

    def bowl(x):
        seen.append(sum("too few" in message for message in caplog.messages))
        return x @ x

    for budget in (3, 3, 5, 15):
        dfopt.minimize(bowl, [1.0] * 5, max_evaluations=budget, out=tmp_path)
    assert seen == [1] * 3 + [2] * 12


@pytest.mark.parametrize(("command", "calls"), [("check", 1), ("run", 4)])
def test_the_command_line_warns_and_goes_on(cli, sphere, params, tmp_path, command, calls):
    result = cli(command, params(x0=[1.0] * 6, max_evaluations=4))
    assert " ".join(result.stderr.split()).count("warning: max_evaluations is 4, which is too few for 6 free") == 1
    assert len((tmp_path / "calls.txt").read_text().splitlines()) == calls
