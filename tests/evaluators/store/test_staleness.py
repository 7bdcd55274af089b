"""A result is of the problem as it stands, or says that it is not."""

import json

import pytest

BOWL = "awk '{ print ($1 - %s) ^ 2 + %s }' \"$1\""


@pytest.fixture
def run(cli, params):
    def invoke(budget, *flags, code=0, **keys):
        done = cli("run", params(**{"x0": [0], "max_evaluations": budget} | keys), "--json", *flags, code=code)
        return json.loads(done.stdout or "null"), done.stderr

    return invoke


@pytest.fixture
def bowl(blackbox):
    return lambda centre=1, least=0: blackbox(BOWL % (centre, least))


def test_every_view_says_so_for_as_long_as_it_is_so(run, cli, bowl, tmp_path):
    def views():
        cli("report", "params.dfopt")
        return [
            cli("status", "params.dfopt").stdout,
            cli("status", "params.yaml", "--json").stdout,
            cli("export", "params.dfopt").stdout,
            cli("compare", "params.dfopt").stdout,
            (tmp_path / "params.dfopt/report.html").read_text(),
        ]

    bowl()
    run(8, input="file")
    assert not any("stale" in view for view in views())
    bowl(least=100)
    assert all("stale" in view for view in views())
    for budget in (10, 12, 12):
        result, messages = run(budget, "--quiet", input="file")
        assert result["stale"] == ["./bb"] and "./bb has changed" in messages
        assert all("stale" in view for view in views())

    bowl()
    assert "stale" not in run(12, input="file")[0]
    assert "drew on 4 evaluations from before ./bb was changed" in cli("status", "params.dfopt").stdout
    run(12, "--same-results", input="file")
    assert run(12, "--quiet", input="file")[1] == "" and not any("stale" in view for view in views())
    bowl(least=5)
    assert run(12, input="file")[0]["stale"] == ["./bb"]


@pytest.mark.parametrize(
    ("keys", "files", "edited"),
    [
        ({"command": ["sh", "-c", "true && sh post.sh"]}, {"post.sh": "echo 1"}, "post.sh"),
        (
            {"command": "sh run.sh"},
            {"run.sh": 'sh "$(dirname "$0")"/lib/post.sh', "lib/post.sh": "echo 1"},
            "lib/post.sh",
        ),
        ({"command": "sh run.sh"}, {"run.sh": "head -1 load.dat", "load.dat": "1"}, "load.dat"),
        ({"command": "sh run.sh --mesh=fine.msh"}, {"run.sh": "echo 1", "fine.msh": ""}, "fine.msh"),
        ({"command": "sh run.sh case"}, {"run.sh": "echo 1", "case/a/b": ""}, "case"),
        ({"command": "sh run.sh", "files": ["case"]}, {"run.sh": "echo 1", "case/a/b": ""}, "case"),
        (
            {"command": "python3 -S sim.py"},
            {"sim.py": "from model import y\nprint(y)", "model.py": "y = 1"},
            "model.py",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_edit_is_noticed_however_the_file_is_reached(run, tmp_path, keys, files, edited):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    run(1, **keys)
    assert "stale" not in run(2, **keys)[0]
    (tmp_path / name).write_text(f"{text}\n# edited\n")
    assert run(2, **keys)[0]["stale"] == [edited]


def test_what_the_blackbox_writes_is_no_edit(run, cli, blackbox, tmp_path):
    blackbox('echo "$2" >> "$1"; echo "$2" > result.txt; echo "echo $2" > made.sh; sh made.sh  # see params.yaml')
    (tmp_path / "calls.log").touch()
    for budget in (5, 7, 9):
        assert "warning" not in run(budget, command="./bb calls.log")[1]
        cli("check", "params.yaml")
        assert "stale" not in cli("status", "params.dfopt").stdout


def test_an_edit_in_the_course_of_a_run_is_noticed(run, blackbox):
    blackbox('echo "# edited" >> bb; echo 1')
    assert run(1)[0]["stale"] == ["./bb"]


def test_a_new_environment_variable_is_an_edit(run, sphere):
    run(2)
    assert run(2, env={"LOAD": 2})[0]["stale"] == ["`env`"]


def test_a_seed_matters_only_to_a_blackbox_that_receives_it(run, blackbox):
    blackbox('echo "$1"')
    run(2)
    assert "stale" not in run(2, seed=1)[0]
    run(2, "--fresh", command="./bb {{ dfopt.seed }}")
    assert "seed: was 0, is now 1" in run(2, code=2, command="./bb {{ dfopt.seed }}", seed=1)[1]
    blackbox('echo "$DFOPT_SEED"')
    run(2, "--fresh")
    assert run(2, seed=1)[0]["stale"] == ["`seed`"]


def test_same_results_carries_a_run_over_to_another_command(run, blackbox):
    blackbox("echo 1")
    run(2)
    assert run(3, "--same-results", command="./bb --threads 8")[0]["evaluations"] == 3
    assert run(4, command="./bb --threads 8")[0]["evaluations"] == 4


def test_status_knows_of_a_change_to_the_parameter_file(run, cli, params, sphere):
    run(2, "--set", "upper=9", "--set", "env.TOKEN=secret")
    params(x0=[0], max_evaluations=99)
    assert "has changed" not in cli("status", "params.dfopt").stdout
    params(x0=[0], lower=-1)
    assert "params.yaml has changed since this run, in its bounds" in cli("status", "params.dfopt").stdout
    assert "secret" not in (sphere.parent / "params.dfopt/journal.jsonl").read_text()


@pytest.mark.parametrize("flags", [["--fresh"], ["--out", "other"]])
def test_a_cache_of_an_edited_blackbox_is_set_aside(run, bowl, tmp_path, flags):
    keys = {"input": "file", "cache_file": "cache.txt"}
    bowl()
    run(8, **keys)
    old = (tmp_path / "cache.txt").read_text()
    bowl(4, 100)
    result, messages = run(12, *flags, **keys)
    assert result["objective"] == pytest.approx(100, abs=0.1) and "cache.txt.old-1" in messages
    assert (tmp_path / "cache.txt.old-1").read_text() == old
    assert "gives 12 results even with --fresh" in run(1, "--fresh", **keys)[1]


def test_failures_do_not_come_back_through_a_cache(run, blackbox, tmp_path):
    keys = {"input": "file", "cache_file": "cache.txt"}
    blackbox(f"[ -e {tmp_path}/licence ] && {BOWL % (0, 0)}")
    run(3, code=1, **keys)
    (tmp_path / "licence").touch()
    assert run(3, "--fresh", **keys)[0]["objective"] == 0

    (tmp_path / "cache.txt").write_text("( 0 ) BB_EVAL_FAILED ( )\n( 1 ) BB_EVAL_OK ( 1 )\n")
    assert run(1, "--fresh", **keys)[0]["objective"] > 0
    assert run(2, "--retry-failed", **keys)[0]["objective"] == 0


def test_a_corrected_row_replaces_the_one_that_was_imported(run, sphere, tmp_path):
    for value in (-50, -5):
        (tmp_path / "tried.csv").write_text(f"x1,objective\n3,{value}\n")
        assert run(2, warm_start="tried.csv")[0]["objective"] == value


def test_the_solution_file_holds_only_a_solution_and_serves_as_a_start(run, blackbox, tmp_path):
    blackbox('echo "$1 200"')
    solution, keys = tmp_path / "sol.txt", {"solution_file": "sol.txt", "lower": -9}
    best = run(3, outputs=["obj", {"max": 250}], **keys)[0]
    assert run(1, "--fresh", outputs=["obj", {"max": 250}], **keys | {"x0": "sol.txt"})[0]["x"] == best["x"]
    assert "no solution" in run(1, code=1, outputs=["obj", {"max": 150}], **keys | {"x0": "sol.txt"})[1]
    assert solution.exists()
    run(1, code=1, outputs=["obj", {"max": 150}], **keys)
    assert not solution.exists()
