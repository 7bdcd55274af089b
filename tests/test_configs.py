"""Runs every example in configs/ on a small budget.

A file that begins with `# Needs: PROGRAM...` is only validated where one of those is missing.
"""

import json
import os
import re
import runpy
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.special import hankel1

import dfopt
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


def run_config(tmp_path, folder, name, *settings):
    file = shutil.copytree(CONFIGS / folder, tmp_path / folder, ignore=shutil.ignore_patterns("*.dfopt")) / name
    arguments = [word for setting in settings for word in ("--set", setting)]
    result = json.loads(CliRunner().invoke(main, ["run", str(file), "--json", *arguments]).stdout)
    again = json.loads(CliRunner().invoke(main, ["eval", str(file), "--best", "--json"]).stdout)
    assert again["outputs"] == result["outputs"]
    return result, again


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
def test_the_amplifier_is_judged_by_its_worst_corner(tmp_path):
    result, again = run_config(tmp_path, "opamp", "corners.yaml", "max_evaluations=50")
    assert len(again["cases"]) == 7
    assert result["objective"] == max(each["power_uw"] for each in again["cases"].values())
    assert result["outputs"]["gain_db"] == min(each["gain_db"] for each in again["cases"].values())


@pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX")
def test_the_cantilever_s_answer_is_that_of_the_fine_mesh(tmp_path):
    result, _ = run_config(tmp_path, "cantilever", "two-meshes.yaml", "max_evaluations=5", "fidelity.cost=[1, 10]")
    assert result["feasible"] and result["objective"] < 37.68  # the start's


@pytest.fixture(scope="module")
def waves():
    return SimpleNamespace(**runpy.run_path(str(CONFIGS / "salt/waves.py")))


def test_the_wave_solver_agrees_with_the_exact_wave_in_uniform_ground(waves):
    (row, column), shape = waves.stations(waves.SHOTS)[:, 4], (waves.ROWS, waves.COLUMNS)
    rows, columns = np.indices(shape)
    far = (distances := waves.CELL * np.hypot(rows - row, columns - column)) > 2 * waves.CELL
    for hertz in waves.HERTZ:
        exact = 0.25j * hankel1(0, 2 * np.pi * hertz / 2500 * distances[far])
        solved = waves.pressures(np.full(shape, 2500.0), hertz)[far, 4]
        assert np.linalg.norm(solved - exact) < 0.05 * np.linalg.norm(exact)


def test_a_coarse_inversion_finds_the_salt(waves):
    measured, start = np.loadtxt(CONFIGS / "salt/measured.csv", skiprows=1), np.loadtxt(CONFIGS / "salt/start.txt")
    assert measured == pytest.approx(waves.records(waves.true_ground()), abs=1e-6)
    keys = {"bounds": (1500, 5000), "field": {"shape": list(start.shape), "coarse": [4, 5]}, "max_evaluations": 120}
    result = dfopt.least_squares(lambda v: waves.records(v.reshape(start.shape)) - measured, start.ravel(), **keys)
    assert waves.velocity_error(result.x.reshape(start.shape)) < 0.6 * waves.velocity_error(start)
