import pytest

from dfopt.evaluators.errors import InputError
from dfopt.parameters.loading import load, read_document
from dfopt.parameters.nomad.keywords import GROUPS, KEYWORDS
from dfopt.parameters.yaml_reader import read_yaml
from dfopt.parameters.yaml_writer import as_yaml

BASE = {"DIMENSION": "3", "BB_EXE": "bb", "X0": "( 1 2 3 )"}
MADS = {"algorithm": "mads", "mesh": "granular", "directions": "ortho-n+1", "ordering": "model"}
MADS["searches"] = ["speculative", "model", "nelder-mead"]


@pytest.fixture
def file(tmp_path, sphere):
    """Writes the lines, and after them those of BASE that they lack."""

    def write(text):
        given = [word.upper() for word in text.split()]
        rest = "".join(f"{key} {value}\n" for key, value in BASE.items() if key not in given)
        (tmp_path / "param.txt").write_text(f"{text}\n{rest}")
        return tmp_path / "param.txt"

    return write


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("% note\n# note\nmax_bb_eval 50# it's few\nMAX_EVAL 40\nMAX_TIME INF", {"max_evaluations": 40}),
        ("BB_MAX_BLOCK_SIZE 4\nMAX_BLOCK_EVAL 5\nMAX_BB_EVAL -1", {"block_size": 4, "max_evaluations": 20}),
        ("NB_THREADS_OPENMP -1\nF_TARGET -1e3\nSEED 4", {"workers": "auto", "target": -1000, "seed": 4}),
        ("MAX_ITERATIONS 0\nMAX_TIME 60", {"max_evaluations": 1, "max_time": 60}),
        ("GRANULARITY 0.1", {"variables": {f"x{number}": {"step": 0.1} for number in (1, 2, 3)}}),
        ("GENERATE_ALL_POINTS_BEFORE_EVAL yes\nSSD_MADS_OPTIMIZATION yes\nSEED 4", {"seed": 4}),
        ("ROBUST_MADS yes\nROBUST_MADS_STANDARD_DEV_FACTOR 2", {"stochastic": True}),
        ("STOP_IF_FEASIBLE yes", {"target": 1e300}),
        ("LOWER_BOUND * -1\nUPPER_BOUND (5 - +INF)", {"lower": -1, "upper": [5, None, None]}),
        (
            "LOWER_BOUND 0-1 -2\nLOWER_BOUND 2 0.5\nUPPER_BOUND [ 4 5\n 6 ]",
            {"lower": [-2, -2, 0.5], "upper": [4, 5, 6]},
        ),
        ("X0 (1 2 3)\nX0 * 0.5\nX0 2 * 0\nX0 2 1 7", {"x0": [[1, 2, 3], [0.5] * 3, [0, 7, 0]]}),
        ("X0 0-1 4\nX0 2 5", {"x0": [4, 4, 5]}),
        ("FIXED_VARIABLE 0\nFIXED_VARIABLE ( - - 9 )", {"x0": [1, 2, 9], "lower": [1, None, 9], "upper": [1, None, 9]}),
        (
            "BB_INPUT_TYPE ( R I R )\nGRANULARITY 0 0.1\nLOWER_BOUND * 0.25\nUPPER_BOUND 2 8.25\n"
            "INITIAL_POLL_SIZE 2 r0.5",
            {
                "variables": {
                    "x1": {"lower": 0.3, "step": 0.1},
                    "x2": {"lower": 0.25, "type": "integer"},
                    "x3": {"lower": 0.25, "upper": 8.25, "first_step": 4},
                }
            },
        ),
        ("LOWER_BOUND * 0\nUPPER_BOUND * 10\nMIN_POLL_SIZE 1e-3", {"lower": 0, "upper": 10, "min_frame_size": 1e-3}),
        ("LOWER_BOUND * 0\nUPPER_BOUND * 10\nMIN_MESH_SIZE * 1e-4", {"lower": 0, "upper": 10, "min_frame_size": 0.01}),
        ("BB_OUTPUT_TYPE cnt_eval CSTR F EB - OBJ", {"outputs": ["counted", "pb", "pb", "eb", "extra", "obj"]}),
        ("BB_EXE '$python3 bb.py $-n $1e3 '", {"command": ["python3", "bb.py", "-n", "1e3"]}),
        ("BB_EXE '$mpirun $-np $4 bb'", {"command": ["mpirun", "-np", "4", "./bb"]}),
        ('BB_EXE "$A=1 bb $2>&1"', {"command": ["sh", "-c", 'A=1 ./bb 2>&1 "$1"', "sh"]}),
        ("SGTE_EXE bb cheap", {"surrogate": ["./cheap"]}),
        ("SURROGATE_EXE cheap\nEVAL_QUEUE_SORT SURROGATE", {"surrogate": ["./cheap"]}),
        ("SURROGATE_EXE cheap\nEVAL_SURROGATE_OPTIMIZATION yes", {"command": ["./cheap"]}),
        ("LH_SEARCH 20 0\nEVAL_OPPORTUNISTIC true\nDIRECTION_TYPE ORTHO N+1 QUAD", {"initial_samples": 20}),
        ("DIRECTION_TYPE ortho 2n\nOPPORTUNISTIC_EVAL no", MADS | {"directions": "ortho-2n", "opportunistic": False}),
        ("MODEL_SEARCH no\nVNS_SEARCH 0.75", MADS | {"searches": ["speculative", "nelder-mead", "vns"]}),
        ("DISABLE MODELS\nNM_SEARCH 0", MADS | {"searches": ["speculative"], "ordering": "last-success"}),
        ("CS_OPTIMIZATION yes\nEVAL_QUEUE_SORT random", {"algorithm": "cs", "ordering": "random"}),
        ("NM_OPTIMIZATION yes\nDIRECTION_TYPE ORTHO 2N", {"algorithm": "nelder-mead"}),
        ("HISTORY_FILE 'my h.txt'", {"history_file": "my h.{{ dfopt.seed }}.txt"}),
        ("SOLUTION_FILE s.txt\nADD_SEED_TO_FILE_NAMES no", {"solution_file": "s.txt"}),
        (
            "BB_OUTPUT_TYPE OBJ OBJ\nDMULTIMADS_OPTIMIZATION yes\nDIRECTION_TYPE ORTHO 2N\nMAX_BB_EVAL 9",
            {"outputs": ["obj", "obj"], "max_evaluations": 9},
        ),
        (
            "BB_OUTPUT_TYPE OBJ OBJ\nMULTI_OVERALL_BB_EVAL 90\nMAX_BB_EVAL 9\nMODEL_SEARCH no",
            MADS
            | {
                "outputs": ["obj", "obj"],
                "max_evaluations": 90,
                "searches": ["speculative"],
                "ordering": "last-success",
            },
        ),
        (
            "PERIODIC_VARIABLE 0 2\nLOWER_BOUND * 0\nUPPER_BOUND * 7",
            {
                "variables": {
                    f"x{n}": {"lower": 0, "upper": 7} | ({} if n == 2 else {"periodic": True}) for n in (1, 2, 3)
                }
            },
        ),
        (
            "BB_OUTPUT_TYPE OBJ PB STAT_SUM\nH_MIN 0.1\nSTAT_SUM_TARGET 50",
            {"outputs": ["obj", "pb", "extra"], "violation_tolerance": 0.1, "max_total": {"extra3": 50}},
        ),
        (
            "BB_OUTPUT_TYPE OBJ PB-R\nDISCO_MADS_OPTIMIZATION yes\nDISCO_MADS_LIMIT_RATE 3",
            {
                "outputs": ["obj", "pb"],
                "keep_away": {"distance": 1, "poll_radius": 2.02, "rate": 3, "within": 1, "outputs": ["c2"]},
            },
        ),
        (
            "DISCO_MADS_OPTIMIZATION yes\nDISCO_MADS_HID_CONST yes\nDISCO_MADS_REVEALING_POLL_NB_POINTS 3",
            {"keep_away": {"distance": 1, "poll_radius": 2.02, "poll_points": 3}},
        ),
        ("H_MIN 0\nUSE_IBEX false\nREJECT_UNKNOWN_PARAMETERS no\nMINE 1", {}),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_keywords_become_keys_that_convert_prints(file, text, keys):
    document = read_document(path := file(text))
    implied = {"read_as_nomad": True} if "pb" in keys.get("outputs", ()) else {}
    assert document.values == {"command": ["./bb"], "input": "file", "x0": [1, 2, 3]} | keys | implied
    assert read_yaml(path, as_yaml(document.values)).values == document.values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("MAX_BB_EVALS 5", ":1: MAX_BB_EVALS: unknown keyword. Did you mean 'MAX_BB_EVAL'?"),
        ("timeout 5", ":1: TIMEOUT: unknown keyword. This is a key of dfopt: pass it with --set timeout=VALUE."),
        ("\nBB_OUTPUT_TYPE OBJ OBJ OBJ OBJ OBJ", ":2: BB_OUTPUT_TYPE: 5 objectives pass the limit"),
        ("DMULTIMADS_OPTIMIZATION yes", ":1: DMULTIMADS_OPTIMIZATION: this seeks a front"),
        ("PERIODIC_VARIABLE 0", ":1: PERIODIC_VARIABLE: it wraps around between its bounds"),
        ("DISCO_MADS_OPTIMIZATION yes", ":1: DISCO_MADS_OPTIMIZATION: no output is watched"),
        ("STAT_SUM_TARGET 5", ":1: STAT_SUM_TARGET: this limits the sum of one output"),
        ("H_NORM L1\nH_MIN 0.1", ":1: H_NORM: with H_MIN this changes"),
        ("BB_INPUT_TYPE ( R C R )", ":1: BB_INPUT_TYPE: dfopt has no NEIGHBORS_EXE"),
        ("SEED 1\nSEED 2", ":2: SEED: this is given twice, first on line 1"),
        ("MAX_BB_EVAL 0", ":1: MAX_BB_EVAL: 0 is not valid"),
        ("MAX_BB_EVAL", ":1: MAX_BB_EVAL: it has no value"),
        ("LOWER_BOUND ( 1 2 )", ":1: LOWER_BOUND: 2 values for DIMENSION 3"),
        ("LOWER_BOUND 3 0", ":1: LOWER_BOUND: '3' is no index from 0 to 2"),
        ("LOWER_BOUND * 0,5", ":1: LOWER_BOUND: '0,5' is not a number"),
        ("LOWER_BOUND * 2\nX0 ( 1 2 3 )", ":2: X0: x1: 1 is outside the bounds"),
        ("X0 ( 1 - 3 )", ":1: X0: variable 1 has no value"),
        ("X0 start.txt", ":1: X0: cannot find start.txt"),
        ("BB_EXE bbb", ":1: BB_EXE: cannot find ./bbb"),
        ("BB_EXE '$python3 bb.py", ":1: BB_EXE: a quote is not closed"),
        ("BB_REDIRECTION maybe", ":1: BB_REDIRECTION: 'maybe' is not valid. Write yes or no."),
    ],
)
def test_errors_name_the_line_and_the_keyword(file, text, message):
    with pytest.raises(InputError) as raised:
        load(file(text))
    assert f"param.txt{message}" in str(raised.value)


def test_each_keyword_is_in_one_class():
    assert sum(len(group.keywords) for group in GROUPS) == len(KEYWORDS) > 256


def test_ignored_keywords_are_named_once_and_change_nothing(file):
    ignored = [keyword for keyword, group in KEYWORDS.items() if group.treatment == "ignored"]
    plain = read_document(file("")).values
    document = read_document(file("".join(f"{keyword} 1\n{keyword} 2\n" for keyword in ignored)))
    assert document.values == plain
    assert document.warnings[0].rstrip(".").split(": ")[-1].split(", ") == ignored


@pytest.mark.parametrize("keyword", [keyword for keyword, group in KEYWORDS.items() if group.treatment == "refused"])
def test_refused_keywords_are_named(file, keyword):
    with pytest.raises(InputError, match=f":1: {keyword}: this would change the problem"):
        load(file(f"{keyword} 1"))


def test_set_takes_nomads_keywords_and_ours(file):
    settings = load(file("MAX_BB_EVAL 5"), ["max_bb_eval=7", "timeout=2h"]).job.settings
    assert (settings.max_evaluations, settings.timeout) == (7, 7200)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_format_is_told_by_content(file, tmp_path, encoding):
    (tmp_path / "p.yaml").write_text(file("# réglé: oui\n").read_text(), encoding, newline="\r\n")
    assert read_document(tmp_path / "p.yaml").values["input"] == "file"
    (tmp_path / "param.txt").write_text("command: ./bb\nx0: [0]\nseed : 1\n", encoding)
    assert "input" not in read_document(tmp_path / "param.txt").values


def test_paths_from_a_projects_root_are_found_from_a_subfolder(tmp_path, blackbox):
    for folder in ("bin", "solvers/nomad"):
        (tmp_path / folder).mkdir(parents=True)
    blackbox("echo 1", name="bin/bb")
    (tmp_path / "x0.txt").write_text("4\n5\n")
    (tmp_path / "solvers/nomad/param.txt").write_text("DIMENSION 2\nBB_EXE ./bin/bb\nX0 ./x0.txt")
    document = read_document(tmp_path / "solvers/nomad/param.txt")
    assert (document.values["command"], document.values["x0"]) == (["../../bin/bb"], [4, 5])
    assert f"are read from {tmp_path}" in document.warnings[0]
