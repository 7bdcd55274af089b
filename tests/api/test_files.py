import csv
import pickle

import numpy as np
import pytest

import dfopt as package

KEYS = {"variables": {"depth": {"start": 0}, "span": {"start": 0}}, "outputs": [{"name": "mass"}], "algorithm": "mads"}


def test_run_does_what_the_command_does_and_each_resumes_the_other(cli, sphere, params, tmp_path, capfd):
    file = params(**KEYS, max_evaluations=20)
    cli("run", file, "--out", "whole")
    first = package.run(file, max_evaluations=np.int64(8), max_time="1h")
    assert (first.nfev, first.stop_reason, capfd.readouterr()) == (8, "max_evaluations", ("", ""))
    cli("run", file, "--set", "max_evaluations=14")
    ours, theirs = package.run(str(file)), package.load(tmp_path / "whole")
    assert ours.history["depth"] == theirs.history["depth"] and ours.fun == theirs.fun
    assert (ours.names, ours.outputs) == (["depth", "span"], {"mass": ours.fun})
    assert len((tmp_path / "calls.txt").read_text().splitlines()) == 40


def test_keys_reach_inside_others_and_a_wrong_one_is_a_value_error(sphere, params, tmp_path):
    file = params(**KEYS, max_evaluations=12)
    result = package.run(file, out=tmp_path / "low", target=None, **{"variables.span.upper": 1e-05})
    assert max(result.history["span"]) == 1e-05
    with pytest.raises(ValueError, match="Did you mean 'workers'"):
        package.run(file, wokers=2)
    with pytest.raises(RuntimeError, match="fresh=True"):
        package.run(file, out=tmp_path / "low", command="./bb 1")
    with pytest.raises(ValueError, match="no run here"):
        package.load(tmp_path / "none")


def test_the_history_has_the_columns_of_export(cli, tmp_path):
    variables = {"metal": {"choices": ["=iron", "tin"]}, "size": {"start": 2}}
    result = package.minimize(
        lambda x: None if x[1] > 2 else (x[1] ** 2, [1 - x[1]]), variables=variables, max_evaluations=12, out="run"
    )
    rows = list(csv.DictReader(cli("export", "run").stdout.splitlines()))
    for history in (result.history, package.load("run").history, pickle.loads(pickle.dumps(result)).history):
        assert list(history) == list(rows[0]) and {len(column) for column in history.values()} == {12}
        assert history["size"] == [float(row["size"]) for row in rows] and "=iron" in history["metal"]
        assert history["feasible"] == [row["feasible"] == "true" for row in rows]
        assert np.isnan(history["objective"]).sum() == result.nfailed > 0


def test_a_live_run_is_loaded_and_a_callback_keeps_the_history_of_its_time(sphere, params):
    file, seen = params(**KEYS, max_evaluations=4), []
    package.run(file, callback=lambda result: seen.append((result, package.load(file))))
    for count, (given, loaded) in enumerate(seen, 1):
        assert (loaded.nfev, loaded.fun, loaded.stop_reason) == (count, given.fun, None)
        assert given.history == loaded.history and len(given.history["mass"]) == count
    assert len(seen) == 4
