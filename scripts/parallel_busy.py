"""How busy real workers are: `dfopt run` with 8 variables, and a blackbox that sleeps from 0.1 to 1 s.

"Busy" is the time that blackbox processes were running, as a share of the workers' time from the first start to the
last end. "Asleep" counts only what the blackbox meant to sleep, so it leaves out the cost of launching it.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from dfopt.evaluators.store.entries import Evaluation
from dfopt.evaluators.store.journal import read_journal

METHODS = {
    "classic-sync": {"algorithm": "mads", "schedule": "sync"},
    "enriched-sync": {"algorithm": "mads", "schedule": "sync", "intensification": "static"},
    "intensified": {"algorithm": "mads", "intensification": "exponential", "memory": True},
    "mads": {"algorithm": "mads"},
    "auto": {},
}
# Rosenbrock's function, then a time that is spread evenly by the process's id.
BLACKBOX = """#!/bin/sh
set -- $(awk -v id=$$ 'BEGIN {
    for (i = 1; i < ARGC - 1; i++) f += 100 * (ARGV[i + 1] - ARGV[i] ^ 2) ^ 2 + (1 - ARGV[i]) ^ 2
    printf "%.17g %.3f", f, 0.1 + 0.9 * (id * 0.6180339887 % 1)
}' "$@")
echo "$@"
exec sleep "$2"
"""


def measure(keys: dict[str, object], workers: int, seconds: float) -> str:
    with tempfile.TemporaryDirectory() as name:
        home = Path(name)
        (home / "bb").write_text(BLACKBOX)
        (home / "bb").chmod(0o755)
        problem = {"command": "./bb", "outputs": ["obj", "extra"], "x0": [-1] * 8, "lower": -5, "upper": 5}
        (home / "params.yaml").write_text(json.dumps(problem | keys | {"workers": workers, "max_time": seconds}))
        subprocess.run([sys.executable, "-m", "dfopt", "run", "--quiet", home / "params.yaml"], check=True)
        entries = read_journal(home / "params.dfopt" / "journal.jsonl").entries
    done = [entry for entry in entries if isinstance(entry, Evaluation)]
    available = workers * (max(e.started + e.seconds for e in done) - min(e.started for e in done))
    busy, asleep = sum(e.seconds for e in done) / available, sum(e.outcome.values[1] for e in done) / available
    return f"{len(done)} | {busy:.1%} | {asleep:.1%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--workers", type=int, default=32)
    parser.add_argument("--seconds", type=float, default=30)
    arguments = parser.parse_args()
    print("| Method | Evaluations | Busy | Asleep |\n" + "| --- " * 4 + "|")
    for method in arguments.methods:
        print(f"| {method} | {measure(METHODS[method], arguments.workers, arguments.seconds)} |", flush=True)


if __name__ == "__main__":
    main()
