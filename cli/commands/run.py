"""`dfopt run`."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path

import click

from dfopt.cli.errors import reported


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--out", type=click.Path(path_type=Path), metavar="DIR", help="Run directory [default: FILE's stem.dfopt]."
)
@click.option("--set", "overrides", multiple=True, metavar="KEY=VALUE", help="Override a key of the file.")
@click.option("--workers", metavar="N", help="Blackbox processes at once, or auto.")
@click.option("--fresh", is_flag=True, help="Set the old run aside and start again.")
@click.option("--quiet", is_flag=True, help="Print nothing unless something is wrong.")
@click.option("--json", "as_json", is_flag=True, help="Print result.json.")
def run(
    file: Path, out: Path | None, overrides: Sequence[str], workers: str | None, fresh: bool, quiet: bool, as_json: bool
) -> None:
    """Optimize from a parameter file, or resume its run."""
    run_file(file, out, [*overrides, *([f"workers={workers}"] if workers else [])], fresh, quiet, as_json)


def run_file(file: Path, out: Path | None, overrides: Sequence[str], fresh: bool, quiet: bool, as_json: bool) -> None:
    from dfopt.cli.display.progress import Lines
    from dfopt.cli.parameters.loading import load
    from dfopt.cli.signals import interruptible
    from dfopt.evaluators.loop import run_job

    with interruptible() as interruption, reported():
        loaded = load(file, overrides, out)
        result = run_job(loaded.job, [Lines(quiet), *loaded.observers], interruption, fresh)
    if as_json or not quiet:
        click.echo(json.dumps(result, indent=2))
    if result["stop_reason"] == "interrupted":
        raise SystemExit(128 + interruption.number)
    raise SystemExit(0 if result["feasible"] else 1)
