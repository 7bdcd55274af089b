"""Takes runs through the faults of a real SLURM, and checks that no finished evaluation is lost or paid for twice.

It drains the node that you name and takes it down, so use a test cluster of that one node, as its administrator.
"""

import argparse
import json
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import psutil

SECONDS = 3  # of an evaluation
#: An evaluation that ends this close to a fault is still on its way to the journal.
IN_TRANSIT = 0.5
SIMULATOR = f"""#!/bin/sh
[ "${{SLURM_PROCID:-0}}${{OMPI_COMM_WORLD_RANK:-0}}" = 00 ] || exec sleep {SECONDS}
echo "start $(date +%s.%N) $*" >> ledger.txt
sleep {SECONDS}
awk 'BEGIN {{ for (i = 1; i < ARGC; i++) f += i * (ARGV[i] - 1) ^ 2; printf "%.17g\\n", f }}' "$@"
echo "end $(date +%s.%N) $*" >> ledger.txt
"""
FUNCTION = f"""
import json, sys, time, dfopt

def simulate(x, ledger=sys.argv[1] + "/ledger.txt"):
    for event, seconds in (("start", {SECONDS}), ("end", 0)):
        with open(ledger, "a") as file:
            print(event, time.time(), *x.tolist(), file=file)
        time.sleep(seconds)
    return sum(i * (v - 1) ** 2 for i, v in enumerate(x.tolist(), 1))

cluster = json.loads(sys.argv[2])
dfopt.minimize(simulate, [0] * 8, algorithm="mads", max_evaluations=24, out="params.dfopt", cluster=cluster)
"""
DFOPT = [sys.executable, "-m", "dfopt"]
CLUSTER = {"type": "slurm", "jobs": 2, "cores": 2, "memory": "1GB", "walltime": "1m", "options": {"interface": "lo"}}


def call(*words, **options):
    return subprocess.run(list(map(str, words)), check=True, capture_output=True, text=True, **options).stdout


def jobs(states="PD,R,CG,CF"):
    return call("squeue", "--me", "--noheader", "--format=%i", f"--states={states}").split()


def until(condition, what, seconds=300):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}:\n{call('squeue', '--states=all')}"
        time.sleep(0.25)
    return value


class Run:
    def __init__(self, folder, **keys):
        self.folder, self.faults, self.process = folder, [], None
        folder.mkdir()
        (folder / "sim").write_text(SIMULATOR)
        (folder / "sim").chmod(0o755)
        (folder / "ledger.txt").touch()
        (folder / "params.yaml").write_text(json.dumps({"command": "./sim", "x0": [0] * 8, "algorithm": "mads"} | keys))

    def start(self, command=(*DFOPT, "run", "params.yaml")):
        with (self.folder / "log.txt").open("a") as log:
            self.process = subprocess.Popen(command, cwd=self.folder, stdout=log, stderr=log)

    def fault(self, what):
        print(f"{time.strftime('%T')} {len(self.saved()):4} saved; {what}", flush=True)
        self.faults.append(time.time())

    def ledger(self, event):
        lines = (line.split() for line in (self.folder / "ledger.txt").read_text().splitlines())
        return [(tuple(map(float, x)), float(when)) for kind, when, *x in lines if kind == event]

    def saved(self):
        path = self.folder / "params.dfopt/journal.jsonl"
        entries = map(json.loads, path.read_bytes().split(b"\n")[:-1] if path.exists() else [])
        return [entry for entry in entries if entry["type"] == "evaluation"]

    def status(self):
        return json.loads(call(*DFOPT, "status", "params.yaml", "--json", cwd=self.folder))

    def goes_on(self, evaluations=8):
        goal = len(self.saved()) + evaluations
        until(lambda: len(self.saved()) >= goal or (self.process and self.process.poll() is not None), "progress")
        assert len(self.saved()) >= goal, "the run has ended"

    def cut_since(self, moment):
        """The evaluations that were begun after it, and that should have ended by now."""
        ended = {x for x, when in self.ledger("end") if when > moment}
        return [x for x, when in self.ledger("start") if moment < when < time.time() - 3 * SECONDS and x not in ended]

    def audit(self):
        until(lambda: not jobs(), "an empty queue", 60)
        saved, starts = self.saved(), Counter(x for x, _ in self.ledger("start"))
        assert not (failed := [entry for entry in saved if "failure" in entry]), f"a point was blamed: {failed[0]}"
        for entry in saved:
            true = sum(i * (v - 1) ** 2 for i, v in enumerate(entry["x"], 1))
            assert abs(entry["values"][0] - true) <= 1e-12 * true, f"a wrong value was saved: {entry}"
        began = {tuple(entry["x"]): entry["started"] for entry in saved}
        assert len(began) == len(saved), "a point was saved twice"
        assert all(when < began.get(x, when) + SECONDS for x, when in self.ledger("start")), "a saved point ran again"
        lost = [when for x, when in self.ledger("end") if when < began.get(x, when + 1)]
        late = [when for when in lost if any(when - IN_TRANSIT < fault < when + IN_TRANSIT for fault in self.faults)]
        assert lost == late, f"{len(lost) - len(late)} finished evaluations were lost"
        cut = starts.total() - len(saved)
        print(f"passed: {len(saved)} saved; {cut} cut by a fault, {len(late)} of them as they ended\n")


def week(folder, node):
    run = Run(folder, cluster=CLUSTER)
    run.start()
    run.goes_on()
    for chosen in (slice(1), slice(None)):
        run.fault(f"scancel {' '.join(victims := jobs('R')[chosen])}")
        call("scancel", *victims)
        run.goes_on()

    moment, first, lost = time.time(), set(jobs()), run.status()["jobs"]["lost"]
    print("waiting for two generations of walltimes", flush=True)
    until(lambda: time.time() > moment + 130, "two walltimes")
    assert first.isdisjoint(jobs()) and run.status()["jobs"]["lost"] == lost, "a job ran into its walltime"
    assert not run.cut_since(moment), "a walltime cut an evaluation"
    busy = sum(moment < when < moment + 130 for _, when in run.ledger("end")) * SECONDS / (130 * 4)
    print(f"none was cut, and the four seats were {busy:.0%} busy", flush=True)

    run.fault("drain the node")
    call("scontrol", "update", f"NodeName={node}", "State=DRAIN", "Reason=test")
    until(lambda: not jobs("R"), "the jobs to end")
    assert (counts := run.status()["jobs"])["queued"] == 2 and not counts["running"], counts
    call("scontrol", "update", f"NodeName={node}", "State=RESUME")
    run.goes_on()
    run.fault("take the node down")
    call("scontrol", "update", f"NodeName={node}", "State=DOWN", "Reason=test")
    time.sleep(5)
    call("scontrol", "update", f"NodeName={node}", "State=RESUME")
    run.goes_on()

    run.fault("SIGKILL dfopt")
    run.process.kill()
    until(lambda: not jobs(), "the jobs of a killed run to be cancelled", 60)
    run.start()
    run.goes_on()
    call("scontrol", "update", f"NodeName={node}", "State=DRAIN", "Reason=test")
    run.fault("scancel all, and SIGKILL dfopt with its helpers while their successors are queued")
    call("scancel", *jobs())
    until(lambda: len(jobs("PD")) == 2 == run.status()["jobs"]["queued"] and not jobs("R,CG"), "queued jobs")
    for process in [*psutil.Process(run.process.pid).children(), run.process]:
        process.kill()
    orphans = set(jobs())
    run.start()
    until(lambda: orphans.isdisjoint(jobs()), "the resume to cancel the jobs that were left")
    call("scontrol", "update", f"NodeName={node}", "State=RESUME")
    run.goes_on()
    run.fault("SIGTERM dfopt")
    run.process.terminate()
    assert run.process.wait(60) == 128 + signal.SIGTERM
    run.audit()


def outlasting(folder, _):
    """One point hangs, and there is no timeout. The walltime cuts it in an old job, and again in a new one."""
    run = Run(folder, cluster=CLUSTER, max_evaluations=1000)
    hang = '[ "$(wc -l < ledger.txt)" -lt 50 ] || [ -e hung ] || echo "$*" > hung\n'
    hang += '[ "$*" != "$(cat hung)" ] || sleep 999\n'
    (folder / "sim").write_text(SIMULATOR.replace("\n", "\n" + hang, 1))
    run.start()
    failure = until(lambda: [entry for entry in run.saved() if "failure" in entry], "the point to fail", 400)
    run.goes_on()
    call(*DFOPT, "stop", "--wait", "params.yaml", cwd=folder)
    assert [entry["failure"] for entry in run.saved() if "failure" in entry] == ["timeout"], failure
    assert jobs("TO"), "no job reached its walltime"
    until(lambda: not jobs(), "an empty queue", 60)
    print(f"passed: {failure[0]['detail']}, and the run went on\n")


def processes(folder, _):
    run = Run(folder)
    run.start([sys.executable, "-c", FUNCTION, folder, json.dumps(CLUSTER | {"jobs": 1, "walltime": "10m"})])
    run.goes_on(6)
    run.fault("scancel a job of two worker processes")
    call("scancel", *jobs())
    assert run.process.wait(300) == 0 and len(run.saved()) == 24
    run.audit()


def allocation(folder, _, launcher="srun --exact --ntasks=2"):
    """The manual's recipe, with its sizes scaled down."""
    run = Run(folder, command=f"{launcher} ./sim", workers=2, max_evaluations=70)
    recipe = re.search(
        r"(?s)```sh\n(#!.*?)```", (Path(__file__).parent.parent / "docs/recipes/clusters.md").read_text()
    )[1]
    for large, small in (("=32", "=4"), ("24:00:00", "3:00"), ("@600", "@120"), ("480", "30")):
        recipe = recipe.replace(large, small)
    (folder / "job.sh").write_text(recipe.replace("dfopt ", " ".join(DFOPT) + " "))
    job = call("sbatch", "--parsable", "job.sh", cwd=folder).strip()
    run.goes_on(6)
    run.fault("requeue the job without warning")
    call("scontrol", "requeue", job)
    moments = []
    while until(lambda: (jobs("PD") and not jobs("CG")) or not jobs(), "the job's end") and jobs():
        time.sleep(5)  # SLURM would wait two minutes, for the job's old credentials to expire
        call("scontrol", "update", f"JobId={job}", "StartTime=now")
        moments.append(time.time())
        until(lambda: not jobs("PD"), "the job to start again")
    assert len(moments) >= 2, "it never queued itself again"
    assert len(run.saved()) == 70 and not run.cut_since(moments[0])
    run.audit()


def mpirun(folder, node):
    allocation(folder, node, "mpirun --allow-run-as-root --mca oob_tcp_if_include lo --bind-to none -n 2")


def main():
    stories = {story.__name__: story for story in (week, outlasting, processes, allocation, mpirun)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("node")
    parser.add_argument("--only", nargs="+", choices=stories, default=list(stories))
    parser.add_argument("--keep", type=Path, help="a folder for the runs, to read their logs afterwards")
    options = parser.parse_args()
    if call("sinfo", "--noheader", "--format=%N").split() != [options.node] or jobs():
        sys.exit("This needs a cluster of that one node, on which you have no jobs.")
    with tempfile.TemporaryDirectory() as folder:
        for name in options.only:
            print(f"== {name}", flush=True)
            try:
                stories[name]((options.keep or Path(folder)).absolute() / name, options.node)
            finally:
                for child in psutil.Process().children():
                    child.terminate()


if __name__ == "__main__":
    main()
