"""The commands of the batch systems, through stand-ins that print what the real ones do."""

import shutil

import pytest

from dfopt.evaluators.batch.job import BatchJob
from dfopt.evaluators.batch.roster import JobCounts
from dfopt.evaluators.batch.systems import SYSTEMS, BatchError, Listed, Phase
from dfopt.evaluators.store.directory import RunDirectory

SQUEUE = """
1|PENDING|1:00:00|Priority|dfopt
2|RUNNING|1-02:03:04|None|a|b
3|NODE_FAIL|59:00|NodeDown|dfopt
4|PENDING|1:00|launch failed requeued held|dfopt
5|RUNNING|UNLIMITED|None|dfopt
"""
PBS = """
Job id            Name             User              Time Use S Queue
----------------  ---------------- ----------------  -------- - -----
1.head            dfopt            me                       0 Q workq
2.head            dfopt            me                00:00:07 R workq
3.head            dfopt            me                00:00:09 C workq
"""
SGE = """
job-ID  prior   name       user  state submit/start at     queue     slots ja-task-ID
-------------------------------------------------------------------------------------
      1 0.00000 dfopt      me    hqw   01/02/2026 10:00:00               1
      2 0.55500 dfopt      me    r     01/02/2026 10:00:00 all.q@n1      1
      3 0.55500 dfopt      me    Eqw   01/02/2026 10:00:00               1
"""


@pytest.mark.parametrize(("system", "text"), [("slurm", SQUEUE), ("pbs", PBS), ("sge", SGE)])
def test_a_listing_tells_what_waits_runs_and_has_ended(batch_commands, system, text):
    batch_commands(squeue=f"echo '{text}'", qstat=f"echo '{text}'")
    listing = SYSTEMS[system].listing(list("12345"))
    assert [listing[number].phase for number in "123"] == [Phase.QUEUED, Phase.RUNNING, Phase.ENDED]
    if system == "slurm":
        assert listing["2"] == Listed("a|b", Phase.RUNNING, seconds_left=93_784)
        assert (listing["1"].remark, listing["4"].phase, listing["5"].seconds_left) == ("Priority", Phase.ENDED, None)


def test_a_listing_that_is_not_understood_is_no_empty_one(batch_commands):
    batch_commands(squeue="echo 12 jobs are running")
    with pytest.raises(BatchError, match="not understood"):
        SYSTEMS["slurm"].listing(["12"])


@pytest.mark.parametrize(
    "answer", ["12 GB were granted\nSubmitted batch job 77", "77.head", 'Your job 77 ("dfopt") has been submitted']
)
def test_the_id_is_found_in_each_systems_answer(batch_commands, answer):
    batch_commands(sbatch=f"echo '{answer}'")
    assert SYSTEMS["slurm"].submit("job.sh") == "77"


def test_a_job_on_another_cluster_is_listed_and_cancelled_there(batch_commands, tmp_path):
    squeue = 'case "$*" in *--clusters=other) echo "7|RUNNING|1:00|None|dfopt";; esac'
    batch_commands(sbatch="echo Submitted batch job 7 on cluster other", squeue=squeue, scancel='echo "$@" > cancelled')
    job = SYSTEMS["slurm"].submit("job.sh")
    assert list(SYSTEMS["slurm"].listing([job, "7"])) == [job]
    SYSTEMS["slurm"].cancel([job])
    assert (tmp_path / "cancelled").read_text() == "--clusters=other 7\n"


@pytest.mark.parametrize(
    ("system", "walltime", "seconds"),
    [("slurm", "30", 1800), ("slurm", "30:15", 1815), ("slurm", "2-3", 183_600), ("slurm", "1-0:30", 88_200),
     ("pbs", "30", 30), ("pbs", "26:00:00", 93_600), ("sge", "INFINITY", None)],
)  # fmt: skip
def test_walltimes(system, walltime, seconds):
    assert SYSTEMS[system].seconds(walltime) == seconds


@pytest.mark.parametrize("name", ["slurm-7.out", "dfopt-7.err", "dfopt.o7", "7.head.ER"])
def test_a_jobs_log_is_found_and_no_others(tmp_path, name):
    for other in ("slurm-17.out", "dfopt.o77", "mesh-7.dat"):
        (tmp_path / other).write_text("another's")
    (tmp_path / name).write_text("early\n" + "line\n" * 1000 + "late\n")
    log = BatchJob("7", 0, 0, 0).log(tmp_path)
    assert log.endswith("late") and name in log and "early" not in log and "another's" not in log


def test_a_resume_cancels_what_a_killed_run_left_but_no_other_job(batch_commands, tmp_path):
    batch_commands(squeue=f"echo '{SQUEUE}'", scancel='echo "$@" >> cancelled')
    killed = RunDirectory(tmp_path / "run")
    killed.scratch.mkdir(parents=True)
    killed.roster.write("slurm", "dfopt", ["1", "2", "9"], JobCounts(1, 2, 0))
    with RunDirectory(shutil.copytree(killed.path, tmp_path / "copy")).held():
        assert not (tmp_path / "cancelled").exists()
    with killed.held():
        assert (tmp_path / "cancelled").read_text() == "1\n"
