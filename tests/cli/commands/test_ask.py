"""`dfopt ask` and `dfopt tell`, as a laboratory uses them."""

import csv
import io
import json
import math

import pytest

import dfopt as package

VARIABLES = {"heat": {"start": 1, "lower": -5, "upper": 5}, "time": {"start": 1, "lower": -5, "upper": 5}}
KEYS = {"command": None, "variables": VARIABLES, "outputs": [{"name": "loss"}], "max_evaluations": 30}


def loss(row):
    return (float(row["heat"]) - 0.5) ** 2 + (float(row["time"]) + 1.7) ** 2


def filled(rows):
    return [row | {"loss": loss(row)} for row in rows]


class Lab:
    def __init__(self, cli, params, folder):
        self._cli, self._params, self._folder = cli, params, folder
        self.edit()

    def edit(self, **keys):
        self._params(**KEYS | keys)

    def table(self, *arguments):
        return list(csv.DictReader(io.StringIO(self._cli(*arguments).stdout)))

    def ask(self, number):
        return self.table("ask", "params.yaml", "-n", number)

    def tell(self, rows, *flags, code=0):
        with (self._folder / "results.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
        return self._cli("tell", "params.yaml", "results.csv", *flags, code=code)

    pending = property(lambda self: self.table("ask", "params.yaml", "--pending"))
    history = property(lambda self: package.load("params.yaml").history)
    status = property(lambda self: json.loads(self._cli("status", "params.yaml", "--json").stdout))
    journal = property(lambda self: (self._folder / "params.dfopt/journal.jsonl").read_bytes())


@pytest.fixture
def lab(cli, params, tmp_path):
    return Lab(cli, params, tmp_path)


@pytest.mark.parametrize("keys", [{}, {"stochastic": True}, {"algorithm": "mads", "schedule": "sync"}], ids=str)
def test_the_points_are_those_of_one_process_and_the_budget_is_met(lab, cli, tmp_path, keys):
    lab.edit(**keys)
    optimizer = package.Optimizer(variables=VARIABLES, max_evaluations=30, workers=8, **keys)
    while rows := lab.ask(8):
        points = [x for _ in range(8) if (x := optimizer.ask()) is not None]
        assert [[float(row["heat"]), float(row["time"])] for row in rows] == [x.tolist() for x in points]
        lab.tell(filled(rows)[::-1])
        for x, row in list(zip(points, rows, strict=True))[::-1]:
            optimizer.tell(x, loss(row))
    status = lab.status
    assert (status["evaluations"], status["stop_reason"], status["objective"]) == (
        30,
        "max_evaluations",
        optimizer.result.fun,
    )
    assert json.loads((tmp_path / "params.dfopt/result.json").read_text()).items() <= status.items()
    assert cli("ask", "params.yaml").stdout == "trial,heat,time,loss\n"
    cli("report", "params.yaml")


def test_a_table_comes_back_in_part_and_twice(lab, cli):
    rows = lab.ask(6)
    assert [row["trial"] for row in rows] == list("123456") and lab.pending == rows
    sheet = [*filled(rows[4:]), rows[0], rows[1] | {"loss": "FAILED"}]
    assert "3 new results; 3 still out" in lab.tell(sheet).stdout
    journal = lab.journal
    assert "0 new results; 3 known already" in lab.tell(sheet).stdout
    assert lab.pending == [rows[0], *rows[2:4]] and lab.journal == journal
    assert [lab.status[key] for key in ("evaluations", "failed_evaluations", "pending", "stop_reason")] == [
        3,
        1,
        3,
        None,
    ]
    assert "waits for results. 3 points are out" in cli("status", "params.yaml").stdout
    assert len(lab.table("ask", "params.yaml")) == 1 and len(lab.ask(100)) == 23 and not lab.ask(1)


def test_another_value_is_refused_until_it_is_a_correction(lab):
    rows = filled(lab.ask(4))
    lab.tell([rows[0] | {"loss": -99}, *rows[1:3]])
    message = lab.tell(rows, code=2).stderr
    assert all(part in message for part in ("results.csv:2", "trial 1", "loss -99", "--correct"))
    assert (lab.status["objective"], lab.status["pending"]) == (-99, 1)
    assert "1 new result; 1 corrected; 2 known already" in lab.tell(rows, "--correct").stdout
    assert sorted(lab.history["loss"]) == sorted(row["loss"] for row in rows)
    assert "4 known already" in lab.tell(rows).stdout and [row["trial"] for row in lab.ask(2)] == ["5", "6"]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"loss": "about 3"}, "about 3"),
        ({"trial": 77}, "never gave out trial 77"),
        ({"trial": "B2"}, "no trial's number"),
        ({"heat": 9}, "outside the bounds"),
        ({"trial": "", "time": ""}, "time"),
        ({"trial": 1}, "told otherwise on line 2"),
    ],
)
def test_a_bad_row_is_refused_with_its_line_and_nothing_is_taken(lab, cells, cause):
    rows, journal = filled(lab.ask(3)), lab.journal
    message = lab.tell([rows[0], rows[1] | cells, rows[2]], code=2).stderr
    assert "results.csv:3: " in message and cause in message and lab.journal == journal
    assert "3 new results" in lab.tell(rows).stdout


def test_a_laboratory_that_never_hits_the_point_is_never_asked_for_it_again(lab):
    asked, used = [], []
    while rows := lab.ask(3):
        asked += [(row["heat"], row["time"]) for row in rows]
        used += (rows := filled([row | {"heat": round(0.99 * float(row["heat"]) + 0.013, 4)} for row in rows]))
        assert f"{len(rows)} with changed variables" in lab.tell(rows).stdout
        lab.edit(seed=len(used) // 12)
    assert len(set(asked)) == len(asked) == 30
    assert lab.history["heat"] == [row["heat"] for row in used] and "30 known already" in lab.tell(used).stdout


def test_a_row_that_was_moved_onto_a_pending_point_leaves_that_one_out(lab):
    lab.edit(max_evaluations=3)
    rows = lab.ask(3)
    lab.tell(filled([rows[0], rows[2] | {"trial": 2}]))
    assert lab.pending == rows[2:]
    lab.tell(filled(rows[2:]))
    assert lab.status["stop_reason"] == "max_evaluations"


def test_a_spreadsheets_rounding_and_dialect_change_no_point(lab, cli, tmp_path):
    rows = filled(lab.ask(8))
    lines = [f"{r['loss']:.9g};{r['trial']};{float(r['time']):.7g};{float(r['heat']):.7g};Ann" for r in rows]
    text = "\r\n".join(["Week 12;;;;", "Loss;Trial;Time;Heat;operator", *lines, ";;;;"]).replace(".", ",")
    (tmp_path / "sheet.csv").write_text(text, encoding="utf-16", newline="")
    cli("tell", "params.yaml", "sheet.csv")
    assert lab.history["heat"] == [float(row["heat"]) for row in rows] and not lab.pending


def test_rows_without_a_trial_are_ones_own_points_or_settle_pending_ones(lab):
    own = {"heat": 0.5, "time": -1.7, "loss": 0}
    lab.tell([own])
    rows = lab.ask(3)
    sheet = [own, *({key: row[key] for key in own} for row in filled(rows[:2]))]
    assert "2 new results; 1 known already; 1 still out" in lab.tell(sheet).stdout
    assert "stochastic" in lab.tell([own | {"loss": 5}], code=2).stderr
    assert (lab.status["x"], lab.status["evaluations"], lab.pending) == ([0.5, -1.7], 3, rows[2:])


def test_under_noise_rows_at_one_point_are_further_draws(lab):
    lab.edit(stochastic=True)
    draws = [{"heat": 2, "time": 2, "loss": value} for value in (3, 5, 5)]
    lab.tell(draws[:2])
    assert "1 new result; 2 known already" in lab.tell(draws).stdout and lab.history["loss"] == [3, 5, 5]


def test_pending_points_outlive_edits(lab):
    rows = lab.ask(5)
    variables = VARIABLES | {"heat": {"start": 1, "lower": -5, "upper": 1}, "salt": {"was": 2, "lower": 0, "upper": 4}}
    lab.edit(variables=variables, outputs=[{"name": "loss"}, {"name": "taste", "type": "extra"}], algorithm="mads")
    allowed = [row["trial"] for row in rows if float(row["heat"]) <= 1]
    assert [row["trial"] for row in lab.pending] == allowed and len(allowed) == 4
    assert [row["trial"] for row in lab.ask(2)] == ["6", "7"]
    assert "5 new results; 2 still out" in lab.tell(filled(rows)).stdout and lab.history["salt"] == [2] * 5


def test_choices_are_safe_in_a_spreadsheet_and_expressions_are_worked_out(lab):
    outputs = [{"name": "cost", "expr": "2 * loss + heat"}, {"name": "loss", "max": 50}, {"name": "smell", "max": 1}]
    lab.edit(variables=VARIABLES | {"mix": {"choices": ["=A1", "-10%, wet"]}}, outputs=outputs)
    rows = lab.ask(8)
    assert list(rows[0]) == ["trial", "heat", "time", "mix", "loss", "smell"]
    assert {row["mix"] for row in rows} == {"'=A1", "'-10%, wet"}
    assert "results.csv:2: an output is still empty" in lab.tell(filled(rows)).stderr and lab.pending == rows
    lab.tell([row | {"smell": 0} for row in filled(rows)])
    assert lab.history["cost"] == [2 * loss(row) + float(row["heat"]) for row in rows]


def test_a_front_is_found(lab):
    lab.edit(outputs=[{"name": "loss", "type": "obj"}, {"name": "power", "type": "obj"}], max_evaluations=12)
    while rows := lab.ask(6):
        lab.tell([row | {"power": row["heat"]} for row in filled(rows)])
    assert len(lab.table("export", "params.yaml", "--front")) == len(lab.status["front"]) > 1


def test_a_fit_takes_single_residuals_and_files_of_curves(lab, tmp_path):
    (tmp_path / "measured.csv").write_text("t,y\n0.5,3.51\n1.5,4.48\n2.5,5.5\n")
    curve = {"name": "path", "column": "y", "against": "t", "fit": "measured.csv"}
    lab.edit(outputs=[curve, {"name": "end", "type": "residual", "equals": 6}], max_evaluations=16)
    while rows := lab.ask(4):
        for row in rows:
            lines = [f"{t} {float(row['heat']) + float(row['time']) * t}" for t in range(4)]
            (tmp_path / f"{row['trial']}.txt").write_text("\n".join(["t y", *lines]))
            row |= {"path": f"{row['trial']}.txt", "end": lines[-1].split()[1]}
        lab.tell(rows)
        sheet = rows
    assert lab.status["x"] == pytest.approx([3, 1], abs=0.02) and all(map(math.isfinite, lab.status["standard_errors"]))
    assert "results.csv:2: " in lab.tell([sheet[0] | {"path": "gone.txt"}], code=2).stderr


def test_run_and_ask_take_turns(lab, cli, sphere, tmp_path):
    lab.edit(command="./bb", max_evaluations=6)
    rows = lab.ask(4)
    lab.tell(filled(rows[:1]))
    assert "evaluated now: 3" in cli("run", "params.yaml").stderr
    calls = [list(map(float, line.split())) for line in (tmp_path / "calls.txt").read_text().splitlines()]
    assert calls[:3] == [[float(row["heat"]), float(row["time"])] for row in rows[1:]] and len(calls) == 5
    assert not lab.ask(1)
    lab.edit(command="./bb", max_evaluations=8)
    assert [row["trial"] for row in lab.ask(4)] == ["7", "8"]


def test_a_command_may_follow_the_laboratory_on_the_users_word(lab, cli, sphere):
    lab.tell(filled(lab.ask(3)))
    lab.edit(command="./bb", max_evaluations=5)
    assert "--same-results" in cli("run", "params.yaml", code=2).stderr
    assert json.loads(cli("run", "params.yaml", "--same-results", "--json").stdout)["evaluations"] == 5


def test_what_cannot_work_is_refused(lab, cli, dfopt):
    assert "dfopt ask" in cli("run", "params.yaml", code=2).stderr
    assert "there is none" in cli("ask", "params.yaml", "--set", "timeout=5", code=2).stderr
    with package.Optimizer(variables=VARIABLES, out="params.dfopt"):
        dfopt("ask", "params.yaml", code=75)


def test_a_kill_at_any_line_of_the_journal_leaves_every_point_pending_or_told(lab, tmp_path):
    rows = filled(lab.ask(3))
    asked = lab.journal
    lab.tell(rows)
    lines = lab.journal[len(asked) :].splitlines(keepends=True)
    for count, line in enumerate(lines):
        (tmp_path / "params.dfopt/journal.jsonl").write_bytes(asked + b"".join(lines[:count]) + line[:30])
        assert len(lab.pending) + lab.status["evaluations"] == 3
        lab.tell(rows)
        assert lab.history["loss"] == [row["loss"] for row in rows]
