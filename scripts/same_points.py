"""Check that this checkout proposes the same points as another, seed for seed.

    python scripts/same_points.py main          # a git revision, or the path of another checkout
    python scripts/same_points.py --record      # print the installed dfopt's checksums

Every algorithm runs on every kind of problem that it takes. Run it after a change that is meant to change no result.
"""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import math
import subprocess
import sys
import tempfile
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
ALGORITHMS = ("auto", "mads", "gps", "cs", "gss", "imfil", "es", "trust-region", "nelder-mead")
VARIANTS = {
    "searches": {"algorithm": "mads", "searches": ["model", "speculative", "nelder-mead", "es", "vns"]},
    "random": {"algorithm": "gss", "directions": "random"},
    "surrogate": {"algorithm": "mads", "searches": ["surrogate"], "surrogate_evaluations": 20},
    "es-model": {"algorithm": "es", "searches": ["model"]},
}
BOX = {"x0": [-1.2, 1.0, 0.5], "bounds": [(-2, 2), (-1, 3), (0, 4)]}
MIXED = {
    "a": {"start": 0.5, "lower": -2, "upper": 2},
    "n": {"type": "integer", "start": 7, "lower": 0, "upper": 20},
}
TIMES = np.linspace(0, 2, 8)


def valley(x: Any) -> float:
    return float(10 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2 + (x[2] - 1) ** 2)


def two_objectives(x: Any) -> tuple[float, ...]:
    return valley(x), float(((x - [0, 2, 3]) ** 2).sum()), float(x.sum() - 4)


def noisy(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    rng = np.random.default_rng(0)
    return lambda x: (function(x) + 0.3 * rng.standard_normal(), [x.sum() - 2.5 + 0.1 * rng.standard_normal()])


def problems() -> dict[str, tuple[Callable[[Any], Any], dict[str, Any]]]:
    return {
        "bounds": (valley, BOX),
        "careless": (lambda x: valley(x * [1e-4, 1, 1e3]), {"x0": [0, 0, 0]}),
        "kinks": (lambda x: float(np.abs(x - x[::-1] ** 2 + [1, 0, 2]).max()), BOX | {"max_evaluations": 250}),
        "constraints": (lambda x: (valley(x), [x @ x - 1.5, x[0] - 0.5]), BOX | {"outputs": ["obj", "pb", "eb"]}),
        "clipped": (lambda x: (valley(x), [max(x @ x - 2.8, 0), float(x[0] > 0.4)]), BOX),
        "linear": (valley, BOX | {"linear_constraints": {"A": [[1, 1, 1]], "upper": [2]}}),
        "integers": (lambda x: (x[0] - x[1] / 9) ** 2 + abs(x[1] - 12), {"variables": MIXED}),
        "choices": (
            lambda x: (x[0] - len(x[2]) / 4) ** 2 + abs(x[1] - 3 * len(x[2])) + len(x[2]),
            {"variables": MIXED | {"wood": {"choices": ["beech", "oak", "pine"]}}},
        ),
        "failures": (lambda x: math.nan if x[0] > 0.6 else 1e20 if x[1] > 2 else valley(x), BOX),
        "keep-away": (lambda x: math.nan if x[0] > 0.2 else valley(x), BOX | {"keep_away": {"distance": 0.2}}),
        "residuals": (
            lambda x: x[0] * np.exp(-x[1] * TIMES) + x[2] - np.cos(TIMES),
            BOX | {"outputs": ["residual"] * len(TIMES)},
        ),
        "front": (two_objectives, BOX | {"outputs": ["obj", "obj", "pb"]}),
        "noise": (noisy(valley), BOX | {"stochastic": True}),
    }


def points_of(function: Callable[[Any], Any], workers: int, options: dict[str, Any]) -> str:
    """With several workers, the points are told out of order."""
    import dfopt

    surrogate = (lambda x: function(x * 1.0)) if options.get("searches") == ["surrogate"] else None
    try:
        optimizer = dfopt.Optimizer(**{"max_evaluations": 80} | options, workers=workers, surrogate=surrogate)
    except ValueError:
        return "refused"
    pending, checksum = deque[Any](), 0
    while not optimizer.done:
        while len(pending) < workers and (x := optimizer.ask()) is not None:
            pending.append(x)
            checksum = zlib.crc32(repr(x.tolist()).encode(), checksum)
        pending.rotate(-(checksum % 2))
        optimizer.tell(x := pending.popleft(), function(x))
    result = optimizer.result
    answer = repr((result.x.tolist(), np.round(result.fun, 9).tolist(), len(result.front or ())))
    return f"{result.nfev} points {checksum:08x}, answer {zlib.crc32(answer.encode()):08x}"


def record() -> Iterator[str]:
    for method, settings in ({name: {"algorithm": name} for name in ALGORITHMS} | VARIANTS).items():
        for workers in (1, 5):
            for name, (function, options) in problems().items():
                if method != "surrogate" or name in ("bounds", "constraints"):
                    points = points_of(function, workers, options | settings | {"seed": workers})
                    yield f"{method} on {name}, {workers} at once: {points}"


def record_of(checkout: Path, site: Path) -> list[str]:
    """Runs this script with that checkout in place of the installed package."""
    (site / "dfopt").mkdir(parents=True)
    for path in [*(checkout / "api").iterdir(), *(checkout / name for name in ("cli", "core", "evaluators"))]:
        (site / "dfopt" / path.name).symlink_to(path.resolve())
    environment = os.environ | {"PYTHONPATH": str(site)}
    return subprocess.check_output([sys.executable, __file__, "--record"], env=environment, text=True).splitlines()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("other", nargs="?", default="HEAD")
    parser.add_argument("--record", action="store_true")
    args = parser.parse_args()
    if args.record:
        print(*record(), sep="\n")
        return
    with tempfile.TemporaryDirectory() as folder:
        if not (other := Path(args.other)).joinpath("core").is_dir():
            (other := Path(folder, "other")).mkdir()
            archive = subprocess.check_output(["git", "archive", args.other], cwd=ROOT)
            subprocess.run(["tar", "-x", "-C", other], input=archive, check=True)
        theirs, ours = record_of(other, Path(folder, "theirs")), record_of(ROOT, Path(folder, "ours"))
    changed = [f"- {old}\n+ {new}" for old, new in zip(theirs, ours, strict=True) if old != new]
    print(*changed, f"{len(changed)} of {len(ours)} runs differ.", sep="\n")
    sys.exit(bool(changed))


if __name__ == "__main__":
    main()
