import pytest

from dfopt.cli.display import advice


def descent(values):
    return [([position], value) for position, value in enumerate(values)]


@pytest.mark.parametrize(
    ("values", "reason", "verdict"),
    [
        ([100 - i for i in range(40)], "max_evaluations", "is likely to help: the last 10 evaluations gained 10."),
        ([1e6 + 100 - i for i in range(40)], "max_evaluations", "is likely to help"),
        ([1e5, *(2 - i / 40 for i in range(39))], "max_evaluations", "is likely to help"),
        ([9, *(1 - 1e-4 * i for i in range(39))], "max_time", "may help a little"),
        ([0.1**i for i in range(40)], "max_evaluations", "is unlikely to help"),
        ([9, 1] * 20, "max_evaluations", "is unlikely to help: the last 30 evaluations gained nothing."),
        ([9] * 15 + [1] * 25, "max_evaluations", "may help, by finding a quite different design: the last 10"),
        ([9, 9, 9], "max_evaluations", "is likely to help: 3 is few evaluations for 1 variable."),
        ([9, 5, 1], "converged", "is unlikely to help near this point"),
        ([(0, 50 - i) for i in range(40)], "max_evaluations", "is likely to help: the last 10 evaluations cut"),
        ([(0, 1)] * 40, "max_evaluations", "is unlikely to help: the last 10 evaluations hardly cut"),
        (["timeout"] * 3, "all_failed", "will not help until the blackbox works"),
    ],
)
def test_outlook(saved_run, values, reason, verdict):
    assert advice.outlook(saved_run(descent(values)).digest, reason).startswith(f"More budget {verdict}")


@pytest.mark.parametrize(
    ("rows", "doubt"),
    [
        ([([0, 0], 1e20), ([1, 1], "timeout")], "The best value, 1e+20, looks like a penalty"),
        ([([0, 0], 99999), ([1, 1], 99999)], "looks like a penalty"),
        ([([i, -i], 500) for i in range(5)], "Every point gave the same outputs"),
        ([([0, 0], 5), ([1, 0], 4), ([1, 3], 4), ([0, -1], 5)], "Never changed an output: x2 (moved by up to 3)."),
    ],
)
def test_a_result_that_is_not_what_it_seems_is_doubted(saved_run, rows, doubt):
    (sentence,) = advice.doubts(saved_run(rows).digest)
    assert doubt in sentence


@pytest.mark.parametrize(
    "rows",
    [
        [([0, 0], 1234567891.5), ([1, 0], 1000)],
        [([0, 0], (5, -1)), ([1, 0], (4, -1)), ([1, 3], (4, -2))],
        [([0, 0], 5), ([1, 0], 5), ([0, 1], 5), ([1, 1], 4)],
    ],
    ids=["large", "felt by a constraint", "felt together"],
)
def test_a_sound_result_is_not_doubted(saved_run, rows):
    assert advice.doubts(saved_run(rows).digest) == []


def test_a_choice_that_was_never_tried_is_named(saved_run):
    variables = {"shape": {"choices": ["straight", "tapered", "round"]}}
    digest = saved_run([([0], 5), ([2], "timeout")], variables=variables).digest
    assert advice.doubts(digest) == ["Never tried: shape = tapered."]
