"""Kills dfopt by SIGKILL at random moments, across algorithms, schedules, blocks and Dask, and checks what is left.

After every kill: no journalled evaluation is gone, and result.json is whole. At the end of every run: no recorded
point was paid for again, the budget is met exactly, and no process or temporary file is left. A run with one worker,
or on the sync schedule, must also have evaluated exactly the points of a run that was never killed.
"""

import argparse
import itertools
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from importlib.util import find_spec
from pathlib import Path

from dfopt.core.settings import Settings
from dfopt.evaluators.process.tree import carriers, is_alive, kill

ALGORITHMS = Settings.model_json_schema()["properties"]["algorithm"]["enum"]
SETUPS = [
    {},
    {"workers": 4},
    {"workers": 3, "schedule": "sync"},
    {"block_size": 3, "input": "file"},
    {"workers": 2, "block_size": 3, "input": "stdin"},
    {"workers": 2, "block_size": 2, "schedule": "sync"},
    *([{"workers": 2, "backend": "dask"}] if find_spec("distributed") else []),
]
# It notes each point, leaves a child behind, takes a moment, and has a constraint and a region of NaN.
BLACKBOX = """#!/bin/sh
case $# in 0) points=$(cat);; 1) points=$(cat "$1");; *) points=$*;; esac
echo "$points" >> calls.txt
sleep 600 >/dev/null 2>&1 &
sleep 0.02
echo "$points" | awk '{
    for (i = f = 0; i++ < NF;) f += i * ($i - 0.37 * i) ^ 2
    if ($2 < -0.4) print "nan nan"; else printf "%.17g %.17g\\n", f, $1 + $4 - 1.5
}'
"""
PROBLEM = {"command": "./bb", "x0": [0] * 4, "lower": -3, "upper": 3, "outputs": ["obj", "pb"], "max_evaluations": 90}
TAG = "KILLS_FOLDER"  # inherited by every process of a run, so that any survivor is found
PATIENCE = 300


class Run:
    def __init__(self, folder, keys):
        self.folder, self.out = folder, folder / "run.dfopt"
        (folder / "tmp").mkdir(parents=True)
        (folder / "run.yaml").write_text(json.dumps(PROBLEM | keys))
        (folder / "bb").write_text(BLACKBOX)
        (folder / "bb").chmod(0o755)
        (folder / "calls.txt").touch()

    def start(self):
        environment = os.environ | {TAG: str(self.folder), "TMPDIR": str(self.folder / "tmp")}
        with (self.folder / "stderr.txt").open("a") as log:
            command = [sys.executable, "-m", "dfopt", "run", self.folder / "run.yaml", "--quiet"]
            return subprocess.Popen(command, env=environment, stderr=log)

    def complete(self):
        code = self.start().wait(PATIENCE)
        assert code == 0, f"exit code {code}: {(self.folder / 'stderr.txt').read_text()}"

    def calls(self):
        return [tuple(map(float, line.split())) for line in (self.folder / "calls.txt").read_text().splitlines()]

    def journal(self):
        """Its whole lines."""
        path = self.out / "journal.jsonl"
        return path.read_bytes().split(b"\n")[:-1] if path.exists() else []

    def points(self):
        return [tuple(entry["x"]) for entry in map(json.loads, self.journal()) if entry["type"] == "evaluation"]

    def result(self):
        path = self.out / "result.json"
        return json.loads(path.read_text()) | {"seconds": 0} if path.exists() else None

    def survivors(self):
        return list(filter(is_alive, carriers(TAG, str(self.folder))))


def kill_at_random(run, rng):
    """Start the run and kill it: while it starts up and replays, or some evaluations in. False if it ended first."""
    goal = len(run.journal()) + rng.randint(1, 20)
    process = run.start()
    deadline = time.monotonic() + (rng.uniform(0.3, 2.5) if rng.random() < 0.25 else PATIENCE)
    while process.poll() is None and len(run.journal()) < goal and time.monotonic() < deadline:
        time.sleep(0.01)
    time.sleep(rng.uniform(0, 0.03))
    process.kill()
    assert process.wait() in (0, -9), f"exit code {process.returncode}: {(run.folder / 'stderr.txt').read_text()}"
    return process.returncode != 0


def check(folder, keys, rng, most_kills):
    """Kill one run until it ends. Returns the kills, and the evaluations that were in flight and so were repeated."""
    run, moments = Run(folder / "killed", keys), []
    try:
        while len(moments) < most_kills and kill_at_random(run, rng):
            run.result()
            moments.append((run.journal(), set(run.points()), len(run.calls())))
        run.complete()
        assert not run.survivors(), f"processes are left: {[process.cmdline() for process in run.survivors()]}"
    finally:
        kill(run.survivors())
    journal, points, calls, result = run.journal(), run.points(), run.calls(), run.result()
    for lines, recorded, paid in moments:
        assert journal[: len(lines)] == lines, "a journalled line was lost"
        assert recorded.isdisjoint(calls[paid:]), "a recorded point was paid for again"
    assert len(set(points)) == len(points) == result["evaluations"], "the journal and the result disagree"
    assert len(points) == PROBLEM["max_evaluations"] or result["stop_reason"] == "converged", "the budget was missed"
    width = keys.get("workers", 1) * keys.get("block_size", 1)
    assert len(calls) - len(points) <= len(moments) * width, "more was repeated than can have been in flight"
    left = {path.name for path in [*run.out.iterdir(), *(run.folder / "tmp").iterdir()]}
    assert left <= {"journal.jsonl", "result.json", "lock", "failures"}, f"files are left: {left}"
    if keys.get("workers", 1) == 1 or keys.get("schedule") == "sync":
        whole = Run(folder / "whole", keys)
        whole.complete()
        assert (sorted(points), result) == (sorted(whole.points()), whole.result()), "it differs from a whole run"
    return len(moments), len(calls) - len(points)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--algorithms", nargs="+", default=ALGORITHMS, choices=ALGORITHMS)
    options = parser.parse_args()
    rng, totals = random.Random(options.seed), Counter()
    for number in itertools.count():
        if totals["kills"] >= options.kills or totals["faults"] >= 10:
            break
        algorithm = options.algorithms[number % len(options.algorithms)]
        keys = {"algorithm": algorithm, "seed": rng.randrange(100)} | SETUPS[number % len(SETUPS)]
        with tempfile.TemporaryDirectory() as folder:
            try:
                kills, repeated = check(Path(folder), keys, rng, min(6, options.kills - totals["kills"]))
                totals.update(runs=1, kills=kills, repeated=repeated)
                print(f"{kills} kills, {repeated} repeated: {keys}", flush=True)
            except (AssertionError, json.JSONDecodeError, subprocess.TimeoutExpired) as fault:
                totals.update(runs=1, faults=1)
                print(f"FAULT: {fault}: {keys}", flush=True)
    summary = "{kills} kills in {runs} runs: {faults} faults; {repeated} evaluations in flight were repeated"
    print(summary.format_map(totals))
    sys.exit(totals["faults"] > 0)


if __name__ == "__main__":
    main()
