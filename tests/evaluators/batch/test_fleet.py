"""The fleet against stand-ins for SLURM's commands. The tests play the scheduler, and say which workers it has."""

import asyncio
import math

import pytest

from dfopt.evaluators.batch import fleet as module
from dfopt.evaluators.batch.fleet import Fleet, JobPlan
from dfopt.evaluators.batch.job import BatchJob
from dfopt.evaluators.batch.seats import Seats, Worker
from dfopt.evaluators.errors import RunError


class Site:
    """Each job is a file that holds its line of the listing."""

    def __init__(self, directory):
        self.directory, self.queue = directory, directory / "queue"
        self.queue.mkdir()

    def set(self, number, state, left="10:00:00"):
        (self.directory / "draft").write_text(f"{number}|{state}|{left}|None|dfopt\n")
        (self.directory / "draft").replace(self.queue / str(number))

    def lines(self, name):
        return path.read_text().split() if (path := self.directory / name).exists() else []

    def play(self, story, count=1, processes=1, durations=()):
        plan = JobPlan("slurm", "dfopt", str, count, processes, 36_000, math.inf, self.directory, 60, None, None)
        fleet = Fleet(plan, durations)

        async def main():
            running = asyncio.create_task(fleet.run())

            async def until(condition):
                while not condition():
                    await asyncio.wait([running], timeout=0.01)
                    assert not running.done() or running.result()

            await asyncio.wait_for(story(fleet, until), 120)
            fleet.is_winding_down = True
            await running

        try:
            asyncio.run(main())
        finally:
            fleet.close()
        assert set(self.lines("cancelled")) == set(self.lines("submitted"))


@pytest.fixture
def site(batch_commands, tmp_path, monkeypatch):
    for name in ("TICK", "SHORTEST_POLL", "LONGEST_POLL", "FIRST_PAUSE", "UNLISTED", "PAUSE_ONCE_REFUSED"):
        monkeypatch.setattr(module, name, 0.01)
    batch_commands(
        sbatch="""
            [ ! -e full ] || { echo QOSMaxSubmitJobPerUserLimit >&2; exit 1; }
            n=$(($(cat submitted 2>/dev/null | wc -l) + 1))
            echo "$n|$(cat fate 2>/dev/null || echo PENDING)|10:00:00|Priority|dfopt" > queue/$n
            echo "module: not found" > slurm-$n.out
            echo $n | tee -a submitted
        """,
        squeue="[ ! -e down ] || exit 1; cat queue/* 2>/dev/null; true",
        scancel='echo "$@" >> cancelled',
    )
    return Site(tmp_path)


@pytest.mark.parametrize("end", ["FAILED", None])
def test_a_job_that_ends_before_its_worker_joins_is_replaced(site, end):
    async def story(fleet, until):
        await until(lambda: fleet.counts == (2, 0, 0, "Priority"))
        site.set(1, end) if end else (site.queue / "1").unlink()
        await until(lambda: fleet.counts == (2, 0, 1, "Priority"))
        assert "job 1 has ended before its worker joined" in fleet.warnings[0]
        fleet.see_workers({"late": ("dfopt1", 1)})
        assert (await fleet.seat(1, 0)).address == "late"

    site.play(story, count=2)
    assert len(site.lines("submitted")) == 3


def test_jobs_that_keep_dying_stop_the_run_with_the_end_of_a_log(site):
    (site.directory / "fate").write_text("FAILED")
    with pytest.raises(RunError, match=r"(?s)3 slurm jobs in a row .*FAILED.*slurm-3.out:\s+module: not found"):
        site.play(lambda _, until: until(lambda: False))


def test_one_bad_node_does_not_stop_a_run_that_has_workers(site):
    async def story(fleet, until):
        site.set(1, "RUNNING")
        fleet.see_workers({"a": ("dfopt1", 1)})
        (site.directory / "fate").write_text("FAILED")
        await until(lambda: fleet.counts.lost > 2 * module.ROUNDS_AT_START)
        assert fleet.capacity == 1

    site.play(story, count=2)


def test_a_silent_queue_loses_no_job_and_a_refusal_is_tried_again(site):
    async def story(fleet, until):
        (site.directory / "down").touch()
        await until(lambda: len(fleet.warnings) == 2)
        assert "QOSMaxSubmitJobPerUserLimit" in "".join(fleet.warnings)
        (site.directory / "full").unlink()
        await until(lambda: fleet.counts[:3] == (2, 0, 0))

    def refusing(fleet, until):
        (site.directory / "full").touch()
        return story(fleet, until)

    site.play(refusing, count=2)


def test_a_job_near_its_walltime_takes_no_point_has_a_successor_and_is_cancelled_once_idle(site):
    async def story(fleet, until):
        site.set(1, "RUNNING")
        fleet.see_workers({"old": ("dfopt1", 2)})
        (old := await fleet.seat(1, 0)).tasks.append(0)
        await until(lambda: fleet.capacity == 2)
        old.job.joined -= 30_000
        site.set(1, "RUNNING", left="1:10:00")
        await until(lambda: fleet.counts[:3] == (1, 1, 0) and fleet.capacity == 1)
        site.set(2, "RUNNING")
        fleet.see_workers({"old": ("dfopt1", 2), "new": ("dfopt2", 2)})
        assert (await fleet.seat(1, 0)).address == "new"
        assert not site.lines("cancelled")
        old.tasks.clear()
        await until(lambda: site.lines("cancelled") == ["1"])
        assert not fleet.warnings

    site.play(story, durations=[3600])


def test_a_point_that_was_cut_off_gets_a_new_job(site):
    async def story(fleet, until):
        site.set(1, "RUNNING")
        fleet.see_workers({"old": ("dfopt1", 1)})
        (await fleet.seat(1, 0)).job.joined -= 30_000
        seated = asyncio.create_task(fleet.seat(1, cut_after=20_000))
        await until(lambda: len(site.lines("submitted")) == 2 and fleet.counts.queued)
        site.set(2, "RUNNING")
        fleet.see_workers({"new": ("dfopt2", 1)})
        assert (await seated).address == "new"

    site.play(story)


def test_a_job_that_has_lost_one_of_its_processes_is_replaced(site, monkeypatch):
    monkeypatch.setattr(module, "STARTUP", 0.1)

    async def story(fleet, until):
        site.set(1, "RUNNING")
        fleet.see_workers({"a": ("dfopt1-0", 1), "b": ("dfopt1-1", 1)})
        await until(lambda: fleet.capacity == 2)
        fleet.see_workers({"a": ("dfopt1-0", 1)})
        await until(lambda: site.lines("cancelled") == ["1"] and fleet.counts.queued == 1)

    site.play(story, processes=2)


def test_the_time_that_a_point_needs_is_its_timeout_until_durations_are_known():
    seats = Seats([], timeout=500)
    seats.workers = {"a": Worker("a", 1, BatchJob("1", 0, 0, 0, deadline=1000, joined=0))}
    assert [seats.capacity(now) for now in (490, 500)] == [1, 0]
    for seconds in [10] * 90 + [100] * 8 + [450] * 2:
        seats.learn(seconds)
    assert [seats.capacity(now) for now in (870, 880)] == [1, 0]
    assert [bool(seats.free(9999, now)) for now in (190, 210)] == [True, False]
