"""NOMAD files run on real processes."""

import json

import pytest

#: The objective is the squared distance from (1, 1), and x1 + x2 <= 5. It fails where x2 > 4.
MODEL = """awk '$2 > 4 { exit 1 } { printf "%.17g %.17g\\n", ($1 - 1) ^ 2 + ($2 - 1) ^ 2, $1 + $2 - 5 }' "$1" """
PARAM = """\
DIMENSION 2
BB_EXE bb
BB_OUTPUT_TYPE OBJ PB
X0 ( 2 4 )
LOWER_BOUND * -5
UPPER_BOUND * 5
CS_OPTIMIZATION yes
EVAL_QUEUE_SORT RANDOM
MAX_BB_EVAL 20
"""


@pytest.fixture
def run(cli, tmp_path, blackbox):
    blackbox(f'cat "$1" >> calls; {MODEL}')

    def result(more="", *arguments, text=PARAM):
        (tmp_path / "param.txt").write_text(text + more)
        return json.loads(cli("run", "param.txt", "--json", *arguments).stdout)

    return result


@pytest.fixture
def rows(tmp_path):
    return lambda name: [line.split() for line in (tmp_path / name).read_text().splitlines()]


def floats(words):
    return list(map(float, words))


def test_history_solution_and_stats_follow_the_run_across_a_resume(run, rows):
    files = "SEED 3\nHISTORY_FILE h.txt\nSOLUTION_FILE s.txt\nSTATS_FILE t.txt BBE ( SOL ) %.2eOBJ h= CONS_H H_MAX\n"
    run(files, "--set", "max_evaluations=8")
    result = run(files)
    history, stats = rows("h.3.txt"), rows("t.3.txt")
    assert [floats(row[:2]) for row in history] == list(map(floats, rows("calls")))
    assert history[0] == ["2", "4", "10", "1"]
    assert sum(row[2:] == ["inf", "inf"] for row in history) == result["failed_evaluations"]
    assert list(map(floats, rows("s.3.txt"))) == [[*result["x"], result["objective"], *result["constraints"]]]
    assert stats[0] == ["1", "(", "2", "4", ")", "1.00e+01", "h=", "1", "NaN"]
    assert floats(stats[-1][2:4]) == result["x"]
    assert all(history[int(row[0]) - 1][:2] == row[2:4] for row in stats)


def test_the_cache_carries_paid_evaluations_both_ways(run, rows, tmp_path):
    theirs = [
        "(   2   4 ) BB_EVAL_OK ( 10 1 ) SURROGATE_EVAL_NOT_STARTED (  )",
        "(   2   5 ) BB_EVAL_ERROR (  ) SURROGATE_EVAL_NOT_STARTED (  )",
        "( 1.5   3 ) BB_EVAL_NOT_STARTED (  ) SURROGATE_EVAL_OK ( 7 7 )",
        "(   9   9 ) EVAL_OK ( -1 -1 )",
    ]
    (tmp_path / "cache.txt").write_text("\n".join(["CACHE_HITS 4", "BB_OUTPUT_TYPE OBJ PB ", *theirs, "( 1 "]))
    first = run("CACHE_FILE cache.txt")
    lines = (tmp_path / "cache.txt").read_text().splitlines()
    assert lines[1:6] == ["BB_OUTPUT_TYPE OBJ PB", *theirs]
    assert len(lines) == 6 + first["evaluations"] == 26
    assert first["objective"] >= 0  # the point outside the bounds is not used
    second = run("CACHE_FILE cache.txt\nUSE_CACHE_FILE_FOR_RERUN yes", "--fresh", "--set", "MAX_BB_EVAL=30")
    calls = {tuple(floats(row)) for row in rows("calls")}
    assert len(calls) == len(rows("calls")) == 27
    assert not calls & {(2, 4), (2, 5)}
    assert second["evaluations"] == 30


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("BB_OUTPUT_TYPE PB OBJ\n", "cache.txt:1: its outputs are PB OBJ"),
        ("( 1 2 3 ) BB_EVAL_OK ( 1 2 )\n", "cache.txt:1: this is not a point of 2 numbers"),
        ("my notes\n", "cache.txt:1: this is not a line of NOMAD's cache"),
        ("\x07\0\0\x01\xfe\x03", "NOMAD 3's binary cache is not read"),
    ],
)
def test_another_file_is_not_taken_for_the_cache_or_overwritten(cli, sphere, tmp_path, content, message):
    (tmp_path / "cache.txt").write_text(content)
    (tmp_path / "param.txt").write_text(PARAM + "CACHE_FILE cache.txt")
    assert message in cli("run", "param.txt", code=2).stderr
    assert (tmp_path / "cache.txt").read_text() == content


def test_a_fixed_variable_takes_the_caches_best_value(run, tmp_path):
    (tmp_path / "c.txt").write_text("( 3 1 ) BB_EVAL_OK ( 4 -1 )\n( 4 4 ) BB_EVAL_OK ( 0 3 )\n")
    assert run("CACHE_FILE c.txt\nFIXED_VARIABLE 0", text=PARAM.replace("X0", "#"))["x"] == [3, 1]


def test_blocks_without_redirection(run, blackbox, rows):
    blackbox(f'wc -l < "$1" >> sizes; echo 1 2; {MODEL} > "$1.output"')
    result = run("BB_MAX_BLOCK_SIZE 4\nBB_REDIRECTION no", text=PARAM.replace("( 2 4 )", "( 2 2 )"))
    assert (result["x"], result["objective"], result["failed_evaluations"]) == ([1, 1], 0, 0)
    assert ["4"] in rows("sizes")


def test_uncounted_evaluations_are_free(run, blackbox, rows):
    blackbox("""
        cat "$1" >> calls
        case $((DFOPT_EVALUATION % 3)) in 1) echo 1 5 0;; 2) echo 0 5 0;; 0) echo 0 Inf; exit 1;; esac
    """)
    result = run(text=PARAM.replace("OBJ PB", "CNT_EVAL OBJ PB").replace("EVAL 20", "EVAL 3"))
    assert (result["evaluations"], len(rows("calls"))) == (3, 7)


def test_a_script_needs_no_first_line_and_may_ask_for_seed_and_tag(run, tmp_path, rows):
    (tmp_path / "bb").write_text('cat "$1" >> calls; echo 1 0\n')
    run("SEED 9\nBB_INPUT_INCLUDE_SEED yes\nBB_INPUT_INCLUDE_TAG yes", "--set", "max_evaluations=1")
    assert rows("calls") == [["9", "1", "2.0", "4.0"]]


def test_lh_eval_samples_each_slice_once(run, rows):
    assert run("LH_EVAL 10")["evaluations"] == 10
    for column in zip(*rows("calls"), strict=True):
        assert sorted(int(float(value) + 5) for value in column) == list(range(10))


def test_the_converted_file_gives_the_same_run(run, cli, rows, tmp_path):
    result = run("GRANULARITY ( 0.25 0 )\nLH_SEARCH 3 0\nSEED 5\nDISPLAY_DEGREE 2")
    converted = cli("convert", "param.txt")
    assert "DISPLAY_DEGREE" in converted.stderr
    (tmp_path / "param.yaml").write_text(converted.stdout)
    assert json.loads(cli("run", "param.yaml", "--json").stdout)["x"] == result["x"]
    assert len(rows("calls")) == 20  # it shares the run directory, so nothing was run
    cli("run", "param.yaml", "--fresh")
    assert rows("calls")[:20] == rows("calls")[20:]
    assert "not a NOMAD file" in cli("convert", "param.yaml", code=2).stderr


@pytest.mark.parametrize("file", ["$1.output", "${1%.input}.output", "${1%.*}.output"])
def test_the_output_file_of_either_version_is_read(run, blackbox, file):
    blackbox(f'{MODEL} > "{file}"')
    assert run("BB_REDIRECTION no\n")["objective"] < 1


def test_a_solution_file_is_a_start(run):
    best = run("SOLUTION_FILE s.txt\n")
    again = run("", "--fresh", "--set", "max_evaluations=1", text=PARAM.replace("( 2 4 )", "s.0.txt"))
    assert again["x"] == best["x"]
