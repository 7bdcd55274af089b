"""What dfopt itself costs in a long run: time for each evaluation, memory, and the time to resume.

It runs the real command on Rosenbrock's function of 10 variables, computed by awk. Times are the processor time of
the dfopt process alone, so a loaded machine changes them little. The exit code is 1 if a target is missed.
"""

import argparse
import itertools
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

ROSENBROCK = """BEGIN {
    for (i = 1; i < ARGC - 1; i++) f += 100 * (ARGV[i + 1] - ARGV[i] ^ 2) ^ 2 + (1 - ARGV[i]) ^ 2
    printf "%.17g\\n", f
}"""
COMMAND = [shutil.which("awk"), ROSENBROCK]
START = [-1.2, 1.0] * 5
WINDOW = 2000
MAX_ADDED_MS, MAX_DRIFT, MAX_MEGABYTES = 1.0, 1.25, 200


def launch_ms(count=1000):
    """The processor time that any Python program spends on launching the blackbox and reading its answer."""
    began = time.process_time()
    for _ in range(count):
        subprocess.run([*COMMAND, *map(str, START)], capture_output=True, check=True)
    return (time.process_time() - began) / count * 1e3


def start(folder, algorithm, evaluations):
    keys = {"command": COMMAND, "x0": START, "algorithm": algorithm, "max_evaluations": evaluations}
    (folder / "run.yaml").write_text(json.dumps(keys | {"min_frame_size": 1e-14}))
    return subprocess.Popen([sys.executable, "-m", "dfopt", "run", folder / "run.yaml", "--quiet"])


def finish(process):
    """Wait for the command, and return its processor seconds and peak megabytes."""
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"dfopt exited with {process.returncode}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def follow(process, journal):
    """Samples of (evaluations, processor seconds) until the command ends."""
    watched, samples, count = psutil.Process(process.pid), [], -1
    while not journal.exists() and watched.status() != psutil.STATUS_ZOMBIE:
        time.sleep(0.01)
    with journal.open("rb") as lines:
        while watched.status() != psutil.STATUS_ZOMBIE:
            count += lines.read().count(b"\n")
            samples.append((count, sum(watched.cpu_times()[:2])))
            time.sleep(0.05)
    return samples


def ms_before(samples, mark):
    """Milliseconds an evaluation, in the window that ends at the mark."""
    first, *_, last = (sample for sample in samples if max(mark - WINDOW, 100) <= sample[0] < mark)
    return (last[1] - first[1]) / (last[0] - first[0]) * 1e3


def resume_cost(folder, journal, algorithm, evaluations):
    """Resume after a kill at that many evaluations, for one more."""
    (folder / "run.dfopt").mkdir(parents=True)
    with journal.open("rb") as whole, (folder / "run.dfopt/journal.jsonl").open("wb") as cut:
        cut.writelines(itertools.islice(whole, evaluations + 1))
    return finish(start(folder, algorithm, evaluations + 1))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, default=100_000, help="at least 4,000")
    parser.add_argument("--algorithm", default="mads")
    options = parser.parse_args()
    total = options.evaluations
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        journal, launch = folder / "run.dfopt/journal.jsonl", launch_ms()
        process = start(folder, options.algorithm, total)
        samples = follow(process, journal)
        _, megabytes = finish(process)
        launch = (launch + launch_ms()) / 2
        if (made := json.loads(journal.with_name("result.json").read_text())["evaluations"]) < total:
            sys.exit(f"the run converged after {made:,} evaluations. Ask for fewer.")

        print(f"A bare launch takes {launch:.2f} ms.\n\n| Evaluation | ms each | ms beyond the launch |\n|---|---|---|")
        costs = {mark: ms_before(samples, mark) for mark in sorted({2000, 10_000, 20_000, total}) if mark <= total}
        for mark, cost in costs.items():
            print(f"| {mark:,} | {cost:.2f} | {cost - launch:.2f} |")
        print(f"\nPeak memory is {megabytes:.0f} MB, and the journal takes {journal.stat().st_size / 1e6:.0f} MB.")

        print("\n| Resume after | Seconds | Peak MB |\n|---|---|---|")
        resumes = {}
        for count in (1, total // 10, total):
            resumes[count], peak = resume_cost(folder / str(count), journal, options.algorithm, count)
            megabytes = max(megabytes, peak)
            print(f"| {count:,} | {resumes[count]:.1f} | {peak:.0f} |")

    checks = {
        f"under {MAX_ADDED_MS:g} ms beyond the launch": max(costs.values()) - launch < MAX_ADDED_MS,
        "flat time for each evaluation": max(costs.values()) < MAX_DRIFT * costs[2000],
        f"under {MAX_MEGABYTES} MB": megabytes < MAX_MEGABYTES,
        "resume grows linearly": resumes[total] - resumes[1] < 1.5 * 10 * (resumes[total // 10] - resumes[1]),
    }
    print("", *(f"{'met' if is_met else 'MISSED'}: {target}" for target, is_met in checks.items()), sep="\n")
    sys.exit(not all(checks.values()))


if __name__ == "__main__":
    main()
