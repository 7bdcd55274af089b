"""Files of starting points and of earlier results."""

import json

import pytest

BOUNDS = "lower: [-9, -9, -9]\nx0: x0.txt"
POINTS = [[1.5, -2, 1200.25], [0.125, 3, 4]]


def starts(job):
    return [start.tolist() for start in job.problem.starts]


@pytest.mark.parametrize(
    "data",
    [
        b"1.5 -2 1200.25\n0.125\t3 4",
        b"# starts\n\n( 1.5 -2 1.20025D+03 )\n( .125 3 4 )\n",
        b"[1.5, -2, 1200.25],\n[0.125, 3, 4]\n",
        b"1.5\n-2\n1200.25\n0.125\n3\n4\n",
        b"1,5 -2 1200,25\r\n0,125 3 4\r\n",
        b"Starts of 2024;;\n1,5;-2;1.200,25\n0,125;3;4;\n",
        b'X3,note,x1,x2\n"1,200.25",a,1.5,-2\n4,b,0.125,3\n',
        "a\tb\tc\n1.5\t\u22122\t1200.25\n0.125\t3\t4\n".encode("utf-16"),
    ],
    ids=range(8),
)
def test_a_file_of_points(loaded, tmp_path, data):
    (tmp_path / "x0.txt").write_bytes(data)
    assert starts(loaded(BOUNDS).job) == POINTS


@pytest.mark.parametrize(
    ("keys", "text", "points"),
    [
        ("", "1\n2\n3\n", [[1, 2, 3]]),
        ("", "1 2\n3 4\n", [[1, 2], [3, 4]]),
        ("lower: [0, 0, 0]", "1 2\n3\n", [[1, 2, 3]]),
        ("variables: {a: {}, b: {}}", "b = 2\na = 1\n", [[1, 2]]),
        ("variables: {m: {choices: [iron, oak]}, b: {}}", "oak 2\niron 3\n", [[1, 2], [0, 3]]),
    ],
)
def test_the_shape_of_a_file_of_points(loaded, tmp_path, keys, text, points):
    (tmp_path / "x0.txt").write_text(text)
    assert starts(loaded(f"x0: x0.txt\n{keys}").job) == points


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2.O 3\n1 2 3\n", "x0.txt:1: '2.O' is not a number"),
        ("1 2 3\n\n1 2\n", "x0.txt:3: 2 values for 3 variables"),
        ("1 2 3\n1 -10 3\n", "x0.txt:2: x0[1]: x2: -10 is outside the bounds"),
        ("1;1,234;3\n", "x0.txt:1: 1,234 could be 1.234 or 1234"),
        ("x1,x3,x9\n1,2,3\n", "x0.txt:1: no column is named x2"),
        ("\n", "x0.txt: it holds no point"),
    ],
)
def test_a_wrong_file_of_points(refusal, tmp_path, text, message):
    (tmp_path / "x0.txt").write_text(text)
    assert message in refusal(BOUNDS)


WARM = """
variables:
  width: {lower: 0, upper: 2000}
  material: {choices: [steel, béton]}
outputs: [{name: mass}, {name: stress, max: 250}]
warm_start: old.csv
"""
RESULTS = [([1.5, 0], (1234.5, -20)), ([1100.25, 1], (0.125, 0.5))]


@pytest.mark.parametrize(
    "data",
    [
        "width,material,mass,stress\n1.5,steel,1234.5,-20\n1100.25,béton,0.125,0.5\n".encode("utf-8-sig"),
        "sep=;\r\nwidth;material;mass;stress\r\n1,5;steel;1.234,5;-20\r\n1 100,25;béton;0,125;0,5\r\n".encode("cp1252"),
        "Stress [MPa]\tMASS\tMaterial \tWidth (mm)\n(20)\t1,234.50\tSteel\t1.5\n50%\t1.25E-01\tbéton\t1100.25".encode(
            "utf-16"
        ),
        'Trials, 2024\n\n,width,material,mass,stress,note\n,mm,,kg,MPa,\n0,1.5,steel,"$1,234.50",20-,"a,\nb"\n,,,,,\n'
        "1,1100.25,be\u0301ton,0.125,0.5,\nTotal,,,1234.625,,\n".encode(),
        "1.5 steel 1234.5 -20\n1100.25 béton 0.125 0.5\n".encode(),
    ],
    ids=range(5),
)
def test_results_in_whatever_form_a_spreadsheet_saved(loaded, tmp_path, data):
    (tmp_path / "old.csv").write_bytes(data)
    job = loaded(WARM).job
    assert [(evaluation.x.tolist(), evaluation.outcome.values) for evaluation in job.imported] == RESULTS
    assert starts(job) == [[1100.25, 1]]  # the best, since no start is given


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("width,material,mass\n1,steel,2\n", "old.csv:1: no column is named stress"),
        ("widht,material,mass,stress\n1,steel,2,3\n", "old.csv:1: no column is named width. Did you mean 'widht'?"),
        ("w,m,mass,stress\n1,steel,2,3\n", "old.csv:1: no column is named width"),
        ("width,material,mass,mass,stress\n1,steel,2,2,3\n", "old.csv:1: 2 columns are named mass"),
        ("width,material,mass,stress\n1,steel,2,3\n1,stele,2,3\n", "old.csv:3: material: 'stele' is not one of"),
        ("width,material,mass,stress\n1,steel,about 2,3\n", "old.csv:2: mass: 'about 2' is not a number"),
        ("width,material,mass,stress\n1,steel,2,5,3\n", "old.csv:2: 5 cells under 4 names"),
        ("width;material;mass;stress\n1;steel;2.500;3\n", "old.csv:2: mass: 2.500 could be 2.5 or 2500"),
        ("PK\x03\x04", "Save it as CSV"),
        ("", "it is empty"),
    ],
)
def test_unclear_results_are_refused(refusal, tmp_path, text, message):
    (tmp_path / "old.csv").write_text(text)
    assert message in refusal(WARM)


def test_failed_unfinished_and_outlying_rows(loaded, tmp_path):
    (tmp_path / "old.csv").write_text("width,material,mass,stress\n1,steel,#N/A,1\n2,steel,,\n-3,steel,1,1\n")
    result = loaded(WARM)
    assert [evaluation.outcome.failure for evaluation in result.job.imported] == ["failed earlier", None]
    assert "passed over: 1, from line 3" in result.warnings[0]
    assert "not used: 1 of 2" in result.warnings[1]


def test_an_export_warm_starts_a_run_that_repeats_no_point(cli, params, sphere, tmp_path):
    keys = {"x0": [0, 0], "algorithm": "mads", "max_evaluations": 12}
    first = json.loads(cli("run", params("a.yaml", **keys), "--json").stdout)
    (tmp_path / "a.csv").write_text(cli("export", "a.dfopt").stdout)
    second = json.loads(cli("run", params("b.yaml", warm_start="a.csv", **keys), "--json").stdout)
    calls = (tmp_path / "calls.txt").read_text().splitlines()
    assert len(calls) == len(set(calls)) == 24
    assert second["evaluations"] == 12
    assert second["objective"] <= first["objective"]


@pytest.mark.parametrize(
    ("heads", "start", "is_told"),
    [("Height / mm,Width / mm", [10, 20], False), ("h,w", [20, 10], True), ("Beam height,Beam width", None, False)],
)
def test_the_heads_of_a_file_of_points_are_never_ignored(loaded, refusal, tmp_path, heads, start, is_told):
    (tmp_path / "x0.txt").write_text(f"{heads}\n20,10\n")
    text = "x0: x0.txt\nvariables: {width: {}, height: {}}"
    if start is None:
        assert "x0.txt:1: no column is named width" in refusal(text)
    else:
        assert (starts(loaded(text).job), bool(loaded(text).warnings)) == ([start], is_told)


def test_an_imported_row_is_a_summary_only_if_its_numbers_are(loaded, tmp_path):
    rows = ["name,width,material,mass,stress", "summer,1,steel,2,4", "max load,3,steel,4,8", "Mean,2,steel,3,6"]
    (tmp_path / "old.csv").write_text("\n".join(rows))
    result = loaded(WARM)
    assert [evaluation.x[0] for evaluation in result.job.imported] == [1, 3]
    assert "line 4 (`Mean" in result.warnings[0]
