import base64
import json
import re
import zlib

import numpy as np
import pytest

from dfopt.analysis.reading import read_run
from dfopt.cli.report.run_report import report_page
from dfopt.core.errors import ParameterError
from dfopt.core.problem.spec import PlainProblemSpec
from dfopt.evaluators.errors import InputError
from dfopt.evaluators.store.description import describe_problem, restore_problem
from dfopt.parameters.loading import load


def problem_of(shape, coarse, smoothing="cosine", start=None, **keys):
    field = {"shape": shape, "coarse": coarse, "smoothing": smoothing, "start": start}
    return PlainProblemSpec.parse({"field": field, **keys}).problem()


@pytest.mark.parametrize("smoothing", ["cosine", "none"])
@pytest.mark.parametrize(
    ("shape", "coarse"), [(100, 7), ([30, 17], [4, 3]), ([9, 20, 11], [2, 5, 1]), (6, 6), (61, 40)]
)
def test_each_coarse_value_is_the_mean_of_its_cells(shape, coarse, smoothing):
    grid = problem_of(shape, coarse, smoothing).field
    values = np.random.default_rng(0).uniform(1, 2, np.prod(coarse))
    field = grid.enlarge(values)
    assert field.shape == (np.prod(shape),)
    assert grid.reduce(field) == pytest.approx(values)


def test_without_smoothing_cells_copy_their_coarse_cell_with_the_last_axis_fastest():
    problem = problem_of([2, 5], [2, 2], "none")
    assert list(problem.variables) == ["cell_1_1", "cell_1_2", "cell_2_1", "cell_2_2"]
    assert problem.arguments(np.array([1.0, 2, 3, 4])) == [1, 1, 2, 2, 2, 3, 3, 4, 4, 4]


def test_low_cosines_are_restored_exactly():
    rows, columns = np.meshgrid((np.arange(40) + 0.5) / 40, (np.arange(25) + 0.5) / 25, indexing="ij")
    field = (3 + np.cos(3 * np.pi * rows) * np.cos(2 * np.pi * columns) - np.cos(np.pi * rows)).ravel()
    grid = problem_of([40, 25], [4, 3]).field
    assert grid.enlarge(grid.reduce(field)) == pytest.approx(field)


def test_the_overshoot_of_smoothing_is_clipped_to_the_bounds():
    values = np.array([0.0, 0, 1, 1])
    assert problem_of(64, 4).field.enlarge(values).max() > 1
    field = problem_of(64, 4, lower=0, upper=1).field.enlarge(values)
    assert (field.min(), field.max()) == (0, 1)


@pytest.mark.parametrize(
    ("keys", "start"),
    [
        ({"lower": 1, "upper": 4}, [2.5, 2.5]),
        ({"start": 0.3}, [0.3, 0.3]),
        ({"x0": [1, 2]}, [1, 2]),
        ({"x0": [1, 2, 3, 4, 5, 6]}, [2, 5]),
        ({"x0": [[1, 2, 3], [4, 5, 6]]}, [2, 5]),
        ({"x0": [0.1] * 6, "upper": 0.1}, [0.1, 0.1]),
    ],
)
def test_a_start_is_uniform_coarse_or_the_whole_field(keys, start):
    assert [point.tolist() for point in problem_of([2, 3], [2, 1], **keys).starts] == [start]


def test_a_uniform_start_reaches_the_blackbox_unchanged():
    problem = problem_of([31, 17], [5, 3], start=0.3)
    assert set(problem.arguments(problem.starts[0])) == {0.3}


@pytest.mark.parametrize(
    ("shape", "coarse", "keys", "message"),
    [
        ([8, 8], 2, {}, "a size for each axis"),
        (8, 9, {}, "no larger than"),
        ([2, 2, 2, 2], [1, 1, 1, 1], {}, "at most 3"),
        ([10**4] * 3, [2] * 3, {}, "at most 20,000,000 cells"),
        ([100, 100], [50, 50], {}, "at most 2,000 coarse"),
        (8, 2, {"x0": [1, 2, 3]}, "neither the 2 coarse cells nor the whole field of 8"),
        (8, 2, {"x0": ["a"] * 8}, "x0: 'a' is not a number"),
        (8, 2, {"x0": [1, 2], "start": 1}, "either this or `x0`"),
        (8, 2, {"start": 1, "upper": 0}, "outside the bounds"),
        (8, 2, {"lower": [0, 0]}, "Give one number"),
        (8, 2, {"variables": {"a": {}}}, "cannot stand beside `field`"),
        (8, 2, {"linear_constraints": {"A": [1, 1], "upper": 1}}, "cannot stand beside `field`"),
    ],
)
def test_a_wrong_field_is_explained(shape, coarse, keys, message):
    with pytest.raises(ParameterError, match=message):
        problem_of(shape, coarse, **keys)


def test_whatever_changes_the_field_changes_the_problem():
    problems = [problem_of(8, 2), problem_of(9, 2), problem_of(8, 2, "none"), problem_of(8, 2, lower=0)]
    assert len({json.dumps(problem.identity()) for problem in problems}) == 4
    assert problem_of(8, 2, start=5).identity() == problems[0].identity()


def test_a_field_survives_the_journal():
    problem, values = problem_of([6, 4], [3, 1], lower=0, upper=1), np.array([0.0, 1, 1])
    assert restore_problem(json.loads(json.dumps(describe_problem(problem)))).arguments(values) == problem.arguments(
        values
    )


def test_the_simulator_receives_thousands_of_cells(dfopt, blackbox, params):
    blackbox("awk '{ for (i = 1; i <= NF; i++) s += ($i - (i > 3000)) ^ 2; print s / NF, NF }' \"$1\"")
    field = {"shape": [60, 100], "coarse": [2, 1], "smoothing": "none"}
    path = params(field=field, input="file", outputs=["obj", "extra"], algorithm="cs", target=0, max_evaluations=20)
    result = dfopt.json("run", path)
    assert result["x"] == [0, 1]
    assert result["field"] == [0] * 3000 + [1] * 3000


READERS = {"npy": np.load, "float32": lambda f: np.fromfile(f, "<f4"), "float64": lambda f: np.fromfile(f, "<f8")}


@pytest.mark.parametrize("form", READERS)
def test_a_field_is_passed_and_saved_in_binary(form, dfopt, blackbox, params, tmp_path):
    blackbox(
        f'cp "$1" {tmp_path}/seen-$DFOPT_EVALUATION; echo "${{1##*.}}" > {tmp_path}/suffix; echo -$DFOPT_EVALUATION'
    )
    field = {"shape": [4, 6, 2], "coarse": [2, 3, 1], "format": form}
    path = params(field=field, x0=[1, 2, 3, 4, 5, 6], lower=0, upper=9, max_evaluations=4, block_size=2)
    result = dfopt.json("run", path)
    problem = problem_of([4, 6, 2], [2, 3, 1], lower=0, upper=9)
    first = READERS[form](tmp_path / "seen-1")
    assert first.shape == ((4, 6, 2) if form == "npy" else (48,))
    assert first.ravel() == pytest.approx(problem.arguments(np.arange(1.0, 7)), rel=1e-7)
    assert (tmp_path / "suffix").read_text().strip() == form
    assert "field" not in result
    saved = path.with_suffix(".dfopt") / result["field_file"]
    assert saved.read_bytes() == (tmp_path / "seen-4").read_bytes()
    assert dfopt.json("status", path)["field_file"] == result["field_file"]

    finer = params(field=field | {"coarse": [4, 6, 2]}, x0=str(saved), lower=0, upper=9, max_evaluations=1)
    assert dfopt.json("run", finer, "--out", tmp_path / "finer")["x"] == pytest.approx(READERS[form](saved).ravel())


def test_status_names_no_field_file_that_lags_behind_the_journal(dfopt, blackbox, params):
    blackbox("echo -$DFOPT_EVALUATION")
    path = params(field={"shape": 8, "coarse": 2, "format": "npy"}, max_evaluations=2)
    result = dfopt.json("run", path)
    (path.with_suffix(".dfopt") / "result.json").write_text(json.dumps(result | {"x": [7, 7]}))
    assert dfopt.json("status", path)["field_file"] is None


@pytest.mark.parametrize(
    ("keys", "cells", "message"),
    [
        ({"input": "stdin"}, np.ones((4, 2)), "passed in a file"),
        ({"input_prefix": "7"}, np.ones((4, 2)), "holds nothing else"),
        ({}, np.ones((2, 4)), r"shape is \[2, 4\], and the field's is \[4, 2\]"),
        ({}, np.full(8, np.nan), "not finite"),
        ({}, np.array(["a"] * 8), "Save real numbers"),
        ({}, np.array([None] * 8), "cannot be read as npy"),
        ({"upper": 0}, np.ones(8), "outside the bounds"),
        ({"field": {"shape": [4, 2], "coarse": [5, 1]}}, np.ones(8), "no larger than"),
        ({"field": {"shape": [4, 2]}}, np.ones(8), "coarse"),
    ],
)
def test_a_wrong_binary_field_is_explained(keys, cells, message, blackbox, params, tmp_path):
    blackbox("echo 1")
    np.save(tmp_path / "start.npy", cells)
    field = {"shape": [4, 2], "coarse": [2, 1], "format": "float32"}
    with pytest.raises(InputError, match=message):
        load(params(**{"field": field, "x0": "start.npy"} | keys))


@pytest.mark.parametrize(("shape", "pictures"), [([8], 0), ([8, 6], 2), ([8, 6, 4], 6)])
def test_the_report_draws_the_start_beside_the_best(shape, pictures, dfopt, blackbox, params):
    blackbox("echo -$DFOPT_EVALUATION")
    path = params(field={"shape": shape, "coarse": [2] * len(shape), "format": "npy"}, max_evaluations=3)
    dfopt.json("run", path)
    page = report_page(read_run(path))
    images = [base64.b64decode(data) for data in re.findall(r'base64,([^"]*)', page)]
    assert 'id="field"' in page and len(images) == pictures
    if pictures == 2:
        rows = (np.frombuffer(zlib.decompress(png[png.index(b"IDAT") + 4 :]), np.uint8) for png in images)
        start, best = (each.reshape(8, -1)[:, 1:].reshape(8, 6, 3) for each in rows)
        assert not np.ptp(start, axis=(0, 1)).any() and np.ptp(best, axis=(0, 1)).any()
