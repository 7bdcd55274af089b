"""Fixtures that tests of every layer share."""

import itertools
import json
import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
import tempfile
import textwrap
import time
from pathlib import Path

import psutil
import pytest
import yaml
from click.testing import CliRunner
from hypothesis import HealthCheck, Phase, settings

EPOCH = 1_700_000_000.0
PATIENCE = 120  # seconds; reached only when a test is about to fail
FORKED = str(Path(__file__).with_name("forked.py"))
OWN_TRACEBACK = "in _run_module_as_main", FORKED  # a blackbox's traceback, which dfopt may quote, lacks these

# Without cached bytecode, each of the many processes that the tests start costs three times as much.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

# A seeded run follows the last bit of its arithmetic, so every machine that can is made to use the same kernels.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
if Path("/proc/cpuinfo").exists() and " avx2" in Path("/proc/cpuinfo").read_text():
    os.environ.setdefault("OPENBLAS_CORETYPE", "Haswell")
    os.environ.setdefault("NPY_DISABLE_CPU_FEATURES", "X86_V4 AVX512_ICL AVX512_SPR")

# Imports are most of a short command's time, so plain commands are forked from a process that has made them.
FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(
    [f"dfopt.cli.{name}" for name in ("main", "running", "checking", "evaluating", "sweeping", "report.run_report")]
    + [f"dfopt.core.engine.{name}" for name in ("noisy", "noisy_front", "logarithms", "surveying", "runs.screening")]
    + ["dfopt.core.portfolio.auto", "dfopt.core.portfolio.fronts", "dfopt.parameters.telling", "scipy.fft", "moocore"]
)

# Under nohup or in the background these are ignored, and the processes that tests signal would inherit that.
for number, handler in ((signal.SIGHUP, signal.SIG_DFL), (signal.SIGINT, signal.default_int_handler)):
    if signal.getsignal(number) == signal.SIG_IGN:
        signal.signal(number, handler)

settings.register_profile(
    "quick",
    max_examples=25,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.explicit, Phase.generate, Phase.shrink],
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=1000, derandomize=False)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


class Forked:
    """A `dfopt` process with as much of Popen's interface as the tests use."""

    def __init__(self, arguments, directory):
        self._folder = tempfile.TemporaryDirectory()
        self._files = [Path(self._folder.name, name) for name in ("stdout", "stderr")]
        for file in self._files:
            file.touch()
        request = {
            "arguments": arguments,
            "directory": directory,
            "environment": dict(os.environ),
            "files": self._files,
        }
        self._process = FORKS.Process(target=runpy.run_path, args=(FORKED, {"request": request}))
        self._process.start()
        self.pid, self.kill, self.terminate = self._process.pid, self._process.kill, self._process.terminate

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.wait()
        self._folder.cleanup()

    def poll(self):
        return self._process.exitcode

    returncode = property(poll)

    def send_signal(self, number):
        os.kill(self.pid, number)

    def wait(self, timeout=PATIENCE):
        self._process.join(timeout)
        if self.returncode is None:
            self.send_signal(signal.SIGABRT)
            self._process.join()
            pytest.fail(f"the command never ended:\n{self._files[1].read_text()}")
        return self.returncode

    def communicate(self, timeout=PATIENCE):
        self.wait(timeout)
        return tuple(file.read_text() for file in self._files)


class Dfopt:
    """Runs the command as a real process, in the test's own directory."""

    def __init__(self, directory):
        self._directory = directory
        self._started = []

    def __call__(self, *arguments, code=None, **options):
        """Run to the end. With `code`, assert that exit code. A traceback of dfopt always fails the test."""
        process = self.start(*arguments, **options)
        stdout, stderr = process.communicate(timeout=PATIENCE)
        assert not any(sign in str(stderr) for sign in OWN_TRACEBACK), stderr
        assert code is None or process.returncode == code, f"exit code {process.returncode}\n{stderr}"
        return subprocess.CompletedProcess(arguments, process.returncode, stdout, stderr)

    def json(self, *arguments, code=0, **options):
        """Run with --json, and return what it printed."""
        return json.loads(self(*arguments, "--json", code=code, **options).stdout)

    def start(self, *arguments, **options):
        """Start without waiting. `options` go to Popen, in place of a fork. It is killed after the test."""
        defaults = {
            "cwd": self._directory,
            "stdin": subprocess.DEVNULL,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.PIPE,
            "text": True,
        }
        words = list(map(str, arguments))
        if options:
            process = subprocess.Popen([sys.executable, "-m", "dfopt", *words], **defaults | options)
        else:
            process = Forked(words, self._directory)
        self._started.append(process)
        return process

    def close(self):
        for process in self._started:
            with process:
                if process.poll() is None:
                    children = psutil.Process(process.pid).children(recursive=True)
                    process.kill()
                    for child in children:
                        try:
                            child.kill()
                        except psutil.Error:
                            continue


@pytest.fixture
def dfopt(tmp_path):
    runner = Dfopt(tmp_path)
    yield runner
    runner.close()


@pytest.fixture
def blackbox(tmp_path):
    """Writes an executable in the test's directory: `sh` text, or Python with `python=True`. Returns its path."""

    def write(body, name="bb", python=False):
        path = tmp_path / name
        first_line = f"#!{os.path.realpath(sys.executable)} -IS" if python else "#!/bin/sh"
        path.write_text(f"{first_line}\n{textwrap.dedent(body).strip()}\n", encoding="utf-8")
        path.chmod(0o755)
        return path

    return write


@pytest.fixture
def sphere(blackbox):
    """`./bb` prints the sum of (x_i - i/2)^2 over its arguments, and appends them to `calls.txt`."""
    return blackbox("""
        echo "$@" >> calls.txt
        exec awk 'BEGIN { for (i = 1; i < ARGC; i++) f += (ARGV[i] - i / 2) ^ 2; printf "%.17g\\n", f }' "$@"
    """)


@pytest.fixture
def params(tmp_path):
    """Writes `params.yaml` from keywords, with `command: ./bb` unless told otherwise. Returns its path."""

    def write(name="params.yaml", **keys):
        path = tmp_path / name
        path.write_text(yaml.safe_dump({"command": "./bb"} | keys, sort_keys=False), encoding="utf-8")
        return path

    return write


@pytest.fixture
def wait_for():
    """Waits until a function returns something true, and returns that."""

    def wait(condition, timeout=PATIENCE):
        deadline = time.monotonic() + timeout
        while not (value := condition()):
            assert time.monotonic() < deadline, "the condition never held"
            time.sleep(0.02)
        return value

    return wait


@pytest.fixture
def is_alive():
    """Tells whether a process id names a running process. A zombie does not count."""

    def check(pid):
        try:
            return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return check


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs the command inside this process, in the test's directory, and asserts its exit code."""
    from dfopt.cli.main import main

    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, code=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return invoke


@pytest.fixture
def saved_run(tmp_path):
    """Writes a journal of `(x, outputs)` rows, a second each, and reads it back. Outputs that are text are a failure.

    The keywords state the problem. `named` gives the outputs as the arguments of `Output`.
    """
    import numpy as np  # only once its kernels are chosen, above

    from dfopt.analysis.reading import read_run
    from dfopt.core.problem import Output, Outputs
    from dfopt.core.problem.outcome import Outcome
    from dfopt.core.problem.spec import PlainProblemSpec
    from dfopt.evaluators.store.description import describe_problem
    from dfopt.evaluators.store.entries import Closing, Evaluation, Opening
    from dfopt.evaluators.store.journal import JournalWriter

    numbers = itertools.count(1)

    def write(rows, name=None, reason="max_evaluations", settings=None, origins=(), named=None, **keys):
        spec = PlainProblemSpec.parse(keys if "variables" in keys else {"x0": list(rows[0][0])} | keys)
        outputs = named and Outputs([Output(*output) for output in named], spec.maximize)
        problem = spec.build_problem(outputs) if named else spec.problem()
        path = tmp_path / (name or f"run{next(numbers)}")
        path.mkdir()
        journal = JournalWriter(path / "journal.jsonl", 0)
        identity = {"command": ["./bb"], **problem.identity()}
        definition = {"identity": identity, "problem": describe_problem(problem), "settings": settings or {}}
        journal.append(Opening(time=EPOCH, version="0.1.0", **definition))
        for row, (x, values) in enumerate(rows):
            is_failure = isinstance(values, str)
            outcome = (
                Outcome((), *values.split(": ", 1)) if is_failure else Outcome(tuple(map(float, np.ravel(values))))
            )
            origin = origins[row] if origins else "poll" if row else "start"
            journal.append(
                Evaluation(np.array(x, float), outcome, origin, row + 1, row + 1, row // 2, EPOCH + row, 1.0)
            )
        if reason:
            journal.append(Closing(EPOCH + len(rows), reason, len(rows) // 2))
        journal.close()
        return read_run(path)

    return write
