"""The run directory: its lock, and disks that are full or read-only."""

import errno
import json
import os
import resource
import shutil

import pytest

from dfopt.evaluators.errors import StorageError
from dfopt.evaluators.store.directory import RunDirectory

WAITS_AT_THE_FIFTH = """
    echo "$@" >> calls.txt
    if [ "$(wc -l < calls.txt)" -eq 5 ]; then touch waiting; until [ -e go ]; do sleep 0.02; done; fi
    echo "$1"
"""


@pytest.fixture
def waiting(dfopt, blackbox, params, tmp_path, wait_for):
    """Starts a run of 12 evaluations, whose fifth lasts until the file `go` exists."""

    def start(**options):
        blackbox(WAITS_AT_THE_FIFTH)
        process = dfopt.start("run", params(x0=[0], algorithm="cs", max_evaluations=12), **options)
        wait_for((tmp_path / "waiting").exists)
        return process

    return start


def calls(tmp_path):
    return (tmp_path / "calls.txt").read_text().splitlines()


def test_a_second_run_exits_75_and_disturbs_nothing(waiting, dfopt, tmp_path):
    first = waiting()
    assert RunDirectory(tmp_path / "params.dfopt").is_live
    assert f"process {first.pid}" in dfopt("run", "params.yaml", "--fresh", code=75).stderr
    (tmp_path / "go").touch()
    first.communicate()
    assert (first.returncode, len(calls(tmp_path))) == (0, 12)
    assert not RunDirectory(tmp_path / "params.dfopt").is_live


def test_resuming_a_copy_of_a_live_run_leaves_the_original_alone(waiting, dfopt, tmp_path):
    first = waiting()
    shutil.copytree(tmp_path / "params.dfopt", tmp_path / "copy")
    assert dfopt.json("run", "params.yaml", "--out", "copy")["evaluations"] == 12
    (tmp_path / "go").touch()
    first.communicate()
    assert json.loads((tmp_path / "params.dfopt/result.json").read_text())["failed_evaluations"] == 0


def test_a_full_disk_exits_74_and_the_run_resumes(dfopt, sphere, params, tmp_path):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))

    path = params(x0=[0, 0], algorithm="mads", max_evaluations=40)
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    assert "cannot write" in dfopt("run", path, code=74, preexec_fn=limit_file_size, env=environment).stderr
    assert 5 < json.loads((tmp_path / "params.dfopt/result.json").read_text())["evaluations"] < 40
    assert dfopt.json("run", path)["evaluations"] == 40
    assert (len(calls(tmp_path)), len(set(calls(tmp_path)))) == (41, 40)


def give_up_overriding_permissions():
    """Root may write anywhere, unless it drops that capability."""
    import ctypes

    drop_capability, override_permissions = 24, 1
    if os.geteuid() == 0 and ctypes.CDLL(None).prctl(drop_capability, override_permissions, 0, 0, 0):
        raise PermissionError


def test_a_directory_that_turns_read_only_exits_74_and_the_run_resumes(waiting, dfopt, tmp_path):
    process = waiting(preexec_fn=give_up_overriding_permissions)
    folders = [tmp_path / "params.dfopt", RunDirectory(tmp_path / "params.dfopt").scratch]
    for folder in folders:
        folder.chmod(0o555)
    (tmp_path / "go").touch()
    assert "Permission denied" in process.communicate()[1] and process.returncode == 74
    for folder in folders:
        folder.chmod(0o755)
    assert dfopt.json("run", "params.yaml")["evaluations"] == len(calls(tmp_path)) == 12


def test_a_file_in_place_of_the_directory_exits_74(dfopt, sphere, params):
    assert "cannot write in" in dfopt("run", params(x0=[0]), "--out", "bb", code=74).stderr


def test_setting_aside_deletes_nothing_and_moves_only_the_run(tmp_path):
    directory = RunDirectory(tmp_path / "run")
    (directory.path / "scratch").mkdir(parents=True)
    (directory.path / "scratch/mine.txt").touch()
    for text in ("first", "second"):
        directory.journal.write_text(text)
        directory.write_failure_log(1, text)
        with directory.held(fresh=True):
            assert not directory.journal.exists()
    assert (tmp_path / "run.old-1/journal.jsonl").read_text() == "first"
    assert (tmp_path / "run.old-2/failures/1.log").read_text() == "second"
    assert (directory.path / "scratch/mine.txt").exists()


def test_a_run_on_another_machine_is_live_while_its_result_is_fresh(tmp_path):
    directory = RunDirectory(tmp_path)
    directory.scratch.mkdir()
    (directory.scratch / "owner").write_text("1-0.00-otherhost-0")
    directory.write_result({})
    assert directory.is_live
    os.utime(directory.result, (0, 0))
    assert not directory.is_live


def test_a_disk_with_no_locks_is_refused(tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", flock)
    with pytest.raises(StorageError, match="has no locks"), RunDirectory(tmp_path).held():
        pass
