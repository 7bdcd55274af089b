"""The pictures of each page. An illustrator works in the directory in which its page has just been played."""

from __future__ import annotations

import json
import runpy
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Rectangle

import dfopt
from manual import screenshots
from manual.pages import ROOT

PICTURES = ROOT / "docs/pictures"
BLUE, ORANGE, DARK, GREY = "#2f7ed8", "#d98a1f", "#10243e", "#c9cfd8"


def tutorial() -> None:
    screenshots.live_view(["run", "beam.yaml", "--out", "live"], PICTURES / "live.png")
    # The page has gone on to change its problem, so the first run is made again.
    best = json.loads(screenshots.dfopt("run", "beam.yaml", "--fresh", "--json"))
    screenshots.report("beam.yaml", "h1", "#convergence", PICTURES / "report.png")
    history = dfopt.load("beam.yaml").history
    start = [history[name][0] for name in best["names"]], history["mass"][0]
    figure, panels = plt.subplots(2, figsize=(8, 3.4), layout="constrained")
    for panel, name, ((width, *heights), mass) in zip(
        panels, ("The start", "The best"), (start, (best["x"], best["objective"])), strict=True
    ):
        panel.add_patch(Rectangle((-25, -85), 25, 170, color=GREY))
        for at, height in enumerate(heights):
            panel.add_patch(Rectangle((400 * at, -height / 2), 400, height, color=BLUE))
            panel.text(400 * at + 200, 0, f"{height:.1f} mm", color="white", ha="center", va="center")
        panel.annotate("5 kN", (1200, heights[-1] / 2), (1200, 95), ha="center", arrowprops={"arrowstyle": "->"})
        panel.set(xlim=(-30, 1250), ylim=(-90, 110), aspect="equal")
        panel.set_title(f"{name}: {width:.1f} mm wide, {mass:.1f} kg", loc="left")
        panel.axis("off")
    figure.savefig(PICTURES / "beam.png")


def _bowl(x: np.ndarray) -> np.ndarray:
    return (x[0] - 3.4) ** 2 + 2 * (x[1] - 3) ** 2 + (x[0] - 3.4) * (x[1] - 3)


def problem() -> None:
    def excess(x: np.ndarray) -> np.ndarray:
        return x[1] - 3.6 + 0.15 * x[0] ** 2

    result = dfopt.minimize(lambda x: (_bowl(x), [excess(x)]), [0.7, 0.6], bounds=(0, 5), max_evaluations=16)
    points, grid = np.array([result.history[name] for name in result.names]), np.mgrid[0:5:200j, 0:5:200j]
    figure, panel = plt.subplots(figsize=(7, 4.2), layout="constrained")
    panel.contour(*grid, np.sqrt(_bowl(grid)), 12, colors=GREY)
    panel.contourf(*grid, excess(grid), [0, np.inf], colors=ORANGE, alpha=0.2)
    panel.text(3.8, 4.5, "infeasible", color=ORANGE, ha="center", weight="bold")
    panel.plot(*points, "o", color=BLUE, label="an evaluation")
    panel.plot(*points[:, 0], "s", color=DARK, markersize=9, label="the start")
    panel.plot(*result.x, "*", color=DARK, markersize=16, label="the answer")
    panel.set(xlabel="first variable", ylabel="second variable", aspect="equal")
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(PICTURES / "problem.png")


def poll() -> None:
    """A run that starts at its optimum, so that every poll fails. Its first step is 1."""
    keys = {"algorithm": "mads", "mesh": "isotropic", "variables": {name: {"first_step": 1} for name in "ab"}}
    history = dfopt.minimize(lambda x: x @ x, max_evaluations=13, seed=3, **keys).history
    polls = np.array([history["a"], history["b"]]).T[1:].reshape(3, 4, 2)
    figure, panels = plt.subplots(1, 3, figsize=(8.5, 3.2), layout="constrained")
    titles = "A poll finds nothing better.", "The frame shrinks,", "and the mesh shrinks faster."
    for panel, points, title in zip(panels, polls, titles, strict=True):
        frame = np.abs(points).max()
        lines = np.arange(-2, 2, frame**2)
        panel.hlines(lines, -2, 2, color=GREY, linewidth=0.6)
        panel.vlines(lines, -2, 2, color=GREY, linewidth=0.6)
        panel.plot([], color=GREY, label="the mesh")
        panel.add_patch(Rectangle((-frame, -frame), 2 * frame, 2 * frame, fill=False, color=ORANGE, lw=2, zorder=2))
        panel.plot([], color=ORANGE, lw=2, label="the frame")
        for point in points:
            panel.plot([0, point[0]], [0, point[1]], color=BLUE, linewidth=1)
        panel.plot(*points.T, "o", color=BLUE, label="a point of the poll")
        panel.plot(0, 0, "s", color=DARK, label="the best point")
        panel.set(xlim=(-1.2, 1.2), ylim=(-1.2, 1.2), xticks=[], yticks=[], aspect="equal", title=title)
    figure.legend(*panel.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(PICTURES / "poll.png")


def field() -> None:
    """The example's problem, with its simulator called in this process, which is many times faster."""
    folder = ROOT / "configs/salt"
    waves = SimpleNamespace(**runpy.run_path(str(folder / "waves.py")))
    measured, start = np.loadtxt(folder / "measured.csv", skiprows=1), np.loadtxt(folder / "start.txt")
    keys = {"bounds": (1500, 5000), "field": {"shape": list(start.shape), "coarse": [16, 20]}, "max_evaluations": 2000}
    dfopt.least_squares(lambda v: waves.records(v.reshape(start.shape)) - measured, start.ravel(), out="salt", **keys)
    screenshots.report("salt", "#field", "#field", PICTURES / "field.png")


def profiles() -> None:
    words = [
        "applications",
        "crowded",
        "sizing",
        "tiny",
        "--seeds",
        "3",
        "--reuse",
        "--plot",
        PICTURES / "profiles.svg",
    ]
    subprocess.run([sys.executable, Path("scripts/benchmark.py"), *words], cwd=ROOT, check=True)


def _section(run: str, name: str) -> None:
    screenshots.report(run, f"#{name}", f"#{name}", PICTURES / f"{name}.png")


ILLUSTRATORS = {
    "docs/tutorial.md": tutorial,
    "docs/concepts/problem.md": problem,
    "docs/concepts/searching.md": poll,
    "docs/recipes/workers.md": lambda: _section("params.yaml", "workers"),
    "docs/recipes/fits.md": lambda: _section("cooling.yaml", "fit"),
    "docs/recipes/fronts.md": lambda: _section("tube.yaml", "front"),
    "docs/recipes/fields.md": field,
    "docs/benchmarks.md": profiles,
}
