"""Run configs/styrene.yaml from the ten feasible starts of Lameynardie (2020), with one worker so that it repeats.

    python scripts/styrene.py /path/to/truth.exe

The runs are kept in --runs, so the script resumes if it is stopped.
"""

import argparse
import json
import statistics
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness.problems.styrene import STARTS

CONFIG = Path(__file__).parent.parent / "configs/styrene.yaml"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("simulator", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2, help="runs at once")
    parser.add_argument("--runs", type=Path, default=Path("build/styrene"), metavar="DIR")
    args = parser.parse_args()

    def run(number):
        keys = {"command": [str(args.simulator.resolve())], "x0": STARTS[number], "seed": args.seed, "workers": 1}
        command = [sys.executable, "-m", "dfopt", "run", CONFIG, "--quiet", "--json"]
        command += ["--out", args.runs / f"seed-{args.seed}-start-{number + 1}"]
        command += [f"--set={key}={json.dumps(value)}" for key, value in keys.items()]
        return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)["objective"]

    objectives = []
    with ThreadPoolExecutor(args.jobs) as pool:
        for objective in pool.map(run, range(len(STARTS))):
            objectives.append(objective)
            print(f"start {len(objectives):2}: {objective:.4g}", flush=True)
    print(f"mean: {statistics.mean(objectives):.4g}")


if __name__ == "__main__":
    main()
