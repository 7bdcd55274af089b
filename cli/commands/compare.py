"""`dfopt compare`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from dfopt.cli.commands.options import PATH, examples
from dfopt.cli.streams import show
from dfopt.evaluators.wording import paragraph, table

if TYPE_CHECKING:
    from dfopt.analysis.profiles import Unit


def _check_tolerances(_context: click.Context, _parameter: click.Parameter, values: Sequence[float]) -> Sequence[float]:
    if not all(0 <= value < 1 for value in values):
        raise click.BadParameter("give a share from 0 up to 1, such as 1e-3.")
    return values


@click.command(
    epilog=examples(
        "dfopt run params.yaml --out auto",
        "dfopt run params.yaml --out mads --set algorithm=mads",
        "dfopt compare auto mads",
        "dfopt compare runs/* --by time --tolerance 0.01",
    )
)
@click.argument("directories", metavar="DIR...", nargs=-1, required=True, type=PATH)
@click.option(
    "--by",
    "unit",
    type=click.Choice(["evaluations", "iterations", "time"]),
    default="evaluations",
    help="The measure of cost [default: evaluations].",
)
@click.option(
    "--tolerance",
    "tolerances",
    type=float,
    multiple=True,
    default=[1e-1, 1e-3, 1e-5],
    callback=_check_tolerances,
    metavar="SHARE",
    help="A run has solved its problem once only this share of the best gain is missing. May be repeated "
    "[default: 0.1, 1e-3 and 1e-5].",
)
@click.option(
    "--out",
    type=PATH,
    default="comparison.html",
    metavar="FILE",
    help="Where to write the page [default: comparison.html].",
)
def compare(directories: Sequence[Path], unit: Unit, tolerances: Sequence[float], out: Path) -> None:
    """Draw how fast several runs improved, side by side.

    Runs are grouped into problems, and into methods by their settings. Seeds are repeats.
    """
    from dfopt.analysis.profiles import Comparison, Trace
    from dfopt.analysis.reading import read_run
    from dfopt.cli.report.comparison import caveat, comparison_page, designs, rows
    from dfopt.cli.report.page import write_page

    traces = {run.path.resolve(): Trace.of(run, unit) for run in map(read_run, directories)}
    comparison = Comparison(list(traces.values()))
    write_page(comparison_page(comparison, unit, tolerances), out)
    parts = [table(rows(comparison, unit, tolerances))]
    parts += [f"{sentence}\n{table(cells)}".rstrip() for sentence, cells in designs(comparison)]
    parts += [paragraph(caveat(comparison)), f"The plots are in {out}"]
    show("\n\n".join(filter(None, parts)))
