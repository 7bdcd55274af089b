"""Keeps runs as DIR/SUITE/SOLVER.jsonl, a line for each, and makes those that are missing."""

from __future__ import annotations

import json
import math
import multiprocessing
from collections import Counter
from collections.abc import Iterable
from functools import cache, partial
from pathlib import Path

from harness.meter import Meter
from harness.problems import SUITES, Problem
from harness.solvers import run

DEFAULT_FOLDER = Path("build/benchmark")


@cache
def problems_of(suite: str) -> dict[str, Problem]:
    return {problem.name: problem for problem in SUITES[suite]()}


def read(path: Path, suite: str) -> list[dict]:
    """The stored runs, once it is sure that they are of this suite. A line that a kill tore is dropped."""
    runs = [json.loads(line) for line in path.read_text().split("\n")[:-1]] if path.exists() else []
    for stored in runs:
        name = stored["problem"]
        if name not in problems_of(suite) or not _begins_alike(stored, _at_start(suite, name)):
            raise SystemExit(f"{path} holds a run of another problem than {suite}'s {name}. Delete the file.")
    return runs


def whole_seeds(runs: list[dict], suite: str) -> list[dict]:
    """The runs of those seeds that have been through every problem. Only they can be scored."""
    counts = Counter(stored["seed"] for stored in runs)
    return [stored for stored in runs if counts[stored["seed"]] == len(problems_of(suite))]


def complete(path: Path, suite: str, solver: str, seeds: Iterable[int], jobs: int, **options: object) -> list[dict]:
    """A run of each problem with each seed. Each is stored as it ends, so nothing is lost if the script is stopped."""
    runs = read(path, suite)
    known = {(stored["problem"], stored["seed"]) for stored in runs}
    if missing := [(name, seed) for seed in seeds for name in problems_of(suite) if (name, seed) not in known]:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a") as file, multiprocessing.Pool(jobs) as pool:
            file.truncate(path.read_bytes().rfind(b"\n") + 1)
            for made in pool.imap(partial(_run, path, suite, solver, options), missing):
                print(json.dumps(made), file=file, flush=True)
                runs.append(made)
    return runs


def evaluations_file(path: Path, name: str, seed: int) -> Path:
    """Where all evaluations of one of dfopt's runs in `path` are kept."""
    return path.with_suffix("") / f"{name.replace('/', ' ')} {seed}.npy"


def _run(path: Path, suite: str, solver: str, options: dict[str, object], job: tuple[str, int]) -> dict:
    name, seed = job
    save_as = evaluations_file(path, name, seed) if solver == "dfopt" else None
    return run(solver, problems_of(suite)[name], seed, save_as, **options)


@cache
def _at_start(suite: str, name: str) -> list[float]:
    """The start's value, if it counts as an improvement."""
    meter = Meter(problems_of(suite)[name])
    meter(meter.problem.x0)
    return [f for _, f in meter.improvements]


def _begins_alike(stored: dict, expected: list[float]) -> bool:
    at_start = [f for count, f in stored["improvements"] if count == 1]
    return len(at_start) == len(expected) and all(map(math.isclose, at_start, expected))
