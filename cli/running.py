"""Runs a loaded job for a person or for cron: the display that suits, the closing summary and the exit code."""

from __future__ import annotations

import contextlib
import json
import os
import shlex
import sys
from collections.abc import Callable
from pathlib import Path

from dfopt.analysis.reading import SavedRun
from dfopt.cli.display import findings
from dfopt.cli.display.lines import Lines
from dfopt.cli.display.progress import Progress
from dfopt.cli.display.summary import effort, summary
from dfopt.cli.streams import say, show
from dfopt.evaluators.run.digest import Digest
from dfopt.evaluators.run.interruption import Interruption
from dfopt.evaluators.run.loop import run_job
from dfopt.parameters.loading import Loaded

#: Bytes that take long enough to replay for the user to wonder.
LONG_JOURNAL = 200_000


def run_and_show(
    loaded: Loaded,
    interruption: Interruption,
    quiet: bool,
    as_json: bool,
    preface: Callable[[Digest], str] = lambda _: "",
    is_kept: bool = True,
) -> int:
    """The exit code. `is_kept` is false if the run directory is about to be deleted."""
    job = loaded.job
    assert job.directory is not None
    with contextlib.closing(_display(quiet)) as display:
        for warning in (*(() if quiet else loaded.warnings), *loaded.alerts):
            display.warned(warning)
        if not quiet and not job.fresh and _is_long(job.directory.journal):
            display.note("reading the saved run")
        result = run_job(job, [display, *loaded.observers], display.warned, interruption)
    reason, digest, directory = result.stop_reason, display.digest, _short(job.directory.path)
    first = preface(digest)
    if as_json:
        show(json.dumps(result.as_json(), indent=2))
    elif not quiet:
        show(first + summary(SavedRun(directory, digest), can_resume=is_kept))
        if is_kept:
            show(f"\nSaved in {directory}. For plots: dfopt report {shlex.quote(str(directory))}")
        if loaded.parameters.keep and (directory / "best").exists():
            show(f"The best point's files are in {directory / 'best'}")
    if reason == "interrupted":
        resume = " Nothing finished is lost. Run the same command to resume."
        if flags := [flag for flag, is_set in (("--fresh", job.fresh), ("--retry-failed", job.retry_failed)) if is_set]:
            resume = resume.replace("command", f"command, without {' or '.join(flags)},")
        say(f"dfopt: interrupted.{resume if is_kept else ''}")
        return 128 + interruption.number
    if reason == "failing":  # the display has given the cause
        return os.EX_UNAVAILABLE
    if not result.feasible and (quiet or as_json) and reason != "swept":
        say(f"dfopt: {directory}: {findings.headline(digest)} {effort(digest)}")
    return 0 if result.feasible else 1


def _display(quiet: bool) -> Progress:
    if quiet:
        return Progress()
    if sys.stderr.isatty() and os.environ.get("TERM", "").lower() not in ("dumb", "unknown"):
        from dfopt.cli.display.live import LiveView

        return LiveView()
    return Lines()


def _is_long(journal: Path) -> bool:
    try:
        return journal.stat().st_size > LONG_JOURNAL
    except OSError:
        return False


def _short(path: Path) -> Path:
    try:
        return path.relative_to(Path.cwd())
    except (ValueError, OSError):
        return path
