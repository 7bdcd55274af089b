"""Score dfopt beside its peers. Needs the `bench` and `peers` extras.

    python scripts/benchmark.py smooth nonsmooth noisy constrained bbob --seeds 3 --plot profiles.svg
    python scripts/benchmark.py smooth --set algorithm=trust-region

A peer runs once, with seed 0, and its runs are kept in --runs. dfopt runs every time, unless --reuse is given.
"""

from __future__ import annotations

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import json
from pathlib import Path

import numpy as np
import yaml
from harness.problems import SUITES, Problem
from harness.profiles import draw
from harness.scoring import TOLERANCES, Table, budget_shares, score
from harness.solvers import peers_for, run

LOSS = 10  # points on one problem by which a peer must win to be listed


def gather(problems: list[Problem], folder: Path, args: argparse.Namespace) -> Table:
    options = {key: yaml.safe_load(value) for key, value in (item.split("=", 1) for item in args.set)}
    folder.mkdir(parents=True, exist_ok=True)
    table = {}
    for solver in [*(peer for peer in peers_for(problems[0]) if peer not in args.without), "dfopt"]:
        path, is_ours = folder / f"{solver}.jsonl", solver == "dfopt"
        if not path.exists() or (is_ours and not args.reuse):
            seeds, given = (range(args.seeds), options) if is_ours else ([0], {})
            path.write_text(
                "".join(json.dumps(run(solver, p, seed, **given)) + "\n" for seed in seeds for p in problems)
            )
        table[solver] = [json.loads(line) for line in path.read_text().splitlines()]
    return table


def report(suite: str, problems: list[Problem], table: Table) -> dict[str, np.ndarray]:
    by_problem = budget_shares(problems, table)
    shares = {solver: np.concatenate(list(runs.values())) for solver, runs in by_problem.items()}
    print(f"\n{suite}: {len(problems)} problems; % solved with a quarter of the budget, and with all of it")
    print(" " * 12 + "".join(f"{f'tau={tau:g}':>13}" for tau in TOLERANCES) + "  score  ms/eval")
    for solver, used in shares.items():
        solved = "".join(f"{100 * np.mean(s <= 0.25):9.0f}{100 * np.mean(s <= 1):4.0f}" for s in used.T)
        cost = 1000 * sum(r["cpu_seconds"] for r in table[solver]) / sum(r["evaluations"] for r in table[solver])
        print(f"{solver:12}{solved}{score(used):7.1f}{cost:9.2f}")
    for problem in problems:
        scores = {solver: score(runs[problem.name]) for solver, runs in by_problem.items()}
        winner = max(scores, key=scores.__getitem__)
        if scores[winner] - scores["dfopt"] >= LOSS:
            print(f"  lost {problem.name}: {scores['dfopt']:.0f} to {winner}'s {scores[winner]:.0f}")
    return shares


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("suites", nargs="+", choices=list(SUITES))
    parser.add_argument("--seeds", type=int, default=1, help="runs of dfopt on each problem")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=YAML", help="a keyword of dfopt.minimize")
    parser.add_argument("--without", action="append", default=[], metavar="PEER")
    parser.add_argument("--runs", type=Path, default=Path("build/benchmark"), metavar="DIR")
    parser.add_argument("--reuse", action="store_true", help="score dfopt's stored runs")
    parser.add_argument("--plot", type=Path, metavar="FILE")
    args = parser.parse_args()
    shares = {}
    for suite in args.suites:
        problems = list(SUITES[suite]())
        shares[suite] = report(suite, problems, gather(problems, args.runs / suite, args))
    if args.plot:
        draw(shares, args.plot)


if __name__ == "__main__":
    main()
