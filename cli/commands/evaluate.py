"""`dfopt eval`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import click

from dfopt.cli.commands.options import PATH, examples, file_argument, out_option, set_option
from dfopt.cli.signals import interruptible


@click.command(
    "eval",
    epilog=examples("dfopt eval params.yaml --best --keep final", "dfopt eval params.yaml --best --at width=2.5")
    + "\n\nExit codes: 0 the point was evaluated, feasible or not; 1 its evaluation failed; 2 bad usage or parameters.",
)
@file_argument
@click.option("--best", is_flag=True, help="Begin from the run's best point, and not from the start.")
@click.option("--at", "changes", multiple=True, metavar="NAME=VALUE", help="Change a variable. May be repeated.")
@click.option("--keep", type=PATH, metavar="DIR", help="Keep the working directory under this new name.")
@out_option
@set_option
@click.option("--json", "as_json", is_flag=True, help="Print the point and its outputs as JSON.")
def evaluate(
    file: Path,
    best: bool,
    changes: Sequence[str],
    keep: Path | None,
    out: Path | None,
    overrides: Sequence[str],
    as_json: bool,
) -> None:
    """Evaluate one point: the start or the best, with any changes.

    The run is left alone, even a live one.
    """
    if out is not None and not best:
        raise click.UsageError("--out names the run that --best reads. Add that, or leave it out.")
    with interruptible() as interruption:
        from dfopt.cli.evaluating import evaluate_and_show

        run = (out or file.with_suffix(".dfopt")) if best else None
        works = evaluate_and_show(file, overrides, run, changes, keep, as_json, interruption)
    raise SystemExit(0 if works else 1)
