"""Commands on several local workers."""

import resource
from collections import Counter
from functools import partial

import pytest


def calls(tmp_path):
    path = tmp_path / "calls.txt"
    return path.read_text().splitlines() if path.exists() else []


def test_one_bad_point_fails_alone_whether_it_spoils_its_line_or_kills_its_block(dfopt, blackbox, params, tmp_path):
    blackbox("""
        cat "$1" >> calls.txt
        awk '$1 > 1 { exit 1 } $2 > 1 { print "nan"; next } { print $1 ^ 2 + $2 ^ 2 }' "$1"
    """)
    keys = {"input": "file", "workers": 2, "block_size": 4, "max_evaluations": 32}
    result = dfopt.json("run", params(x0=[1, 1], algorithm="mads", **keys))
    points = {tuple(map(float, line.split())) for line in calls(tmp_path)}
    assert any(first > 1 for first, _ in points)
    assert any(first <= 1 < second for first, second in points)
    assert result["evaluations"] == len(points) == 32
    assert result["failed_evaluations"] == sum(max(point) > 1 for point in points)


@pytest.mark.parametrize("schedule", ["async", "sync"])
def test_a_kill_repeats_only_what_was_running(schedule, dfopt, blackbox, params, tmp_path, wait_for):
    blackbox("""
        echo "$@" >> calls.txt
        if [ -e hold ] && [ $(wc -l < calls.txt) -gt 17 ]; then touch held; sleep 300; fi
        exec awk -v x=$1 -v y=$2 'BEGIN { printf "%.17g\\n", (x - 3) ^ 2 + (y + x) ^ 2 }'
    """)
    keys = {"poll": "onion", "intensification": "linear", "workers": 3, "block_size": 2, "max_evaluations": 40}
    path = params(x0=[1, 1], algorithm="mads", schedule=schedule, **keys)
    (tmp_path / "hold").touch()
    run = dfopt.start("run", path)
    wait_for((tmp_path / "held").exists)
    run.kill()
    run.wait()
    (tmp_path / "hold").unlink()
    assert dfopt.json("run", path)["evaluations"] == 40
    counts = Counter(calls(tmp_path))
    assert counts.total() - 40 <= 2 * 3  # each worker's running point, and one on its way to the journal
    if schedule == "sync":
        (tmp_path / "calls.txt").unlink()
        dfopt("run", path, "--fresh", code=0)
        assert set(calls(tmp_path)) == set(counts)


def test_the_limit_on_open_files_is_raised_or_named(dfopt, sphere, params):
    path = params(x0=[0, 0], algorithm="mads", workers=24, max_evaluations=24)
    limit = partial(resource.setrlimit, resource.RLIMIT_NOFILE)
    refused = dfopt("run", path, code=2, preexec_fn=partial(limit, (40, 80)))
    assert "24 workers may need" in refused.stderr
    assert "allows 80" in refused.stderr
    assert dfopt.json("run", path, preexec_fn=partial(limit, (40, 400)))["failed_evaluations"] == 0
