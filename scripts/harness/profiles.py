"""Draws data profiles."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from harness.scoring import TOLERANCES
from harness.solvers import SOLVERS


def draw(shares: dict[str, dict[str, np.ndarray]], path: Path) -> None:
    """A row for each suite and a column for each tolerance. `shares` is by suite and solver."""
    import matplotlib.pyplot as plt

    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "dfopt", "font.size": 9})
    size = 7.5, 1.9 * len(shares) + 0.8
    figure, panels = plt.subplots(len(shares), len(TOLERANCES), figsize=size, sharex=True, sharey=True, squeeze=False)
    budgets, lines = np.linspace(0, 1, 101), {}
    for row, (suite, by_solver) in zip(panels, shares.items(), strict=True):
        for column, (panel, tolerance) in enumerate(zip(row, TOLERANCES, strict=True)):
            for solver, used in by_solver.items():
                solved = (used[:, column, None] <= budgets).mean(axis=0)
                style = (
                    {"color": "black", "lw": 2} if solver == "dfopt" else {"color": f"C{list(SOLVERS).index(solver)}"}
                )
                [lines[solver]] = panel.plot(100 * budgets, 100 * solved, **{"lw": 1, **style})
            panel.set(title=f"{suite}, τ = {tolerance:g}", xlim=(0, 100), ylim=(0, 101))
            panel.grid(alpha=0.25)
    figure.supxlabel("% of the budget")
    figure.supylabel("% of runs solved")
    figure.legend(lines.values(), lines.keys(), loc="upper center", ncols=len(lines), frameon=False)
    figure.tight_layout(rect=(0, 0, 1, 1 - 0.3 / size[1]))
    figure.savefig(path, metadata={"Date": None, "Creator": None})
