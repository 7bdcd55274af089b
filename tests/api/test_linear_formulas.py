"""Linear constraints as formulas, and samples within them."""

import numpy as np
import pytest

import dfopt

FRACTIONS = {name: {"lower": 0, "upper": 1} for name in "abcd"}


def samples(formulas, count=300):
    options = {"variables": FRACTIONS, "initial_samples": count, "max_evaluations": count}
    history = dfopt.minimize(lambda x: 1.0, linear_constraints=formulas, **options).history
    return np.array([history[name] for name in FRACTIONS]).T


def test_alike_fractions_are_sampled_alike():
    """On the simplex each fraction has the distribution Beta(1, 3)."""
    points = samples("a + b + c + d == 1")
    assert points.sum(axis=1) == pytest.approx(1)
    assert points.mean(axis=0) == pytest.approx(0.25, abs=0.05) and points.std(axis=0) == pytest.approx(0.194, abs=0.04)


def test_ordered_positions_keep_off_their_limits():
    points = samples(["a <= b <= c <= d"])
    assert np.diff(points).min() > 1e-9 and points.mean(axis=0) == pytest.approx([0.2, 0.4, 0.6, 0.8], abs=0.05)


def test_a_formula_is_met_and_shown(cli, tmp_path):
    options = {"variables": FRACTIONS, "max_evaluations": 60, "out": tmp_path / "run"}
    result = dfopt.minimize(lambda x: -x[0] - x[1], linear_constraints=["1 >= (a + 1) / 2 + 2 * b - 0.25"], **options)
    assert result.x[:2] == pytest.approx([1, 0.125], abs=1e-6)
    assert "0.5*a + 2*b 0.75 <= 0.75 active" in " ".join(cli("status", "run").stdout.split())


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("a * b <= 1", "no weighted sum"),
        ("a < 1", "write two sides"),
        ("a - a == 0", "limits no"),
        ("a + z <= 1", "no such variable"),
    ],
)
def test_a_bad_formula_is_refused_with_its_line(cli, tmp_path, formula, message):
    variables = "variables: {a: {start: 0}, b: {start: 0}}"
    (tmp_path / "p.yaml").write_text(f"command: echo\n{variables}\nlinear_constraints:\n  - {formula}\n")
    said = cli("check", "p.yaml", code=2).stderr
    assert message in said and ("p.yaml:4" in said or "p.yaml:3" in said)
