"""Tunes xz for speed under a limit on size, with and without cutting the runs that have lost.

The input is the first two megabytes of Python's own library. Without cutting, the same time is the objective, but a
wrapper prints it. Each answer is timed again afterwards, since the best of noisy times flatters.
"""

import argparse
import json
import statistics
import subprocess
import sysconfig
import tempfile
import time
from pathlib import Path

import dfopt

SIZE = 2_000_000
FILTER = "--lzma2=dict={{ kib }}KiB,mf={{ finder }},mode={{ mode }},nice={{ nice }},depth={{ depth }}"
COMPRESS = f"echo size = $(xz -T1 -c {FILTER} data | wc -c)"
TIMED = f"began=$(date +%s%N); {COMPRESS}; echo time = $(($(date +%s%N) - began))e-9"
VARIABLES = {
    "kib": {"values": [2**power for power in range(4, 13)], "start": 2048},
    "finder": {"choices": ["bt4", "bt3", "bt2", "hc4", "hc3"]},
    "mode": {"choices": ["normal", "fast"]},
    "nice": {"type": "integer", "lower": 4, "upper": 273, "start": 64},
    "depth": {"type": "integer", "lower": 1, "upper": 500, "start": 48, "scale": "log"},
}


def tune(folder, cuts, seed, budget):
    """The seconds that all runs took, and those that the answer takes."""
    outputs = [{"name": "time", "expr": "dfopt.seconds"} if cuts else {"name": "time"}]
    outputs.append({"name": "size", "max": 0.225 * SIZE})
    keys = {"command": ["sh", "-c", COMPRESS if cuts else TIMED], "variables": VARIABLES, "outputs": outputs}
    (folder / "xz.yaml").write_text(json.dumps(keys | {"max_evaluations": budget, "seed": seed}))
    result = dfopt.run(folder / "xz.yaml", fresh=True)
    command, times = COMPRESS, []
    for name, value in zip(result.names, result.x, strict=True):
        command = command.replace(f"{{{{ {name} }}}}", str(value))
    for _ in range(5):
        began = time.perf_counter()
        subprocess.run(["sh", "-c", command], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        times.append(time.perf_counter() - began)
    return sum(result.history["seconds"]), min(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--budget", type=int, default=60)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        sources = sorted(Path(sysconfig.get_path("stdlib")).glob("*.py"))
        Path(name, "data").write_bytes(b"".join(path.read_bytes() for path in sources)[:SIZE])
        for cuts in (False, True):
            spent, answers = zip(
                *(tune(Path(name), cuts, seed, options.budget) for seed in range(options.seeds)), strict=True
            )
            what = "with cutting" if cuts else "without"
            print(f"{what}: {statistics.mean(spent):.1f} s of runs; the answer takes {statistics.mean(answers):.3f} s")


if __name__ == "__main__":
    main()
