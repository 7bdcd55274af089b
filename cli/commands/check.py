"""`dfopt check`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import click

from dfopt.cli.commands.options import examples, file_argument, set_option
from dfopt.cli.signals import interruptible


@click.command(
    epilog=examples("dfopt check params.yaml", "dfopt check params.yaml --repeat 5    # is it noisy?")
    + "\n\nExit codes: 0 the start was evaluated, feasible or not; 1 its evaluation failed; 2 bad usage or parameters."
)
@file_argument
@set_option
@click.option(
    "--repeat",
    type=click.IntRange(1),
    metavar="N",
    help="Evaluate the start N times in all, to detect noise [default: 1, or 2 if stochastic].",
)
def check(file: Path, overrides: Sequence[str], repeat: int | None) -> None:
    """Validate a parameter file, and evaluate its start once.

    It shows the exact command, what that printed, how each number was read, and how long the run is likely to take.
    A run of the same file is left alone.
    """
    with interruptible() as interruption:
        from dfopt.cli.checking import check_file

        works = check_file(file, overrides, repeat, interruption)
    raise SystemExit(0 if works else 1)
