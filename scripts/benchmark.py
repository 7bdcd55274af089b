"""Score dfopt beside its peers. Needs the `bench` extra, and the `peers` extra to run peers.

    python scripts/benchmark.py tuned --seeds 3 --plot profiles.svg
    python scripts/benchmark.py smooth careless --set algorithm=trust-region
    python scripts/benchmark.py smooth --legs 4
    python scripts/benchmark.py designs --seeds 3 --peer-seeds 3 --renew

`tuned`, `held-back`, `structured` and `fronts` stand for all suites of that group. Every run is kept in --runs. A peer
runs only where its runs are missing, and is left out if it is not installed. dfopt runs every time, unless --reuse is
given. Runs that are kept as released.jsonl are scored too.

Runs are scored against harness/references.json, which only --renew changes. A lead is called a tie if it is no more
than the spread: the best seed's score less the worst's, for dfopt or for the peer, whichever is more.
"""

from __future__ import annotations

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
from itertools import chain
from pathlib import Path

import numpy as np
import yaml
from harness import references, store
from harness.problems import GROUPS, SUITES, suites_named
from harness.profiles import draw
from harness.scoring import budget_shares, lead, score
from harness.solvers import PEERS, objection

Table = dict[str, list[dict]]  # each solver's runs
LOSS = 10  # points on one problem by which a peer must win to be listed


def peers_on(suite: str, args: argparse.Namespace) -> list[str]:
    peers = []
    for peer in dict.fromkeys([*SUITES[suite].peers.split(), *args.also]):
        if reason := next(filter(None, (objection(peer, p) for p in store.problems_of(suite).values())), None):
            print(f"{peer} is left out of {suite}: {reason}.")
        elif peer not in args.without:
            peers.append(peer)
    return peers


def our_name(args: argparse.Namespace) -> str:
    """Runs with other settings are kept apart from the default's."""
    return " ".join(["dfopt", *args.set, *([f"legs={args.legs}"] if args.legs > 1 else [])]).replace("/", "_")


def gather(suite: str, args: argparse.Namespace) -> Table:
    """Make the runs that are asked for, and add those that are kept."""
    folder, ours, peers = args.runs / suite, our_name(args), peers_on(suite, args)
    for peer in peers:
        try:
            store.complete(folder / f"{peer}.jsonl", suite, peer, range(args.peer_seeds), args.jobs)
        except ModuleNotFoundError as error:
            print(f"{peer} is not run on {suite}: {error.name} is not installed.")
    if args.seeds:
        path = folder / f"{ours}.jsonl"
        if not args.reuse:
            path.unlink(missing_ok=True)
        options = {key: yaml.safe_load(value) for key, value in (item.split("=", 1) for item in args.set)}
        store.complete(path, suite, "dfopt", range(args.seeds), args.jobs, legs=args.legs, **options)
    kept = {name: store.read(folder / f"{name}.jsonl", suite) for name in (*peers, "released", "dfopt", ours)}
    if args.seeds:
        kept[ours] = [run for run in kept[ours] if run["seed"] < args.seeds]
    return {name: whole for name, runs in kept.items() if (whole := store.whole_seeds(runs, suite))}


def renew(suite: str, table: Table) -> None:
    known, renewed = references.read(), {}
    pacemakers = [run for solver in table if solver in PEERS and SUITES[suite].is_paced for run in table[solver]]
    if SUITES[suite].is_paced and not pacemakers:
        raise SystemExit(f"The gaps of {suite} are measured from its peers' runs. Install a peer, and try again.")
    for name, problem in store.problems_of(suite).items():
        runs, pace = ([run for run in some if run["problem"] == name] for some in (chain(*table.values()), pacemakers))
        renewed[name] = references.renewed(problem, runs, pace, known.get(suite, {}).get(name))
    references.write(known | {suite: renewed})


def report(suite: str, table: Table, ours: str) -> dict[str, np.ndarray]:
    """Print the suite's table, and return each solver's shares of the budget."""
    problems, tolerances = list(store.problems_of(suite).values()), SUITES[suite].tolerances
    known = references.read().get(suite, {})
    if new := [problem.name for problem in problems if problem.name not in known]:
        raise SystemExit(f"{suite} has no reference for {', '.join(new)}. Add --reuse --renew to make it.")
    shares = {solver: budget_shares(runs, problems, known, tolerances) for solver, runs in table.items()}
    width = max(map(len, table), default=0) + 1
    print(f"\n{suite}: {len(problems)} problems; % solved with a quarter of the budget, and with all of it")
    print(" " * width + "".join(f"{f'tau={tau:g}':>13}" for tau in tolerances) + "  score  ms/eval  by seed")
    for solver, used in shares.items():
        solved = "".join(f"{100 * np.mean(s <= 0.25):9.0f}{100 * np.mean(s <= 1):4.0f}" for s in used.T)
        cost = 1000 * sum(r["cpu_seconds"] for r in table[solver]) / sum(r["evaluations"] for r in table[solver])
        print(f"{solver:{width}}{solved}{score(used):7.1f}{cost:9.2f} ", *(f"{score(seed):.1f}" for seed in used))
    if ours in table and (peers := [solver for solver in table if solver in PEERS]):
        for column, problem in enumerate(problems):
            scores = {solver: score(used[:, column]) for solver, used in shares.items()}
            winner = max(peers, key=scores.__getitem__)
            if scores[winner] - scores[ours] >= LOSS:
                print(f"  lost {problem.name}: {scores[ours]:.0f} to {winner}'s {scores[winner]:.0f}")
    return shares


def print_leads(shares: dict[str, dict[str, np.ndarray]], ours: str) -> None:
    """The table of the manual."""
    print(f"\n| Suite | {ours} | Best peer | Lead | Spread | Other peers |\n" + "| --- " * 6 + "|")
    for suite, by_solver in shares.items():
        peers = sorted((name for name in by_solver if name in PEERS), key=lambda name: -score(by_solver[name]))
        named = [f"{name} {score(by_solver[name]):.1f}" for name in peers]
        own = f"{score(by_solver[ours]):.1f}" if ours in by_solver else ""
        margin = lead(by_solver[ours], by_solver[peers[0]]) if own and peers else None
        spread = "" if margin is None or margin.spread is None else f"{margin.spread:.1f}"
        print(f"| `{suite}` | {own} | {''.join(named[:1])} | {margin or ''} | {spread} | {', '.join(named[1:])} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("suites", nargs="+", choices=[*GROUPS, *SUITES])
    parser.add_argument("--seeds", type=int, default=1, help="runs of dfopt on each problem; 0 scores what is kept")
    parser.add_argument("--peer-seeds", type=int, default=1, help="the same for each peer; all that is kept is scored")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=YAML", help="a keyword of dfopt.minimize")
    parser.add_argument("--legs", type=int, default=1, help="run dfopt in this many parts, each with another seed")
    parser.add_argument("--with", dest="also", action="append", default=[], choices=PEERS, help="a further peer")
    parser.add_argument("--without", action="append", default=[], choices=PEERS)
    parser.add_argument("--jobs", type=int, default=1, help="runs at once")
    parser.add_argument("--runs", type=Path, default=store.DEFAULT_FOLDER, metavar="DIR")
    parser.add_argument("--reuse", action="store_true", help="keep dfopt's stored runs, and make only those missing")
    parser.add_argument("--renew", action="store_true", help="work out the suites' references again, from these runs")
    parser.add_argument("--plot", type=Path, metavar="FILE")
    args = parser.parse_args()
    if (
        min(args.legs, args.jobs) < 1
        or min(args.seeds, args.peer_seeds) < 0
        or not all("=" in item for item in args.set)
    ):
        parser.error("--legs and --jobs are at least 1, the numbers of seeds at least 0, and --set takes KEY=YAML")
    shares = {}
    for suite in suites_named(args.suites):
        table = gather(suite, args)
        if args.renew:
            renew(suite, table)
        shares[suite] = report(suite, table, our_name(args))
    print_leads(shares, our_name(args))
    if args.plot:
        draw(shares, args.plot)


if __name__ == "__main__":
    main()
