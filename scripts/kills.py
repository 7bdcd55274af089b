"""Kills dfopt at random moments by SIGKILL, SIGTERM and SIGHUP, in runs of every kind, and checks what is left.

After every kill: no journalled evaluation is gone, and result.json is whole. At the end of every run: each saved value
is the true one, no recorded point was paid for again, the budget is met exactly, and no process or temporary file is
left. A repeatable run must also have evaluated exactly the points of a run that was never killed.
"""

import argparse
import contextlib
import itertools
import json
import math
import multiprocessing
import os
import random
import runpy
import sys
import tempfile
import time
from collections import Counter
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from signal import SIGHUP, SIGKILL, SIGTERM

import psutil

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
CHEAP = 0.5
KINDS = {
    "plain": {},
    "steps": {
        "command": None,
        "input": None,
        "steps": ["./mesh {{x1}} {{x2}} {{x3}} {{x4}}", "./bb point.txt"],
    },
    "sweep": {},
    "noise": {"stochastic": True, "env": {"NOISE": "1"}},
    "front": {"outputs": ["obj", "obj"]},
    "cut": {"outputs": [{"name": "f", "grows": True}, {"name": "c", "max": 0}], "env": {"GROWS": "1"}},
    "waiting": {"retry_if": "no licence", "env": {"LICENCE": "1"}},
    "cases": {"cases": [{"shift": shift} for shift in (0, 1, 2, 3)], "env": {"SHIFT": "{{ shift }}"}},
    "fidelity": {
        "fidelity": {"name": "shift", "values": [1, 0], "cost": [CHEAP, 1]},
        "env": {"SHIFT": "{{ shift }}"},
    },
}
# It notes each point with its noise or its shift, leaves a child behind, and has a region of NaN. Like a solver that
# stops cleanly, it answers a signal with values that have not converged.
BLACKBOX = """#!/bin/sh
case $# in 0) points=$(cat);; 1) points=$(cat "$1");; *) points=$*;; esac
trap 'echo "$points" | sed "s/.*/-999 -999/"; exit 0' TERM HUP
[ "$LICENCE" ] && [ $(($$ % 5)) = 0 ] && { echo "no licence" >&2; exit 1; }
noise=$((${NOISE:-0} * ($$ % 997) + ${SHIFT:-0}))
echo "$points" | sed "s/$/ $noise/" >> "$KILLS_FOLDER/calls.txt"
sleep 600 >/dev/null 2>&1 &
sleep 0.02
echo "$points" | awk -v noise=$noise -v grows="$GROWS" '{
    for (i = f = 0; i++ < NF;) f += i * ($i - 0.37 * i) ^ 2
    if ($2 < -0.4) print "nan nan"
    else if (!grows) printf "%.17g %.17g\\n", f + noise / 1000, $1 + $4 - 1.5
    else { printf "f = %.17g\\n", f; fflush(); system("sleep 0.2"); printf "c = %.17g\\n", $1 + $4 - 1.5 }
}'
"""
MESH = '#!/bin/sh\nsleep 0.01\necho "$@" > point.txt\n'
BUDGET = 120
PROBLEM = {
    "command": "./bb",
    "x0": [0] * 4,
    "lower": -3,
    "upper": 3,
    "outputs": ["obj", "pb"],
    "max_evaluations": BUDGET,
}
TAG = "KILLS_FOLDER"  # inherited by every process of a run, so that any survivor is found
PATIENCE = 300
KILLS_A_RUN = 12


def is_true(entry, noise):
    x = entry["x"]
    if entry.get("constants", {"shift": noise})["shift"] != noise:
        return False
    if x[1] < -0.4 or "failure" in entry:
        return x[1] < -0.4 and "failure" in entry
    truth = sum(i * (v - 0.37 * i) ** 2 for i, v in enumerate(x, 1)) + noise / 1000, x[0] + x[3] - 1.5
    truth = truth[:1] if "cut" in entry else truth
    return all(math.isclose(saved, true, abs_tol=1e-12) for saved, true in zip(entry["values"], truth, strict=False))


def run_of(entry):
    """Its point and its shift."""
    return tuple(entry["x"]), entry.get("constants", {}).get("shift", 0)


def become_dfopt(words, environment, log, is_cold):
    for stream in (1, 2):
        os.dup2(log, stream)
    if is_cold:
        os.execve(sys.executable, [sys.executable, "-m", "dfopt", *words], environment)
    os.environ.update(environment)
    sys.argv, tempfile.tempdir = ["dfopt", *words], None
    runpy.run_module("dfopt", run_name="__main__")


class Run:
    def __init__(self, folder, kind, keys):
        self.folder, self.out, self.uses_dask = folder, folder / "run.dfopt", "backend" in keys
        self.command = ["sweep", "--samples", str(BUDGET)] if kind == "sweep" else ["run"]
        (folder / "tmp").mkdir(parents=True)
        stated = {key: value for key, value in (PROBLEM | keys | KINDS[kind]).items() if value is not None}
        (folder / "run.yaml").write_text(json.dumps(stated))
        for name, text in (("bb", BLACKBOX), ("mesh", MESH)):
            (folder / name).write_text(text)
            (folder / name).chmod(0o755)
        (folder / "calls.txt").touch()

    def start(self, is_cold=False):
        """Imports are most of a short run's time, so it is a fork of this process unless it is to start cold."""
        environment = os.environ | {TAG: str(self.folder), "TMPDIR": str(self.folder / "tmp")}
        words = [*self.command, str(self.folder / "run.yaml"), "--quiet"]
        with (self.folder / "stderr.txt").open("a") as log:
            process = multiprocessing.get_context("fork").Process(
                target=become_dfopt, args=(words, environment, log.fileno(), is_cold or self.uses_dask)
            )
            process.start()
        return process

    def expect(self, process, *codes):
        log = self.folder / "stderr.txt"
        process.join(PATIENCE)
        process.kill()
        assert process.exitcode in codes, f"exit code {process.exitcode}: {log.read_text()[-2000:]}"

    def calls(self):
        """Each point with its noise."""
        rows = (list(map(float, line.split())) for line in (self.folder / "calls.txt").read_text().splitlines())
        return [(tuple(row[:-1]), row[-1]) for row in rows]

    def journal(self):
        """Its whole lines."""
        path = self.out / "journal.jsonl"
        return path.read_bytes().split(b"\n")[:-1] if path.exists() else []

    def evaluations(self):
        """But for the failures that a later invocation has withdrawn, as they came just before a signal."""
        standing = []
        for entry in map(json.loads, self.journal()):
            if entry["type"] == "evaluation":
                standing.append(entry)
            elif retried := entry.get("retried"):
                standing = [each for each in standing if "failure" not in each or each["x"] not in retried]
        return standing

    def points(self):
        return list(map(run_of, self.evaluations()))

    def result(self):
        path = self.out / "result.json"
        return json.loads(path.read_text()) | {"seconds": 0} if path.exists() else None

    def survivors(self):
        return list(filter(is_alive, carriers(TAG, str(self.folder))))


def kill_at_random(run, rng):
    """Start the run and kill it: while it starts up and replays, or some evaluations in. None if it ended first."""
    goal = len(run.journal()) + rng.randint(1, 15)
    is_early = rng.random() < 0.25
    is_cold = is_early and rng.random() < 0.5
    process, signal = run.start(is_cold), rng.choice([SIGKILL, SIGTERM, SIGHUP])
    deadline = time.monotonic() + (rng.uniform(0, 2.5 if is_cold or run.uses_dask else 0.3) if is_early else PATIENCE)
    while process.is_alive() and len(run.journal()) < goal and time.monotonic() < deadline:
        time.sleep(0.01)
    time.sleep(rng.uniform(0, 0.03))
    # A batch system or a shutdown signals every process, and `kill` only one.
    others = [each for each in run.survivors() if each.pid != process.pid] if rng.random() < 0.5 else []
    if process.is_alive():
        os.kill(process.pid, signal)
    for other in others:
        with contextlib.suppress(psutil.Error):
            other.send_signal(signal)
    run.expect(process, 0, -signal, 128 + signal)
    return signal if process.exitcode else None


def check(folder, kind, keys, rng, most_kills):
    """Kill one run until it ends. Returns the signals, and how many evaluations were saved and how many repeated."""
    run, moments, signals = Run(folder / "killed", kind, keys), [], []
    try:
        while len(moments) < most_kills and (signal := kill_at_random(run, rng)):
            run.result()
            recorded = {run_of(entry) for entry in run.evaluations() if "failure" not in entry}
            moments.append((run.journal(), recorded, len(run.calls())))
            signals.append(signal.name)
        run.expect(run.start(), 0)
        deadline = time.monotonic() + 5  # the guard of a killed run gives its blackboxes a moment
        while run.survivors():
            assert time.monotonic() < deadline, f"processes are left: {run.survivors()}"
    finally:
        kill(run.survivors())
    journal, points, calls, result = run.journal(), run.points(), run.calls(), run.result()
    unused = calls.copy()
    for entry in run.evaluations():
        call = next((c for c in unused if c[0] == tuple(entry["x"]) and is_true(entry, c[1])), None)
        assert call is not None, f"a wrong value was saved: {entry}"
        unused.remove(call)
    for lines, recorded, paid in moments:
        assert journal[: len(lines)] == lines, "a journalled line was lost"
        assert kind == "noise" or recorded.isdisjoint(calls[paid:]), "a recorded point was paid for again"
    spent = sum(CHEAP if kind == "fidelity" and shift else 1 for _, shift in points)
    assert 0 <= result["evaluations"] - spent <= CHEAP, "the journal and the result disagree"
    assert kind == "noise" or len(set(points)) == len(points), "a point was saved twice"
    assert BUDGET <= spent < BUDGET + 1 or result["stop_reason"] == "converged", f"the budget was missed: {spent}"
    width = keys.get("workers", 1) * keys.get("block_size", 1)
    withdrawn = sum(len(json.loads(line).get("retried", ())) for line in journal)
    assert len(unused) - withdrawn <= len(moments) * width, "more was repeated than can have been in flight"
    left = {path.name for path in [*run.out.iterdir(), *(run.folder / "tmp").iterdir()]}
    assert left <= {"journal.jsonl", "result.json", "lock", "failures"}, f"files are left: {left}"
    if (
        kind not in ("noise", "cut")
        and not withdrawn
        and (keys.get("workers", 1) == 1 or keys.get("schedule") == "sync")
    ):
        whole = Run(folder / "whole", kind, keys)
        whole.expect(whole.start(), 0)
        assert (sorted(points), result) == (sorted(whole.points()), whole.result()), "it differs from a whole run"
    return signals, len(points), len(unused)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--algorithms", nargs="+", default=ALGORITHMS, choices=ALGORITHMS)
    parser.add_argument("--kinds", nargs="+", default=list(KINDS), choices=KINDS)
    parser.add_argument("--keep", type=Path, help="a folder for the runs that show a fault")
    options = parser.parse_args()
    for name in (
        "cli.main",
        "cli.running",
        "cli.sweeping",
        "core.portfolio.auto",
        "core.portfolio.fronts",
        "core.engine.noisy",
    ):
        import_module(f"dfopt.{name}")
    rng, totals = random.Random(options.seed), Counter()
    for number in itertools.count(options.seed):
        if totals["kills"] >= options.kills or totals["faults"] >= 10:
            break
        kind = options.kinds[number % len(options.kinds)]
        algorithm = rng.choice(["auto", "mads"] if kind == "front" else options.algorithms)
        keys = {"algorithm": algorithm, "seed": rng.randrange(100)} | SETUPS[number % len(SETUPS)]
        with tempfile.TemporaryDirectory(dir=options.keep) as parent:
            folder = Path(parent).absolute() / "runs"
            try:
                signals, saved, repeated = check(
                    folder, kind, keys, rng, min(KILLS_A_RUN, options.kills - totals["kills"])
                )
                totals.update(signals, runs=1, kills=len(signals), saved=saved, repeated=repeated)
                print(f"{len(signals)} kills, {repeated} repeated: {kind} {keys}", flush=True)
            except (AssertionError, json.JSONDecodeError) as fault:
                totals.update(runs=1, faults=1)
                print(f"FAULT in run {number}: {fault}: {kind} {keys}", flush=True)
                if options.keep:
                    folder.rename(options.keep / str(number))
    summary = "{kills} kills ({SIGKILL} KILL, {SIGTERM} TERM, {SIGHUP} HUP) in {runs} runs: {faults} faults; "
    print((summary + "{saved} values were true, and {repeated} evaluations were repeated").format_map(totals))
    sys.exit(totals["faults"] > 0)


if __name__ == "__main__":
    main()
