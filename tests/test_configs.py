"""Runs every example in configs/ on a small budget.

A file that begins with `# Needs: PROGRAM...` is only validated where one of those is missing.
"""

import json
import os
import re
import shutil
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from dfopt.cli.main import main
from dfopt.parameters.schema import Parameters
from dfopt.parameters.yaml_reader import read_yaml

CONFIGS = Path(__file__).parent.parent / "configs"
FILES = sorted(path.relative_to(CONFIGS) for pattern in ("*.yaml", "param*.txt") for path in CONFIGS.rglob(pattern))
BUDGET = 4


@pytest.mark.parametrize("name", FILES, ids=str)
def test_config(name, tmp_path, monkeypatch):
    file = shutil.copytree(CONFIGS, tmp_path / "configs", ignore=shutil.ignore_patterns("*.dfopt")) / name
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    text = file.read_text(encoding="utf-8")
    needs = re.match(r"# Needs: (.*)", text)
    if needs and not all(shutil.which(name) or (file.parent / name).exists() for name in needs[1].split()):
        assert Parameters.parse(read_yaml(file, text).values).problem().variables
        return
    arguments = ["run", str(file), "--json", "--set", f"max_evaluations={BUDGET}"]
    finished = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert finished.exit_code in (0, 1), finished.output
    result = json.loads(finished.stdout)
    assert result["failed_evaluations"] < result["evaluations"] == BUDGET, finished.output


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
def test_the_coil_is_found_within_its_standard_errors(tmp_path):
    file = shutil.copytree(CONFIGS / "rlc", tmp_path / "rlc", ignore=shutil.ignore_patterns("*.dfopt")) / "rlc.yaml"
    result = json.loads(CliRunner().invoke(main, ["run", str(file), "--json", "--set", "max_evaluations=22"]).stdout)
    for value, error, truth in zip(result["x"], result["standard_errors"], (37, 4.7, 5), strict=True):
        assert abs(value - truth) < 3 * error < 0.03 * truth
