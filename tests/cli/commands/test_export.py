import csv
import io


def exported(cli, run):
    return list(csv.DictReader(io.StringIO(cli("export", run.path).stdout)))


def test_every_evaluation_is_a_row_with_exact_numbers(cli, saved_run):
    variables = {"a": {"start": 0.1 + 0.2}, "n": {"type": "integer"}, "metal": {"choices": ["iron", "tin, cast"]}}
    rows = [([0.1 + 0.2, 0, 0], (1 / 3, -1)), ([-1e-300, 2, 1], (-5, 2)), ([7, 3, 0], "timeout: after\n9 s")]
    first, second, third = exported(cli, saved_run(rows, variables=variables, named=[("obj", "f"), ("pb", "c")]))
    assert list(first)[:8] == ["evaluation", "a", "n", "metal", "f", "c", "violation", "feasible"]
    assert (float(first["a"]), float(first["f"]), first["feasible"]) == (0.1 + 0.2, 1 / 3, "true")
    assert list(second.values())[:8] == ["2", "-1e-300", "2", "tin, cast", "-5.0", "2.0", "4.0", "false"]
    assert (third["f"], third["failure"], third["detail"]) == ("", "timeout", "after 9 s")
    assert third["started"] == "2023-11-14T22:13:22.000+00:00"


def test_text_is_not_a_formula_or_an_escape(cli, saved_run):
    variables = {"=1+1": {"choices": ["@SUM(A1)", " -2+3"]}, "\x1b[2J": {}}
    rows = exported(cli, saved_run([([0, 0], 1), ([1, 0], "exit code 1: +cmd|x")], variables=variables))
    assert [row["'=1+1"] for row in rows] == ["'@SUM(A1)", "' -2+3"]
    assert rows[1]["detail"] == "'+cmd|x"
    assert "\\x1b[2J" in rows[0]


def test_a_variable_named_like_a_column_keeps_its_name(cli, saved_run):
    (row,) = exported(cli, saved_run([([4, 5], 1)], variables={"seconds": {}, "evaluation": {}}))
    assert (row["seconds"], row["seconds_"], row["evaluation"], row["evaluation_"]) == ("4.0", "1.0", "5.0", "1")
