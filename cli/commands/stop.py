"""`dfopt stop`."""

from __future__ import annotations

import math
import time
from pathlib import Path

import click

from dfopt.cli.commands.options import examples, run_argument
from dfopt.cli.streams import show
from dfopt.evaluators.errors import InputError

#: Seconds for which it waits to see the run end.
PATIENCE = 10.0


@click.command(epilog=examples("dfopt stop params.dfopt", "dfopt stop params.yaml --now"))
@run_argument
@click.option("--now", is_flag=True, help="Kill the running evaluations. They are run again on a resume.")
@click.option("--wait", is_flag=True, help="Return only once the run has ended [default: wait 10 s at most].")
def stop(directory: Path, now: bool, wait: bool) -> None:
    """End a live run once its running evaluations have finished.

    DIR is a run directory, or the parameter file beside it. The run may be on another machine that shares the disk.
    `dfopt run` resumes it.
    """
    from dfopt.analysis.reading import run_path
    from dfopt.evaluators.store.directory import RunDirectory

    path = run_path(directory)
    run = RunDirectory(path)
    if not (holder := run.holder) or not run.is_live:
        if not run.journal.is_file():
            raise InputError(path, None, "there is no run here. Name the directory that `dfopt run` wrote.")
        show(f"Nothing is running in {path}.")
        return
    run.ask_to_stop(now)
    deadline = time.monotonic() + (math.inf if wait else PATIENCE)
    while run.is_live and run.holder == holder:
        if time.monotonic() > deadline:
            when = "as soon as it can" if now else "once its evaluations have finished. --now kills them"
            show(f"The run, {holder}, will stop {when}.")
            return
        time.sleep(0.05)
    show(f"The run, {holder}, has stopped. `dfopt run` resumes it.")
