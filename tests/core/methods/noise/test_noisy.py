"""Runs under random noise. Each has its own seeded generator."""

import json
import math

import numpy as np
import pytest

import dfopt


def bowl(x):
    return float(((x - 1) ** 2).sum())


def solve(function, x0=(0, 0), seed=0, **options):
    """`function` takes a point and a source of normal draws."""
    normal = np.random.default_rng(seed).standard_normal
    options = {"stochastic": True, "max_evaluations": 80, "seed": seed} | options
    return dfopt.minimize(lambda x: function(x, normal), x0, **options)


def test_the_answer_is_far_better_than_the_noise_and_its_estimate_is_not_the_luckiest():
    results = [solve(lambda x, normal: bowl(x) + 0.2 * normal(), seed=seed, max_evaluations=60) for seed in range(6)]
    assert np.median([bowl(result.x) for result in results]) < 0.03
    assert sum(abs(result.fun - bowl(result.x)) <= 2 * result.standard_error for result in results) >= 5
    assert all(result.nfev == 60 and 0 < result.standard_error < 0.25 for result in results)


@pytest.mark.parametrize("noise", [0.0, 0.1])
def test_a_noisy_constraint_is_judged_by_its_mean(noise):
    results = [
        solve(lambda x, normal: (bowl(x) + noise * normal(), [x.sum() - 1 + 0.2 * normal()]), seed=seed)
        for seed in range(3)
    ]
    assert all(result.success and result.x.sum() < 1.03 for result in results)
    assert np.median([result.x.sum() for result in results]) > 0.8
    assert np.median([abs(result.constraints[0] - (result.x.sum() - 1)) for result in results]) < 0.08


def test_crashes_and_many_workers():
    def crashing(x, normal):
        return math.nan if x[1] > 0.7 or normal() > 1.3 else bowl(x) + 0.05 * normal()

    answers = [solve(crashing, seed=seed, block_size=4, schedule="sync").x for seed in range(5)]
    assert all(x[1] <= 0.7 for x in answers) and np.median([bowl(x) for x in answers]) < 0.15


def test_choices_alone_are_told_apart_by_repeats():
    means = {"oak": 0.6, "ash": 0.0, "elm": 2.0}
    result = solve(lambda x, normal: means[x[0]] + 0.5 * normal(), None, variables={"wood": {"choices": list(means)}})
    assert (result.x.tolist(), result.nfev) == (["ash"], 80)


def test_noise_that_is_slight_or_absent_costs_no_precision():
    assert bowl(solve(lambda x, normal: bowl(x) + 1e-9 * normal()).x) < 1e-8
    exact = solve(lambda x, _: bowl(x))
    assert exact.fun < 1e-15 and exact.standard_error == 0


def test_a_first_step_that_the_noise_hides_is_lengthened():
    assert bowl(solve(lambda x, normal: bowl(x) + 0.05 * normal(), [0.01, 0.01]).x) < 0.05


def test_with_no_budget_it_ends_by_itself():
    result = solve(lambda x, normal: bowl(x) + 0.1 * normal(), [0], max_evaluations=None)
    assert result.stop_reason == "converged" and bowl(result.x) < 0.01


def test_a_lucky_draw_does_not_reach_a_target():
    assert solve(lambda x, normal: bowl(x) + 0.3 * normal(), target=-0.4).stop_reason == "max_evaluations"


@pytest.mark.parametrize("outputs", [["obj"], ["obj", "obj"], ["residual"] * 3])
def test_a_killed_run_ends_as_a_whole_one_and_a_finished_one_keeps_its_answer(tmp_path, outputs):
    noise = np.random.default_rng(0).standard_normal((100, len(outputs)))

    def run(out, done=0, budget=40):
        draws, options = iter(noise[done:]), {"out": tmp_path / out, "max_evaluations": budget, "outputs": outputs}
        return solve(lambda x, _: [bowl(x), x[0], x[1]][: len(outputs)] + 0.2 * next(draws), **options)

    def answer(result):
        return repr((result.x, result.fun, result.standard_error, result.standard_errors, result.front))

    whole = answer(run("whole"))
    assert answer(dfopt.load(tmp_path / "whole")) == whole
    lines = (tmp_path / "whole/journal.jsonl").read_bytes().splitlines(keepends=True)
    assert [json.loads(line)["origin"] for line in lines[-7:-1]] == ["confirmation"] * 6
    for done in (25, 37, 41):
        (tmp_path / str(done)).mkdir()
        (tmp_path / f"{done}/journal.jsonl").write_bytes(b"".join(lines[: done + 1]))
        assert answer(run(str(done), done)) == whole
    assert run("whole", 40, budget=50).nfev == 50


TIMES = np.linspace(0, 1, 12)


def test_a_fit_seeks_the_mean_outputs_where_the_noise_grows_with_a_parameter():
    """The mean of the sum of squares is least at a slope near 1.4."""
    normal = np.random.default_rng(0).standard_normal
    result = dfopt.least_squares(
        lambda x: (x[0] - 2) * TIMES + x[1] - 1 + 0.2 * x[0] * normal(len(TIMES)),
        [1, 0.5],
        stochastic=True,
        max_evaluations=80,
    )
    assert result.x == pytest.approx([2, 1], abs=0.2) and result.fun < 0.3
    assert (np.abs(result.x - [2, 1]) < 4 * result.standard_errors).all() and (result.standard_errors < 0.25).all()


def test_a_front_gives_means_and_not_the_luckiest_draws():
    def objectives(x):
        return np.array([bowl(x), bowl(x + 1)])

    result = solve(lambda x, normal: objectives(x) + 0.2 * normal(2), outputs=["obj", "obj"])
    flattery = np.array([objectives(design.x) - design.objectives for design in result.front])
    errors = np.array([design.standard_errors for design in result.front])
    assert len(result.front) > 5 and abs(flattery.mean()) < 0.1
    assert (np.abs(flattery) < 4 * errors).all() and errors.mean() < 0.2


@pytest.mark.parametrize("outputs", [["obj", "obj"], ["residual"] * 3])
@pytest.mark.parametrize("bounds", [[(1, 1)], [(-3, 3)]])
def test_fits_and_fronts_end_by_themselves(outputs, bounds):
    result = solve(
        lambda x, normal: [x[0] ** 2, (x[0] - 1) ** 2, x[0]][: len(outputs)] + 0.01 * normal(len(outputs)),
        [1],
        bounds=bounds,
        outputs=outputs,
        max_evaluations=None,
    )
    assert result.stop_reason in ("converged", "all_fixed") and 0 < result.standard_error < 0.02


def test_a_noisy_fit_has_no_errors_at_a_bound_or_for_the_factors_of_a_product():
    normal = np.random.default_rng(0).standard_normal
    result = dfopt.least_squares(
        lambda x: (x[0] * x[1] - 2) * TIMES + x[2] - 1 + (x[3] - 3) * np.cos(9 * TIMES) + 0.02 * normal(len(TIMES)),
        [1, 1, 0, 0],
        bounds=[(0.1, 5), (0.1, 5), (-5, 5), (-1, 1)],
        stochastic=True,
        max_evaluations=100,
    )
    assert np.isnan(result.standard_errors[[0, 1, 3]]).all() and result.inseparable == [["x1", "x2"]]
    assert [result.x[0] * result.x[1], result.x[3]] == pytest.approx([1.13, 1], abs=0.2)


@pytest.mark.parametrize("outputs", [["obj", "obj"], ["residual", "residual"]])
def test_fits_and_fronts_tell_choices_alone_apart_by_repeats(outputs):
    means = {"oak": np.array([1.0, 1.0]), "ash": np.array([0.0, 0.0]), "elm": np.array([1.5, 2.0])}
    variables = {"wood": {"choices": list(means)}}
    result = solve(lambda x, normal: means[x[0]] + 0.5 * normal(2), None, variables=variables, outputs=outputs)
    assert (result.x.tolist(), result.nfev, len(result.front or [0])) == (["ash"], 80, 1)


def test_a_lucky_low_draw_does_not_vouch_for_its_own_precision():
    """The noise is half the value, and the design at 0.5 once drew a twentieth of its mean."""
    optimizer = dfopt.Optimizer([0.0], bounds=(0, 1), outputs=["obj", "obj"], stochastic=True)
    for x in np.linspace(0, 1, 13):
        for factor in [0.05] if x == 0.5 else [0.5, 1, 1.5] * 2:
            optimizer.tell([x], [x, factor * 10 ** (1 - 2 * x)])
    (design,) = (each for each in optimizer.result.front if each.x[0] == 0.5)
    assert design.objectives[1] + 3 * design.standard_errors[1] > 1
