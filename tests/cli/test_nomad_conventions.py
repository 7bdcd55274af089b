"""Where NOMAD's users would notice a difference."""

import json

import numpy as np
import pytest


@pytest.fixture
def nomad(cli, blackbox, tmp_path):
    def run(printed, *lines, x0="( 3 2 )", code=0):
        blackbox(f"""awk -v OFMT=%.17g '{{ print {printed} }}' "$1" """)
        (tmp_path / "p.txt").write_text("\n".join(["DIMENSION 2", "BB_EXE bb", f"X0 {x0}", *lines]))
        return json.loads(cli("run", "p.txt", "--json", code=code).stdout)

    return run


def test_a_word_may_stand_for_an_output_that_is_ignored(nomad):
    result = nomad('$1, "ok"', "BB_OUTPUT_TYPE OBJ NOTHING", "MAX_BB_EVAL 1", "SOLUTION_FILE_FEAS_ONLY true")
    assert (result["objective"], result["failed_evaluations"]) == (3, 0)


@pytest.mark.parametrize(("limit", "is_feasible"), [("0.3", True), ("0.299999999", False)])
def test_rounding_alone_breaks_no_constraint(nomad, limit, is_feasible):
    lines = "BB_OUTPUT_TYPE OBJ EB", "MAX_BB_EVAL 1"
    result = nomad(f"$1, $1 + $2 - {limit}", *lines, x0="( 0.1 0.2 )", code=int(not is_feasible))
    assert result["feasible"] is is_feasible


def test_the_solution_has_both_names_and_a_column_may_touch_signs(nomad, tmp_path):
    stats = r"STATS_FILE s.txt $BBE$ & $%.1fOBJ$ time=TIME, OBJECT \\"
    nomad("$1 * $2", "BB_OUTPUT_TYPE OBJ", "MAX_BB_EVAL 1", "SOLUTION_FILE sol.txt", stats)
    assert (tmp_path / "sol.txt").read_text() == (tmp_path / "sol.0.txt").read_text() == "3 2 6\n"
    assert (tmp_path / "s.0.txt").read_text().startswith("$1$ & $6.0$ time=0, OBJECT ")


def test_nomad_3s_stats_file_ends_as_the_front(nomad, tmp_path):
    lines = "BB_OUTPUT_TYPE OBJ OBJ", "MULTI_OVERALL_BB_EVAL 12", "DISPLAY_ALL_EVAL yes", "STATS_FILE s.txt OBJ"
    front = nomad("$1 ^ 2 + $2 ^ 2, ($1 - 2) ^ 2 + $2 ^ 2", *lines)["front"]
    assert np.loadtxt(tmp_path / "s.0.txt", ndmin=2) == pytest.approx(np.array([each["objectives"] for each in front]))
