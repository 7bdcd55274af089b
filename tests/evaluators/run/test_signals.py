"""What a blackbox prints because of a signal is no answer, and what it had finished is one."""

import functools
import os
import signal
import time

import pytest

from dfopt.evaluators.store.entries import evaluations_of
from dfopt.evaluators.store.journal import read_journal

#: While `slow` exists it hangs, and meets SIGTERM as the first argument says.
SOLVER = """
trap "$1" TERM
if [ -e slow ]; then sleep 300 > /dev/null 2>&1 & echo $$ > pid; wait; fi
echo 3
"""
#: It answers two points of a block, and then hangs until it is signalled.
BLOCK = """
[ -z "$OUT" ] || exec > "$1.output"
trap 'echo -5; exit 0' TERM
for n in 1 2; do echo $n; done
sleep 300 > /dev/null 2>&1 & echo $$ > pid; wait
"""


@pytest.fixture
def params(params):
    return functools.partial(params, algorithm="mads")  # which starts sooner


@pytest.fixture
def solver(tmp_path, wait_for):
    return lambda: int(wait_for(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text()))


def saved(tmp_path):
    return [
        e.outcome.values or e.outcome.failure
        for e in evaluations_of(read_journal(tmp_path / "params.dfopt/journal.jsonl").entries)
    ]


@pytest.mark.parametrize("workers", [1, 2])
def test_a_value_printed_at_a_shared_signal_is_dropped(dfopt, blackbox, params, tmp_path, solver, workers):
    blackbox(SOLVER)
    (tmp_path / "slow").touch()
    run = dfopt.start("run", params(command=["./bb", "echo -5; exit 0"], x0=[0], workers=workers))
    pid = solver()
    run.terminate()
    os.kill(pid, signal.SIGTERM)
    assert run.wait(120) == 128 + signal.SIGTERM and saved(tmp_path) == []


def test_a_failure_just_before_the_signal_is_withdrawn(dfopt, blackbox, params, tmp_path, solver, wait_for):
    blackbox(SOLVER)
    (tmp_path / "slow").touch()
    run = dfopt.start("run", path := params(command=["./bb", "exit 1"], x0=[0], max_evaluations=2))
    pid = solver()
    time.sleep(2)  # the longer it has run, the longer before the signal its failure is in doubt
    os.kill(pid, signal.SIGTERM)
    wait_for(lambda: saved(tmp_path) == ["exit code 1"])
    run.terminate()
    run.wait(120)
    (tmp_path / "slow").unlink()
    result = dfopt.json("run", path)
    assert (result["x"], result["evaluations"], result["failed_evaluations"]) == ([0], 2, 0)


@pytest.mark.parametrize(
    ("keys", "is_shared"),
    [
        ({}, False),
        ({}, True),
        ({"output_file": "{{ dfopt.input }}.output", "env": {"OUT": 1}}, False),
        ({"backend": "dask"}, False),
    ],
    ids=["alone", "shared", "file", "dask"],
)
def test_a_block_keeps_what_it_had_finished(dfopt, blackbox, params, tmp_path, solver, keys, is_shared):
    blackbox(BLOCK)
    run = dfopt.start("run", params(input="file", x0=[[0], [1], [2], [3]], block_size=4, **keys))
    pid = solver()
    time.sleep(0.3)  # an answer at the very moment of a shared signal is in doubt
    run.terminate()
    if is_shared:
        os.kill(pid, signal.SIGTERM)
    run.wait(120)
    assert saved(tmp_path) == [(1,), (2,)]


def test_what_a_block_prints_at_its_timeout_is_dropped(dfopt, blackbox, params, tmp_path):
    blackbox(BLOCK.replace("for n", '[ "$(wc -l < "$1")" -gt 1 ] || { echo 7; exit; }\nfor n'))
    dfopt("run", params(input="file", x0=[[0], [1], [2], [3]], block_size=4, timeout=0.4, max_evaluations=4), code=0)
    assert (-5,) not in saved(tmp_path) and saved(tmp_path)[2:] == [(7,), (7,)]
