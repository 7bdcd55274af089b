"""Steps, standard input, expressions and `fail_if`, through real processes."""

import json

import pytest

VARIABLES = {"w": {"start": 2, "lower": 1, "upper": 4}, "n": {"start": 3, "lower": 1, "upper": 9, "type": "integer"}}


def evaluated(cli, *more, code=0):
    return json.loads(cli("eval", "params.yaml", "--json", *more, code=code).stdout)


@pytest.fixture
def pipeline(blackbox, params):
    blackbox('echo "$1 $2" > mesh; echo "cells = $2"', "mesher")
    blackbox("read load; awk -v p=$load '{ print \"x stress\"; print 0, -p / $1; print 1, 1 }' mesh", "solver")
    return params(
        command=None,
        steps=["./mesher {{ area }} {{ cells }}", {"command": "./solver", "stdin": "{{ load }}"}],
        variables=VARIABLES,
        constants={"load": 24, "Price": 0.5},
        derived={"area": "w^2", "cells": "2 * n + 1"},
        outputs=[
            {"name": "stress", "take": "absmax"},
            {"name": "count", "regex": "cells ="},
            {"name": "cost", "expr": "Price * stress + count"},
        ],
        max_evaluations=6,
    )


def test_steps_share_a_directory_and_are_read_as_one(cli, pipeline):
    assert evaluated(cli)["outputs"] == {"stress": 6, "count": 7, "cost": 10}
    words = " ".join(cli("check", pipeline).stdout.split())
    for part in (
        "minimize cost",
        "cells 7 = 2 * n + 1",
        "mesher 4.0 7",
        "Step 2",
        "step 2, stdout line 2",
        "= Price *",
    ):
        assert part in words


def test_an_edited_formula_keeps_the_evaluations_unless_the_simulator_sees_it(cli, pipeline):
    cli("run", pipeline)
    result = json.loads(cli("run", pipeline, "--json", "--set", "constants.Price=10").stdout)
    assert result["evaluations"] == 6
    assert result["objective"] == pytest.approx(10 * result["outputs"]["stress"] + result["outputs"]["count"])
    assert json.loads(cli("status", "params.dfopt", "--json").stdout)["objective"] == result["objective"]
    assert "load: 24" in cli("run", pipeline, "--set", "constants.load=25", code=2).stderr


@pytest.mark.parametrize(
    ("first", "keys", "failure", "detail"),
    [
        ("echo oh >&2; exit 3", {}, "exit code 3", "step 1, bb: oh"),
        ("echo ' NOT CONVERGED, 9' >&2", {"fail_if": ["NOT CONV", "xx"]}, "fail_if", "step 1, bb: NOT CONVERGED, 9"),
        ("exec sleep 9", {"timeout": 0.1}, "timeout", "step 1, bb"),
    ],
)
def test_a_step_that_fails_ends_the_evaluation(cli, blackbox, params, tmp_path, first, keys, failure, detail):
    blackbox(first)
    params(command=None, steps=["./bb", f"touch {tmp_path}/second"], x0=[1], keep="none", **keys)
    result = evaluated(cli, code=1)
    assert (result["failure"], result["detail"]) == (failure, detail)
    assert not (tmp_path / "second").exists()


def test_fail_if_reads_output_files_and_makes_earlier_results_stale(cli, blackbox, params):
    blackbox("printf 'diverged\\n1\\n' > out")
    cli("run", params(x0=[1], output_file="out", max_evaluations=2, keep_failed=0))
    assert "fail_if" in cli("run", "params.yaml", "--set", "fail_if=^diverged$").stderr
    assert evaluated(cli, "--set", "fail_if=^diverged$", code=1)["detail"] == "diverged"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_script_on_standard_input_as_people_save_it(cli, blackbox, params, tmp_path, encoding):
    blackbox('read a; read b; [ "$a" = go ] && echo "$b"')
    (tmp_path / "script").write_text("go\n{{ w }}", encoding, newline="\r\n")
    params(stdin="script", variables={"w": {"start": 2.5}})
    assert evaluated(cli)["objective"] == 2.5


@pytest.mark.parametrize("algorithm", ["auto", "mads"])
def test_a_constraint_on_the_variables_alone_is_never_paid_for(cli, sphere, params, tmp_path, algorithm):
    outputs = ["obj", {"name": "room", "expr": "x1^2 + x2^2", "max": 0.45}]
    file = params(x0=[2, 2], lower=-3, upper=3, outputs=outputs, max_evaluations=40, algorithm=algorithm)
    result = json.loads(cli("run", file, "--json").stdout)
    calls = [list(map(float, line.split())) for line in (tmp_path / "calls.txt").read_text().splitlines()]
    assert len(calls) == result["evaluations"] == 40 and max(a * a + b * b for a, b in calls) <= 0.45
    assert result["objective"] == pytest.approx(0.2, abs=1e-3 if algorithm == "auto" else 0.05)


def test_when_no_point_meets_it_nothing_is_run(cli, sphere, params, tmp_path):
    file = params(x0=[2], outputs=["obj", {"expr": "1 + x1^2", "max": 0}], algorithm="mads")
    assert json.loads(cli("run", file, "--json", code=1).stdout)["stop_reason"] == "ruled_out"
    assert not (tmp_path / "calls.txt").exists()


def test_a_formula_with_no_value_fails_that_point(cli, blackbox, params):
    blackbox("echo 0")
    params(x0=[1], outputs=[{"name": "drag"}, {"name": "ratio", "expr": "x1 / drag"}])
    assert evaluated(cli, code=1)["detail"] == "ratio: `x1 / drag` divides by zero."


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("command: ./bb\nderived:\n  a: x1 + 10^10^10", ":4: derived.a: `x1 + 10^10^10` is too large"),
        ("command: ./bb\noutputs:\n - obj\n - {expr: x3, max: 1}", ":5: outputs[1].expr: nothing is named x3"),
        ("command: ./bb\nconstants: {x1: 2}", ":3: constants.x1: this name is taken"),
        ("command: ./bb\nsteps: [./bb]", ":3: steps: this takes the place of `command`"),
        ("steps:\n - ./bb\n - ./gone", ":4: steps[1]: cannot find ./gone"),
        ("command: ./bb\nfail_if: '(NOT'", ":3: fail_if: this is not a valid regular expression"),
        ("command: ./bb\nfail_if: 'bad|'", "this matches any output"),
        ("command: ./bb\nstdin: script.txt", ":3: stdin: cannot find script.txt"),
        ("command: ./bb\noutputs: [{position: 1, take: max}]", "`take` needs many numbers"),
        ("command: ./bb\nkeep: best\nworking_directory: shared", ":3: keep: this needs `working_directory: private`"),
    ],
)
def test_mistakes_are_told_with_their_line_before_anything_runs(cli, sphere, tmp_path, text, message):
    (tmp_path / "p.yaml").write_text(f"x0: [1]\n{text}\n")
    assert message in cli("run", "p.yaml", code=2).stderr
    assert not (tmp_path / "calls.txt").exists()
