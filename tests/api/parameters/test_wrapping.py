"""Real processes, given their points in each way and read in each way."""

import json
import shutil
import subprocess
import threading
from pathlib import Path

import numpy as np
import pytest

from dfopt.analysis.reading import read_run
from dfopt.core.problem.outcome import Request
from dfopt.evaluators.blackboxes import Cancellation
from dfopt.parameters.loading import load

AWKWARD = [0.1 + 0.2, -1e-320, 1.7976931348623157e308, 1 / 3]


def answers(path, *points):
    """Evaluates the points as one block."""
    job = load(path).job
    block = [Request(number, np.array(x, float, ndmin=1), "test") for number, x in enumerate(points, 1)]
    with job.directory.held():
        found = list(job.blackbox.evaluate(block, 3, Cancellation()))
        assert not list(job.directory.scratch.glob("x*"))
    return found


def results(path, *points):
    return [answer.outcome.failure or answer.outcome.values for answer in answers(path, *points)]


@pytest.mark.parametrize(("protocol", "script"), [("args", 'echo "$@"'), ("file", 'cat "$1"'), ("stdin", "cat")])
def test_coordinates_round_trip_and_integers_are_whole(blackbox, params, tmp_path, protocol, script):
    blackbox(f"{script} | tee seen")
    variables = {name: {} for name in "abcd"} | {"n": {"type": "integer"}}
    path = params(input=protocol, variables=variables, outputs=["obj"] + ["extra"] * 4)
    assert results(path, [*AWKWARD, 1e17]) == [(*AWKWARD, 1e17)]
    assert (tmp_path / "seen").read_text().split()[-1] == "100000000000000000"


@pytest.mark.parametrize("protocol", ["file", "stdin"])
@pytest.mark.parametrize(
    ("at_two", "second", "processes"),
    [("echo 2", (2,), 1), ("echo diverged", "too few numbers", 1), ("echo nan", "not a finite number", 1)],
)
def test_one_failed_line_fails_only_its_point(blackbox, params, tmp_path, protocol, at_two, second, processes):
    blackbox(f"echo >> launches; cat $1 | while read x; do if [ $x = 2.0 ]; then {at_two}; else echo $x; fi; done")
    assert results(params(input=protocol, x0=[0]), 1, 2, 3) == [(1,), second, (3,)]
    assert len((tmp_path / "launches").read_text()) == processes


def test_a_dead_block_keeps_its_answers_and_the_rest_are_tried_apart(blackbox, params, tmp_path):
    blackbox('while read x; do echo $x >> calls; [ $x = 3.0 ] && kill -9 $$; echo $x; done < "$1"')
    assert results(params(input="file", x0=[0]), 1, 2, 3, 4) == [(1,), (2,), "killed by SIGKILL", (4,)]
    assert (tmp_path / "calls").read_text().split() == ["1.0", "2.0", "3.0", "3.0", "4.0"]


@pytest.mark.parametrize(
    ("before", "first", "repeated"),
    [("echo starting", (1,), "3 4"), ("[ $x = 1.0 ] && echo diverged && continue", "too few numbers", "2 1 3 4")],
)
def test_a_dead_blocks_lines_among_logs_are_proved_by_one_point(blackbox, params, tmp_path, before, first, repeated):
    blackbox(f'while read x; do echo $x >> calls; {before}; [ $x = 4.0 ] && exit 9; echo $x; done < "$1"')
    found = {a.trial.number: a.outcome for a in answers(params(input="file", x0=[0]), 1, 2, 3, 4)}
    assert [found[n].failure or found[n].values for n in (1, 2, 3, 4)] == [first, (2,), (3,), "exit code 9"]
    assert (tmp_path / "calls").read_text().replace(".0", "").split()[4:] == repeated.split()


def test_an_evaluation_sees_its_number_worker_seed_and_env(blackbox, params):
    blackbox("echo $DFOPT_EVALUATION $DFOPT_WORKER $DFOPT_SEED $DEVICE $1")
    keys = {"seed": 7, "env": {"DEVICE": "1{{ dfopt.worker }}"}, "outputs": ["obj"] + ["extra"] * 4}
    assert results(params(command="./bb {{ dfopt.evaluation:03d }}", x0=[0], **keys), 0, 1)[1] == (2, 3, 7, 13, 2)


@pytest.mark.parametrize(
    ("encoding", "newline"),
    [
        ("utf-8-sig", "\r\n"),
        ("utf-16", "\r\n"),
        ("utf-16-be", "\n"),
        ("latin-1", "\r"),
        ("sjis", "\n"),
        ("cp037", "\n"),
    ],
)
def test_all_other_bytes_of_a_deck_survive(blackbox, params, tmp_path, encoding, newline):
    deck = newline.join(["TITLE 20° {a} $x \\1", "W={{ w:10.3E }}\t{{n}} ", "{{1,2},{3,4}}", "{{ m }}"])
    (tmp_path / "deck.in").write_bytes(deck.encode(encoding))
    blackbox(f"cp in/deck {tmp_path}/seen; echo 0")
    variables = {"w": {}, "n": {"type": "integer"}, "m": {"choices": ["oak", "cast iron"]}}
    assert results(params(templates={"deck.in": "in/deck"}, variables=variables), [1.5, 2, 1]) == [(0,)]
    filled = deck.replace("{{ w:10.3E }}", " 1.500E+00").replace("{{n}}", "2").replace("{{ m }}", "cast iron")
    assert (tmp_path / "seen").read_bytes() == filled.encode(encoding)


def test_text_stays_text_in_commands_decks_and_the_rerun_script(blackbox, params, tmp_path):
    choice = "$(touch hit); `touch hit` ' \" {{ m }} * > hit"
    (tmp_path / "deck.in").write_text("{{ m }}")
    blackbox(f'printf "%s|%s|%s|%s" $# "$1" "$M" "$(cat deck)" > {tmp_path}/seen; exit 1')
    keys = {"templates": {"deck.in": "deck"}, "env": {"M": "{{ m }}"}, "variables": {"m": {"choices": [choice, "b"]}}}
    assert results(params(command="./bb {{ m }}", **keys), 0) == ["exit code 1"]
    for _ in ("by dfopt", "by hand"):
        assert (tmp_path / "seen").read_text() == f"1|{choice}|{choice}|{choice}"
        (tmp_path / "seen").unlink()
        subprocess.run([tmp_path / "params.dfopt/failures/1/dfopt-rerun.sh"], check=False)
    assert not list(tmp_path.rglob("hit"))


def test_the_journal_holds_what_the_simulator_saw(cli, blackbox, params, tmp_path):
    (tmp_path / "deck.in").write_text("{{ a:6.2f }} {{ b:9.2E }}\n")
    blackbox(f"cat deck >> {tmp_path}/seen; awk '{{ print ($1 - 0.777) ^ 2 + ($2 - 3.14159) ^ 2 }}' deck")
    variables = {"a": {"start": 0.12345, "lower": 0.001, "upper": 0.999}, "b": {"start": 1.23456}}
    cli("run", params(templates={"deck.in": "deck"}, variables=variables, algorithm="mads", max_evaluations=60))
    seen = [tuple(map(float, line.split())) for line in (tmp_path / "seen").read_text().splitlines()]
    assert seen == [tuple(evaluation.x) for evaluation in read_run(tmp_path / "params.dfopt").digest.evaluations]
    assert len(set(seen)) == len(seen) > 20
    assert all(0.001 <= a <= 0.999 for a, _ in seen)


def test_a_value_that_overflows_its_field_is_never_run(blackbox, params):
    blackbox("echo $1")
    path = params(command="./bb {{ a:4.1f }}", variables={"a": {}})
    assert results(path, 99.9, 100) == [(99.9,), "value does not fit"]


def test_parallel_evaluations_have_their_own_directories(cli, blackbox, params, tmp_path):
    for name in ("a.lib", "b.lib", "data/mesh", "big", "named.cfg"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("original\n")
    (tmp_path / "sim.sh").write_text("""
        [ -f a.lib -a -f b.lib -a -f data/mesh -a -L linked -a -f "$1" -a ! -e result ] || exit 1
        echo spoilt | tee a.lib > "$1"
        echo "{\\"mass\\": $2}" > result; sleep 0.02; echo "stress is $2"
    """)
    outputs = [{"name": "mass", "file": "result", "json": "mass"}, {"name": "stress", "regex": "is", "min": -9}]
    files = ["*.lib", "data", {"path": "big", "name": "linked", "link": True}]
    keys = {"x0": [0], "outputs": outputs, "files": files, "workers": 4, "max_evaluations": 12}
    cli("run", params(command="sh sim.sh named.cfg", **keys))
    evaluations = read_run(tmp_path / "params.dfopt").digest.evaluations
    assert [evaluation.outcome.values for evaluation in evaluations] == [(e.x[0], e.x[0]) for e in evaluations]
    assert {(tmp_path / name).read_text() for name in ("a.lib", "named.cfg", "big")} == {"original\n"}


def test_failed_directories_are_kept_up_to_a_limit(blackbox, params, tmp_path):
    blackbox("echo $1 > partial; [ $1 = 1.0 ] && echo 1 || echo nan")
    found = answers(params(x0=[0], working_directory="private", keep_failed=2), 1, 2, 3, 4)
    failures = tmp_path / "params.dfopt/failures"
    assert {path.parent.name: path.read_text() for path in failures.glob("*/partial")} == {"2": "2.0\n", "3": "3.0\n"}
    assert f"to run it again: sh {failures}/2/dfopt-rerun.sh" in found[1].log


@pytest.mark.parametrize("keys", [{"working_directory": "shared"}, {"files": ["result"]}])
def test_an_old_output_file_is_not_an_answer(blackbox, params, tmp_path, keys):
    (tmp_path / "result").write_text("99\n")
    blackbox("[ $1 = 2.0 ] || echo $1 > result")
    assert results(params(x0=[0], output_file="result", **keys), 2, 1, 2) == [
        "output file missing",
        (1,),
        "output file missing",
    ]


def test_an_output_file_that_is_huge_or_a_pipe_fails_its_point(blackbox, params):
    blackbox("[ $1 = 1.0 ] && truncate -s 65M result || mkfifo result")
    path = params(x0=[0], output_file="result", keep_failed=0)
    assert results(path, 1, 2) == ["output too large", "output file missing"]


@pytest.mark.parametrize(
    ("limits", "kind", "holds"),
    [
        ("max: 250", "pb", [True, True, False]),
        ("min: 250, barrier: extreme", "eb", [False, True, True]),
        ("min: 245, max: 255", "pb", [False, True, False]),
        ("equals: 250", "eq", [False, True, False]),
        ("equals: 250, barrier: extreme", "eb", [False, True, False]),
    ],
)
def test_constraints_as_engineers_state_them(loaded, limits, kind, holds):
    outputs = loaded(f"x0: [0]\noutputs: [{{name: stress, {limits}}}, {{name: mass}}]").job.problem.outputs
    assert [output.kind for output in outputs.items] == [kind, "obj"]
    assert [outputs.standard_form([stress, 0])[1].max() <= 0 for stress in (240, 250, 260)] == holds


@pytest.mark.parametrize(
    ("deck", "keys", "message"),
    [
        ("\n{{ widht }}", "", "deck.in:2: {{ widht }} names no variable. Did you mean 'width'?"),
        ("\n{{ width:5.2f }}", "", "deck.in:2: 250.00 needs 6 columns"),
        ("{{ width:10 }}", "", "Write {{ width:10.3E }}"),
        ("nothing", "", "p.yaml:2: variables.width: the simulator would never see it"),
        ("{{ width:.1f }}", "variables.width.step=0.25", "would be rounded off its step"),
        ("{{ width:.1f }}", "variables.width={choices: [0.25, 1]}", "prints the choice 0.25 as 0.2"),
        ("{{ width }}", 'variables.width={choices: ["a\\nb"]}', "would not stay one value"),
        ("{{ width }}", "templates={deck.in: ../deck}", "not a name inside the working directory"),
        ("{{ width }}", "templates={deck: deck.in}", "the template comes first"),
        ("{{ width }}", "files=[{path: deck.in, name: in, link: true}]", "would be written into the linked in"),
        ("{{ width }}", "files=['*.lib']", "cannot find *.lib"),
        ("{{ width }}", "working_directory=shared", "this needs `working_directory: private`"),
        ("{{ width }}", "output_file=/one/for/all", "all workers would write /one/for/all at once"),
    ],
)
def test_a_wrong_wrapping_is_refused_before_anything_runs(refusal, tmp_path, deck, keys, message):
    (tmp_path / "deck.in").write_text(deck)
    text = "variables:\n  width: {lower: 0, upper: 500}\ntemplates: {deck.in: in/deck}\nworkers: 2"
    assert message in refusal(text, *filter(None, [keys]))


def test_an_edited_template_warns_and_another_regex_is_another_problem(cli, blackbox, params, tmp_path):
    blackbox("cat deck")
    (tmp_path / "deck.in").write_text("a {{ x1 }} b 2")
    path = params(x0=[0], templates={"deck.in": "deck"}, outputs=[{"regex": "a"}], max_evaluations=1)
    cli("run", path)
    (tmp_path / "deck.in").write_text("a {{ x1 }} b 3")
    assert "deck.in has changed" in cli("run", path, "--set", "max_evaluations=2").stderr
    assert "--fresh" in cli("run", path, "--set", "outputs.0.regex=b", code=2).stderr


def test_a_trace_tells_how_each_number_was_read(blackbox, params):
    blackbox("echo log; echo 1.0D+03")
    result = load(params(x0=[0.5], input="stdin"))
    with result.job.directory.held():
        trace = result.blackbox.trace(Request(1, np.array([0.5]), "start"), threading.Event())
    assert trace.inputs == {"stdin": "0.5\n"}
    assert trace.readings["objective"][:3] == (1000, "1.0D+03", "stdout line 2")


def test_a_surrogate_orders_the_poll(cli, sphere, blackbox, params, tmp_path):
    blackbox("exec awk 'BEGIN { print ARGV[2] }' \"$@\"", name="cheap")  # favours lowering x2
    cli("run", params(x0=[0, 5], algorithm="cs", surrogate="./cheap", max_evaluations=4))
    points = [list(map(float, line.split())) for line in (tmp_path / "calls.txt").read_text().splitlines()]
    assert points == [[0, 5], [0, 4.5], [0, 4], [0, 3.5]]


def test_a_surrogate_that_never_works_is_named(cli, sphere, blackbox, params):
    blackbox("echo no licence >&2; exit 3", name="cheap")
    stderr = cli("run", params(x0=[0], algorithm="cs", surrogate="./cheap", max_evaluations=3), "--quiet").stderr
    assert stderr.count("the surrogate has failed at every point (exit code 3: no licence)") == 1


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_ngspice_sizes_the_amplifier(cli, tmp_path):
    shutil.copytree(Path(__file__).parents[3] / "configs/opamp", tmp_path / "opamp")
    sets = [f"--set={key}" for key in ("algorithm=mads", "schedule=sync", "max_evaluations=100")]
    sets += [f"--set=outputs.{name}.barrier=extreme" for name in ("gain_db", "bandwidth_mhz", "phase_margin")]
    result = json.loads(cli("run", "opamp/opamp.yaml", "--json", *sets).stdout)
    start = read_run(tmp_path / "opamp/opamp.dfopt").digest.evaluations[0].outcome.values
    assert start[3] < 60  # the start lacks phase margin
    assert result["feasible"]
    bias, sink = result["x"][0], result["x"][4]
    assert result["objective"] == pytest.approx(3.3 * bias * (1 + 2 + sink / 10), rel=0.1)  # the mirrors' currents
