"""What a field of 225 × 225 × 70 cells costs dfopt, in each format, with a blackbox that does not read it.

The time is that of dfopt's own process, which here is also the worker. Starting up is left out: two runs of different
lengths are compared. The generation has 512 points, all of which wait.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

BUDGETS = {"npy": (5, 105), "float32": (5, 105), "float64": (5, 105), "text": (2, 6)}


def usage(form: str, budget: int) -> tuple[float, float]:
    """Processor seconds, and the most memory in MB."""
    with tempfile.TemporaryDirectory() as folder:
        keys = {"command": ["sh", "-c", "echo $DFOPT_EVALUATION"], "input": "file", "lower": 1500, "upper": 4500}
        keys |= {"field": {"shape": [225, 225, 70], "coarse": [8, 8, 5], "format": form}, "max_evaluations": budget}
        keys |= {"algorithm": "es", "es_variant": "max/max", "population": 512, "workers": 2}
        (file := Path(folder, "params.yaml")).write_text(json.dumps(keys))
        _, status, used = os.wait4(subprocess.Popen([sys.executable, "-m", "dfopt", "run", "--quiet", file]).pid, 0)
        assert status == 0
    return used.ru_utime + used.ru_stime, used.ru_maxrss / 1024


def main() -> None:
    for form, (few, many) in BUDGETS.items():
        (before, small), (after, large) = usage(form, few), usage(form, many)
        seconds = (after - before) / (many - few)
        print(f"{form}: {seconds:.3f} s an evaluation; {small:.0f} MB after {few}, and {large:.0f} MB after {many}")


if __name__ == "__main__":
    main()
