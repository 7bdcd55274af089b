"""Later evaluations are held to the way in which the first good one gave each output."""

import csv
import io
import json

import pytest

#: The start, and then a point that prints otherwise.
KEYS = {"variables": {"x": {"lower": 0, "upper": 9}}, "x0": [[1], [2]], "max_evaluations": 2}


def failures(cli):
    return [row["failure"] for row in csv.DictReader(io.StringIO(cli("export", "params.dfopt").stdout))]


@pytest.fixture
def two_ways(blackbox):
    return lambda first, later: blackbox(f"if [ $1 = 1.0 ]; then printf '{first}'; else printf '{later}'; fi")


@pytest.mark.parametrize(
    ("first", "later", "keys", "failure", "warning"),
    [
        ("mass = 5\\n", "solving\\n366\\n", {}, "output moved", "would now come from its position"),
        ("t mass\\n1 5\\n", "t mass(r)\\n1 4\\n", {"column": "mass"}, "output moved", "the column `mass(r)`"),
        ("mass = 5\\n", "4\\n", {}, "", "came from the label `mass` at first"),
        ("mass = 5 kg\\n", "mass = 900 g\\n", {}, "", "`mass` in g"),
        ("mass = 5\\nmass = 6\\n", "mass = 5\\n", {"take": "max"}, "", "from 2 values at first, and 1"),
        ("t mass\\n1 5\\n", "log\\n\\nt mass\\n1 4\\n2 3\\n", {"take": "max"}, "", None),
        ("366\\nmass = 5\\n", "3\\nmass = 3\\n", {}, "", None),
    ],
)
def test_another_place_fails_or_is_told(cli, params, two_ways, first, later, keys, failure, warning):
    two_ways(first, later)
    told = cli("run", params(outputs=[{"name": "mass", **keys}], **KEYS), "--quiet", code=0).stderr
    assert failures(cli) == ["", failure]
    assert warning in told if warning else not told


def test_the_way_is_saved_and_is_learnt_anew_on_request(cli, params, two_ways):
    two_ways("mass = 5\\n", "solving\\n4\\n")
    path = params(outputs=[{"name": "mass"}], **KEYS)
    cli("run", path, "--set", "max_evaluations=1", code=0)
    cli("run", path, code=0)
    assert failures(cli) == ["", "output moved"]
    assert json.loads(cli("run", path, "--same-results", "--retry-failed", "--json").stdout)["objective"] == 4


@pytest.mark.parametrize(("take", "silent", "failure"), [("min", 2, True), ("last", 3, True), ("last", 2, False)])
def test_a_step_that_stops_printing(cli, params, blackbox, take, silent, failure):
    blackbox(f'[ "$1 $2" = "{silent} 2.0" ] && echo "measurement failed" || echo "gain = $1"')
    steps = [f"./bb {step} {{{{ x }}}}" for step in (1, 2, 3)]
    path = params(command=None, steps=steps, outputs=[{"name": "gain", "take": take}], **KEYS)
    assert f"step {silent} printed gain before" in cli("run", path, code=0).stderr
    assert failures(cli) == ["", "output not printed" * failure]


def test_a_row_that_is_left_out_is_told_once_and_shown_by_check(cli, params, blackbox):
    blackbox('printf "part,mass\\nweb,$1\\nrib,$1\\nMean,$1\\n"')
    path = params(outputs=[{"name": "mass", "take": "first"}], **KEYS)
    assert cli("run", path, code=0).stderr.count("leaves out the row") == 1
    shown = " ".join(cli("check", path, code=0).stdout.split())
    assert "mass the column `mass` web,1.0" in shown and "leaves out the row `Mean,1.0` at stdout line 4" in shown
