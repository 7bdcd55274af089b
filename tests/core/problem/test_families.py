"""Variables with `count`, and with `when`."""

import json

import pytest

import dfopt
from dfopt.core.problem.spec import PlainProblemSpec

SOLVERS = {
    "solver": {"choices": ["simplex", "barrier"]},
    "pricing": {"choices": ["devex", "steepest"], "when": {"solver": "simplex"}},
    "depth": {"type": "integer", "lower": 1, "upper": 5, "start": 2, "when": {"pricing": ["steepest"]}},
    "gap": {"lower": 0, "upper": 1, "start": 0.5, "when": {"solver": ["barrier"]}},
}


def test_count_declares_alike_variables():
    spec = {"t": {"count": 3, "start": [1, 2, 3], "lower": 0, "upper": [4, 5, 6]}, "w": {"start": 7}}
    problem = PlainProblemSpec.parse({"variables": spec}).problem()
    assert list(problem.variables) == ["t[1]", "t[2]", "t[3]", "w"]
    assert (problem.starts[0].tolist(), problem.variables["t[2]"].range) == ([1, 2, 3, 7], (0, 5))


def test_members_and_the_whole_family_reach_commands_decks_and_expressions(cli, params, blackbox, tmp_path):
    blackbox('echo "$# $1 $(cat deck)"')
    (tmp_path / "deck.in").write_text("{{ t:.1f }} {{ t[2] }}")
    outputs = [*({"position": at, "type": "extra"} for at in (1, 2, 4, 5)), {"name": "f", "expr": "t[1] * t[2]"}]
    variables = {"t": {"count": 2, "start": [3.04, 5]}}
    params(command="./bb {{ t }}", templates={"deck.in": "deck"}, variables=variables, outputs=outputs)
    assert list(json.loads(cli("eval", "params.yaml", "--json").stdout)["outputs"].values()) == [2, 3, 5, 5, 15]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("t: {count: 2, start: [1, 2, 3]}", "3 values for a count of 2"),
        ("t: {start: [1, 2]}", "a list needs `count`"),
        ("t: {count: 2, start: [1, 9], upper: 5}", "t[2].start: 9 is outside"),
        ("t: {when: {solvr: [a]}}", "Did you mean 'solver'"),
        ("t: {when: {solver: [c]}}", "'c' is not one of"),
        ("t: {when: {t: [1]}}", "t depends on t"),
        ("t: {when: {x: [1]}}", "x is continuous"),
        ("t: {when: {solver: []}}", "at least one value"),
    ],
)
def test_a_bad_declaration_is_refused_with_its_line(cli, tmp_path, line, message):
    (tmp_path / "p.yaml").write_text(f"command: echo\nvariables:\n  solver: {{choices: [a, b]}}\n  x: {{}}\n  {line}\n")
    error = " ".join(cli("run", "p.yaml", code=2).stderr.split())
    assert "p.yaml:5" in error and message in error


@pytest.mark.parametrize("algorithm", ["auto", "mads", "es"])
def test_settings_that_differ_only_in_what_does_not_matter_are_one_point(algorithm):
    seen = []

    def fun(x):
        seen.append(tuple(x))
        return 1 + (x[3] - 0.2) ** 2 if x[0] == "barrier" else 3 if x[1] == "devex" else 5 - x[2]

    dfopt.minimize(fun, variables=SOLVERS, max_evaluations=40, algorithm=algorithm, initial_samples=6)
    assert len(set(seen)) == len(seen)
    assert {point[1:3] for point in seen if point[0] == "barrier"} == {("devex", 2)}
    assert {point[3] for point in seen if point[0] == "simplex"} == {0.5}
    assert {point[2] for point in seen if point[1] == "devex"} == {2}


def test_no_advice_is_given_about_an_inactive_variable(cli, params, blackbox):
    blackbox("""echo "$@" | awk '{ print ($1 == "barrier" ? ($4 - 0.2) ^ 2 : 9) }'""")
    params(variables=SOLVERS | {"depth": SOLVERS["depth"] | {"start": 1}}, max_evaluations=30)
    lines = cli("run", "params.yaml").stdout.splitlines()
    about = [line for line in lines if "depth" in line or "pricing" in line]
    about = [line for line in about if "=" not in line]  # the line to copy has every variable
    assert len(about) == 2 and all(line.endswith("does not matter here") for line in about)
