"""`dfopt export`."""

from __future__ import annotations

from pathlib import Path

import click

from dfopt.cli.commands.options import examples, run_argument
from dfopt.cli.streams import say
from dfopt.evaluators.errors import InputError


@click.command(epilog=examples("dfopt export params.dfopt > evaluations.csv", "dfopt export params.dfopt --front"))
@run_argument
@click.option("--front", is_flag=True, help="Only the designs on the front, by their first objective.")
def export(directory: Path, front: bool) -> None:
    """Print every evaluation of a run as CSV.

    DIR is a run directory, or the parameter file beside it. A live run is not disturbed.
    """
    from dfopt.analysis.history import history
    from dfopt.analysis.reading import read_run
    from dfopt.cli.display.advice import staleness
    from dfopt.cli.display.table import show_csv

    run = read_run(directory)
    if front and not run.digest.problem.front_objectives:
        raise InputError(run.path, None, "the run has one objective, and so no front. Leave out --front.")
    on_front = [(member.row, member.observation) for member in run.digest.answer if run.digest.front]
    for sentence in staleness(run):
        say(f"dfopt: warning: {sentence}")
    show_csv(history(run.digest, on_front if front else enumerate(run.digest.evaluations), missing=""))
