"""A problem grows between invocations, and keeps what was paid for."""

import csv
import json

import pytest

A, B = {"start": 0, "lower": -5, "upper": 5}, {"start": 1, "lower": -5, "upper": 5}
#: It prints its outputs by name. The third argument is 3 unless it is given.
NAMED = """
echo "$@" >> calls.txt
awk -v a="$1" -v b="$2" -v c="${3:-3}" 'BEGIN { print "mass =", (a - 2)^2 + (b + 1)^2 + c^2; print "tip =", a }'
"""


@pytest.fixture
def run(cli, params, blackbox, tmp_path):
    """Runs with these keys, and returns the result, the points that were evaluated, and the messages."""
    blackbox(NAMED)
    calls = tmp_path / "calls.txt"

    def invoke(budget, *flags, code=0, **keys):
        calls.write_text("")
        path = params(
            **{"variables": {"a": A, "b": B}, "outputs": [{"name": "mass"}], "max_evaluations": budget} | keys
        )
        done = cli("run", path, "--json", *flags, code=code)
        return json.loads(done.stdout or "null"), calls.read_text().splitlines(), done.stderr

    return invoke


def exported(cli):
    return list(csv.DictReader(cli("export", "params.dfopt").stdout.splitlines()))


def formats(tmp_path):
    return {json.loads(line).get("format", 1) for line in (tmp_path / "params.dfopt/journal.jsonl").open()}


def test_a_new_variable_keeps_every_evaluation(run, cli, tmp_path):
    first, before, _ = run(15)
    assert formats(tmp_path) == {1}
    assert (
        "the variable c is new. In `variables`, give it `was`" in run(30, code=2, variables={"a": A, "b": B, "c": A})[2]
    )

    grown = {"a": A, "b": B, "c": {"was": 3, "lower": -5, "upper": 5}}
    result, after, messages = run(30, variables=grown)
    assert len(after) == 15 and not {f"{call} 3.0" for call in before} & set(after)
    assert result["objective"] < first["objective"] - 1 and "warning" not in messages
    assert [row["c"] for row in exported(cli)[:15]] == ["3.0"] * 15
    assert formats(tmp_path) == {1, 2}

    grown["c"] = {"start": 3, "lower": -5, "upper": 5}  # `was` is remembered
    assert len(run(32, variables=grown)[1]) == 2
    assert [row["c"] for row in exported(cli)[:15]] == ["3.0"] * 15
    cli("report", "params.dfopt")


def test_unnamed_variables_take_names_in_order(run, cli):
    run(5, variables=None, x0=[0, 1])
    run(6, variables={"a": A, "b": B, "c": {"was": 3}})
    assert [exported(cli)[0][name] for name in "abc"] == ["0.0", "1.0", "3.0"]


def test_a_new_variable_may_take_the_place_of_its_value_in_a_deck_and_a_command(run, blackbox, tmp_path):
    blackbox("""awk -v d="$2" '{ print "mass =", $1 * $1 + $2 + d }' deck""")
    keys = {"templates": {"deck.in": "deck"}, "command": "./bb --depth 2", "variables": {"a": A}}
    (tmp_path / "deck.in").write_text("{{ a }} 30\n")
    run(5, **keys)
    (tmp_path / "deck.in").write_text("{{ a }} {{ c }}\n")
    keys["variables"] = {"a": A, "c": {"was": 30}, "d": {"was": 2}, "e": {"was": 0}}
    result, _, messages = run(6, **keys | {"command": "./bb --depth {{ d }} --extra {{ e }}"})
    assert result["evaluations"] == 6 and "stale" not in result
    assert "warning" not in messages.replace("warning: max_evaluations is 6", "")


def test_choices_are_matched_by_their_text(run, cli, blackbox):
    blackbox("""echo "$@" >> calls.txt; case $1 in oak) echo 3;; ash) echo 2;; *) echo 1;; esac""")
    assert run(9, variables={"wood": {"choices": ["oak", "ash"]}})[0]["x"] == ["ash"]
    result, calls, _ = run(9, variables={"wood": {"choices": ["elm", "ash", "oak"], "start": "oak"}})
    assert (result["x"], calls) == (["elm"], ["elm"])

    result, calls, messages = run(9, variables={"wood": {"choices": ["ash", "oak"]}})
    assert (result["x"], calls) == (["ash"], []) and "1 of the 3 evaluations" in messages
    assert run(9, variables={"wood": {"choices": ["oak", "elm", "ash"]}})[1] == []
    assert {row["wood"]: row["mass"] for row in exported(cli)} == {"oak": "3.0", "ash": "2.0", "elm": "1.0"}


def test_a_recorded_output_becomes_a_constraint_for_free(run):
    run(20, outputs=[{"name": "mass", "type": "obj"}, {"name": "tip"}])
    result, calls, _ = run(20, outputs=[{"name": "mass"}, {"name": "tip", "max": 1}])
    assert calls == [] and result["feasible"] and result["x"][0] <= 1


def test_a_new_recorded_output_costs_nothing(run, cli):
    first = run(10)[0]
    result, calls, _ = run(11, outputs=[{"name": "mass", "type": "obj"}, {"name": "tip"}])
    assert len(calls) == 1 and result["objective"] <= first["objective"]
    assert [row["tip"] == "nan" for row in exported(cli)] == [True] * 10 + [False]


def test_no_point_is_an_answer_until_it_has_a_new_constraint(run, cli, tmp_path):
    first = run(20)[0]
    limited = {"outputs": [{"name": "mass"}, {"name": "tip", "max": 1}], "solution_file": "sol.txt"}
    result, calls, messages = run(20, code=1, **limited)
    assert (result["x"], calls) == (None, []) and "lack a new constraint" in messages
    assert "No result has the new constraint yet" in cli("status", "params.dfopt").stdout
    assert not (tmp_path / "sol.txt").exists()

    result, calls, _ = run(30, **limited)
    assert calls[0] == " ".join(map(str, first["x"])) and result["x"][0] <= 1
    assert not set(run(35, **limited)[1]) & set(calls)
    assert {row["feasible"] for row in exported(cli)[:20]} == {"false"}
    cli("report", "params.dfopt")


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"variables": {"a": A}}, "the variable b is gone"),
        ({"variables": {"b": B, "a": A}}, "the variables came in the order a, b"),
        ({"outputs": [{"name": "weight"}]}, "the objective was mass, and is now weight"),
        ({"outputs": [{"name": "mass", "regex": "tip"}]}, "the objective is read otherwise"),
        ({"command": "./bb --fast"}, "command: was `./bb`, is now `./bb --fast`"),
    ],
)
def test_what_cannot_be_kept_is_said_in_the_users_words(run, keys, reason):
    run(3)
    message = run(4, code=2, **keys)[2]
    assert reason in message and "{" not in message


def test_a_damaged_opening_never_lends_its_evaluations_to_another_layout(run, cli, tmp_path):
    run(4)
    run(6, variables={"c": {"was": 3}, "a": A, "b": B})
    journal = tmp_path / "params.dfopt/journal.jsonl"
    journal.write_bytes(journal.read_bytes().replace(b'"was"', b'"wax"'))
    assert len(exported(cli)) == 4


def test_advice_waits_for_evaluations_under_new_bounds(run, cli):
    run(40)
    wider = {"a": A | {"lower": -9}, "b": B}
    run(40, variables=wider)
    assert "nothing has been evaluated under the new bounds" in cli("status", "params.dfopt").stdout
    run(42, variables=wider)
    assert "the new bounds have had only 2 evaluations" in cli("status", "params.dfopt").stdout


def test_warm_start_takes_a_run_directory_or_its_export(run, cli, blackbox, tmp_path):
    first, before, _ = run(10)
    (tmp_path / "old.csv").write_text(cli("export", "params.dfopt").stdout)
    grown = {"a": A, "b": B, "c": {"was": 3}}
    for number, source in enumerate(["params.dfopt", "old.csv"]):
        result, after, _ = run(3, "--out", f"next{number}", variables=grown, warm_start=source)
        assert result["objective"] <= first["objective"] and not {f"{call} 3.0" for call in before} & set(after)

    assert "the variable b is gone" in run(3, "--out", "x", code=2, variables={"a": A}, warm_start="params.dfopt")[2]
    assert "holds no run" in run(3, "--out", "x", code=2, warm_start=".")[2]
    blackbox("echo 1000")
    assert run(1, "--out", "edited", warm_start="params.dfopt")[0]["stale"] == ["./bb"]
