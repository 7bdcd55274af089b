"""`dfopt report`."""

from __future__ import annotations

from pathlib import Path

import click

from dfopt.cli.commands.options import PATH, examples, run_argument
from dfopt.cli.streams import show


@click.command(epilog=examples("dfopt report params.dfopt", "dfopt report params.dfopt --out ~/public_html/run.html"))
@run_argument
@click.option("--out", type=PATH, metavar="FILE", help="Where to write the page [default: DIR/report.html].")
def report(directory: Path, out: Path | None) -> None:
    """Draw a run as one offline HTML page, and print its path.

    DIR is a run directory, or the parameter file beside it. A live run is not disturbed.
    """
    from dfopt.analysis.reading import read_run
    from dfopt.cli.report.page import write_page
    from dfopt.cli.report.run_report import report_page

    run = read_run(directory)
    path = out or run.path / "report.html"
    write_page(report_page(run), path)
    show(str(path))
