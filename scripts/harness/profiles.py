"""Draws data profiles."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from harness.problems import SUITES
from harness.solvers import PEERS


def draw(shares: dict[str, dict[str, np.ndarray]], path: Path) -> None:
    """A panel for each suite, with the mean profile over its tolerances. `shares` is by suite and solver."""
    import matplotlib.pyplot as plt

    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "dfopt", "font.size": 9})
    columns = min(len(shares), 2)
    rows = math.ceil(len(shares) / columns)
    size = 7.5, 1.9 * rows + 1.0
    figure, panels = plt.subplots(rows, columns, figsize=size, sharex=True, sharey=True, squeeze=False)
    budgets, lines = np.linspace(0, 1, 101), {}
    for panel, (suite, by_solver) in zip(panels.flat, shares.items(), strict=False):
        for solver, used in by_solver.items():
            solved = (used.reshape(-1, 1) <= budgets).mean(axis=0)
            [lines[solver]] = panel.plot(100 * budgets, 100 * solved, **_style(solver))
        tolerances = ", ".join(f"{tolerance:g}" for tolerance in SUITES[suite].tolerances)
        panel.set(title=f"{suite}, τ = {tolerances}", xlim=(0, 100), ylim=(0, 101))
        panel.grid(alpha=0.25)
    for panel in panels.flat[len(shares) :]:
        panel.remove()
    figure.supxlabel("% of the budget")
    figure.supylabel("% of runs solved")
    figure.legend(lines.values(), lines.keys(), loc="upper center", ncols=6, frameon=False)
    figure.tight_layout(rect=(0, 0, 1, 1 - 0.5 / size[1]))
    figure.savefig(path, metadata={"Date": None, "Creator": None})


def _style(solver: str) -> dict[str, object]:
    if solver in PEERS:
        return {"color": f"C{list(PEERS).index(solver)}", "lw": 1}
    return {"color": "black", "lw": 2} if solver == "dfopt" else {"color": "black", "lw": 1, "ls": ":"}
