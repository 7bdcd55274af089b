"""Every release must open `format-1/run`, which dfopt 0.1.0 wrote. Never edit it or write it anew.

It has three invocations, an imported result, failures, withdrawn failures, an infinite output and a choice.
"""

import csv
import json
import shutil
from pathlib import Path

import pytest


@pytest.fixture
def saved(tmp_path):
    """Its result as it was then. The copy has none, so all that is shown must come from the journal."""
    shutil.copytree(Path(__file__).with_name("format-1"), tmp_path, dirs_exist_ok=True)
    result = json.loads((tmp_path / "run/result.json").read_text())
    (tmp_path / "run/result.json").unlink()
    return result


def test_it_is_read(dfopt, saved, tmp_path):
    assert saved.items() <= dfopt.json("status", "run").items()
    dfopt("report", "run", code=0)
    assert "material" in (tmp_path / "run/report.html").read_text()


def test_it_resumes_and_pays_for_nothing_again(dfopt, saved, tmp_path):
    resumed = dfopt.json("run", "params.yaml", "--out", "run", "--set", "max_evaluations=20")
    assert resumed["evaluations"] == 20 and resumed["objective"] <= saved["objective"]
    assert len((tmp_path / "calls.txt").read_text().splitlines()) == 20 - saved["evaluations"]
    rows = list(csv.DictReader(dfopt("export", "run", code=0).stdout.splitlines()))
    assert len({(row["depth"], row["ribs"], row["material"]) for row in rows}) == len(rows) == 21
    assert {(row["material"], row["stress"]) for row in rows[:15]} >= {("steel", "40.0"), ("oak", "inf")}


def test_a_run_of_the_default_opens_and_resumes(dfopt, tmp_path):
    """Commit 778a29b wrote `format-1-auto/run`, with one worker and then with two."""
    shutil.copytree(Path(__file__).with_name("format-1-auto"), tmp_path, dirs_exist_ok=True)
    saved = json.loads((tmp_path / "run/result.json").read_text())
    assert saved.items() <= dfopt.json("status", "run").items()
    resumed = dfopt.json("run", "params.yaml", "--out", "run", "--set", "workers=2", "--set", "max_evaluations=60")
    assert resumed["evaluations"] == 60 and resumed["objective"] <= saved["objective"]
    assert len((tmp_path / "calls.txt").read_text().splitlines()) == 30
    rows = list(csv.DictReader(dfopt("export", "run", code=0).stdout.splitlines()))
    assert len({(row["depth"], row["ribs"], row["material"]) for row in rows}) == 60
