"""Runs 256 Dask seats on three hosts, cuts one host off in mid-run, and brings it back.

The hosts are network namespaces of this machine, each with a name of its own, joined by a bridge in a namespace that
the script makes for itself. So nothing touches the machine's own network. It needs root, or user namespaces, and the
programs ip, unshare and nsenter.

It checks that every value is true, that the budget is met, and that only runs on the cut host were paid for twice.
Seats count as busy or idle from when all have begun until the last point is handed out. Those of the cut host do not
count from the cut until its first run afterwards.
"""

import argparse
import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

SEATS = {"host1": 86, "host2": 85, "host3": 85}
CUT_HOST, SCHEDULER = "host3", "tcp://10.77.0.1:8786"
BLACKBOX = """#!/bin/sh
echo "$HOST_NAME $(date +%s.%N) $*" >> calls.txt
sleep {seconds}
echo "$@" | awk '{{ for (i = 1; i <= NF; i++) f += ($i - i / 4) ^ 2 + 1 - cos(5 * $i); printf "%.17g\\n", f }}'
"""
UNPROFILED = {"DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False"}
DASK = [sys.executable, "-m", "dask"]


def ip(*words, host=None):
    subprocess.run([*(enter(host) if host else ()), "ip", *words], check=True)


def enter(host):
    return ["nsenter", "--target", str(host.pid), "--net", "--uts"]


def start(stack, words, **options):
    process = subprocess.Popen(
        words, start_new_session=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options
    )

    def end():
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    stack.callback(end)
    return process


def make_host(stack, number, name, folder):
    host = start(stack, ["unshare", "--net", "--uts", "sleep", "infinity"])
    while os.readlink(f"/proc/{host.pid}/ns/uts") == os.readlink("/proc/self/ns/uts"):  # noqa: PTH115
        time.sleep(0.01)
    ip("link", "add", name, "type", "veth", "peer", "name", "eth0", "netns", str(host.pid))
    ip("link", "set", name, "master", "lan", "up")
    ip("address", "add", f"10.77.0.{number}/24", "dev", "eth0", host=host)
    for device in ("lo", "eth0"):
        ip("link", "set", device, "up", host=host)
    worker = [*DASK, "worker", SCHEDULER, "--nthreads", str(SEATS[name]), "--no-nanny", "--no-dashboard"]
    # A worker that has lost its scheduler ends, and a site would start another.
    loop = f'hostname {name}; while :; do "$@" --host 10.77.0.{number} --local-directory {folder}; done'
    start(stack, [*enter(host), "sh", "-c", loop, "sh", *worker], env=os.environ | UNPROFILED | {"HOST_NAME": name})


def calls_in(folder):
    """The host, the time and the point of each run that began."""
    lines = (folder / "calls.txt").read_text().splitlines()
    return [(host, float(when), tuple(map(float, x))) for host, when, *x in map(str.split, lines)]


def wait_until(condition, run):
    while not condition():
        assert run.poll() is None, "the run ended too soon"
        time.sleep(0.5)


def experiment(folder, options):
    """When the host was cut off, and when it came back."""
    (folder / "bb").write_text(BLACKBOX.format(seconds=options.seconds))
    (folder / "bb").chmod(0o755)
    (folder / "calls.txt").touch()
    keys = {"command": "./bb", "x0": [3] * 8, "lower": -5, "upper": 5, "max_evaluations": options.budget}
    (folder / "run.yaml").write_text(json.dumps(keys | {"scheduler": SCHEDULER, "algorithm": options.algorithm}))
    with contextlib.ExitStack() as stack:
        ip("link", "add", "lan", "type", "bridge")
        ip("address", "add", "10.77.0.1/24", "dev", "lan")
        for device in ("lo", "lan"):
            ip("link", "set", device, "up")
        start(stack, [*DASK, "scheduler", "--host", "10.77.0.1", "--port", "8786", "--no-dashboard"])
        for number, name in enumerate(SEATS, 2):
            make_host(stack, number, name, folder)
        run = subprocess.Popen([sys.executable, "-m", "dfopt", "run", "run.yaml", "--quiet"], cwd=folder)
        stack.callback(run.kill)
        wait_until(lambda: len(calls_in(folder)) > 4 * sum(SEATS.values()), run)
        ip("link", "set", CUT_HOST, "down")
        cut = time.time()
        wait_until(lambda: time.time() > cut + options.outage, run)
        ip("link", "set", CUT_HOST, "up")
        back = time.time()
        assert run.wait() == 0
    return cut, back


def judge(folder, options, cut, back):
    entries = map(json.loads, (folder / "run.dfopt" / "journal.jsonl").read_text().splitlines())
    saved, calls = [entry for entry in entries if entry["type"] == "evaluation"], calls_in(folder)
    assert len({tuple(entry["x"]) for entry in saved}) == len(saved) == options.budget, "the budget was missed"
    assert not any("failure" in entry for entry in saved), "an evaluation failed"
    assert {x for _, _, x in calls} == {tuple(entry["x"]) for entry in saved}, "a run was lost"
    counts, firsts = Counter(x for _, _, x in calls), {x: (host, when) for host, when, x in reversed(calls)}
    twice = [firsts[x] for x, count in counts.items() if count > 1]
    assert all(host == CUT_HOST and when < back for host, when in twice), "another host's run was paid for twice"
    assert len(calls) - len(saved) <= SEATS[CUT_HOST], "more was repeated than that host can have been running"
    returned = min((when for host, when, _ in calls if host == CUT_HOST and when > back), default=None)
    assert returned is not None, "the host never came back"
    first = max(sorted(when for host, when, _ in calls if host == name)[seats - 1] for name, seats in SEATS.items())
    last = max(when for _, when in firsts.values())
    spans = ((entry["started"], entry["started"] + entry["seconds"]) for entry in saved)
    busy = sum(max(min(end, last) - max(begin, first), 0) for begin, end in spans)
    busy += sum(max(cut - when, 0) for _, when in twice)
    offered = sum(SEATS.values()) * (last - first) - SEATS[CUT_HOST] * (min(returned, last) - cut)
    print(f"{len(saved):,} evaluations, none lost; {len(twice)} paid for twice, all on the cut host")
    print(f"it was back at work {returned - back:.0f} s after its link; the seats were {busy / offered:.1%} busy")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--budget", type=int, default=4500)
    parser.add_argument("--seconds", type=float, default=5, help="that an evaluation takes")
    parser.add_argument("--outage", type=float, default=45, help="seconds for which the host is cut off")
    parser.add_argument("--algorithm", default="auto")
    parser.add_argument("--inside", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if not options.inside:
        as_root = [] if os.geteuid() == 0 else ["--map-root-user"]
        os.execvp("unshare", ["unshare", *as_root, "--net", sys.executable, *sys.argv, "--inside"])
    with tempfile.TemporaryDirectory() as name:
        judge(Path(name), options, *experiment(Path(name), options))


if __name__ == "__main__":
    main()
