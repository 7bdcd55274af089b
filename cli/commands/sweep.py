"""`dfopt sweep`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import click

from dfopt.cli.commands.options import examples, file_argument, out_option, set_option
from dfopt.cli.commands.run import json_option, quiet_option, with_workers, workers_option
from dfopt.cli.signals import interruptible


@click.command(
    epilog=examples(
        "dfopt sweep params.yaml --grid width=1,2,4 --grid metal=steel,brass",
        "dfopt sweep params.yaml --grid width=1:4:7    # 7 values from 1 to 4",
        "dfopt sweep params.yaml --samples 40 --workers 8",
    )
    + "\n\nExit codes: 0 some point was evaluated, feasible or not; 1 none worked; the others as for `run`."
)
@file_argument
@click.option("--grid", "axes", multiple=True, metavar="NAME=A,B,C", help="A variable's values. May be repeated.")
@click.option(
    "--samples", type=click.IntRange(1), metavar="N", help="Evaluate N points that are spread over the bounds."
)
@out_option
@set_option
@workers_option
@quiet_option
@json_option
def sweep(
    file: Path,
    axes: Sequence[str],
    samples: int | None,
    out: Path | None,
    overrides: Sequence[str],
    workers: str | None,
    quiet: bool,
    as_json: bool,
) -> None:
    """Evaluate a grid or a sample of points, and no others.

    On a grid, the other variables stay at their start. The points go into the run's journal, so none is paid for
    twice, and a later `dfopt run` builds on them.
    """
    if bool(axes) == bool(samples):
        raise click.UsageError("Give either --grid or --samples.")
    with interruptible() as interruption:
        from dfopt.cli.sweeping import sweep_and_show
        from dfopt.parameters.loading import load

        loaded = load(file, with_workers(overrides, workers), out)
        code = sweep_and_show(loaded, axes, samples, interruption, quiet, as_json)
    raise SystemExit(code)
