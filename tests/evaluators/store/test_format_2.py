"""Every release must open the runs in `format-2`, which commit 436af78 wrote. Never edit them or write them anew.

They are a fit, a noisy problem, a front, and a problem that gained a variable and a constraint. Beside each is what
`dfopt export` then printed.
"""

import json
import shutil
from pathlib import Path

import pytest

from dfopt import load

pytestmark = pytest.mark.parametrize("kind", ["fit", "noise", "front", "grown"])


@pytest.fixture
def saved(tmp_path, kind):
    """Its result as it was then. The copy has none, so all that is shown must come from the journal."""
    shutil.copytree(Path(__file__).with_name("format-2") / kind, tmp_path, dirs_exist_ok=True)
    result = json.loads((tmp_path / "run/result.json").read_text())
    (tmp_path / "run/result.json").unlink()
    return result


def test_it_opens_whole(dfopt, saved, tmp_path):
    assert saved.items() <= dfopt.json("status", "run").items()
    assert dfopt("export", "run", code=0).stdout == (tmp_path / "export.csv").read_text()
    loaded = load(tmp_path / "run")
    assert (loaded.x.tolist(), loaded.outputs, loaded.nfev) == (saved["x"], saved["outputs"], saved["evaluations"])
    dfopt("report", "run", code=0)
    page = (tmp_path / "run/report.html").read_text()
    assert all(name in page for name in (*saved["names"], *saved["outputs"]))


def test_it_stays_finished_and_resumes_with_more_budget(dfopt, saved, tmp_path):
    journal = (tmp_path / "run/journal.jsonl").read_text()
    result = dfopt.json("run", "params.yaml", "--out", "run")
    assert {key: value for key, value in result.items() if key not in ("prices", "correlations")} == saved
    assert (tmp_path / "run/journal.jsonl").read_text() == journal and not (tmp_path / "calls.txt").exists()

    budget = saved["evaluations"] + 3
    resumed = dfopt.json("run", "params.yaml", "--out", "run", "--set", f"max_evaluations={budget}")
    assert resumed["evaluations"] == budget and "stale" not in resumed
    assert len((tmp_path / "calls.txt").read_text().splitlines()) == 3
    assert dfopt("export", "run", code=0).stdout.startswith((tmp_path / "export.csv").read_text())
