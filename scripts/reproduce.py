"""Reproduce the published results behind dfopt's methods, and write the verdicts into docs/reproductions.md.

It prints each problem's figures too. It needs the `bench` and `peers` extras, and for `jet` and `styrene` a variable
SIMULATORS that names the folder in which aircraft_range and styrene are built. Name studies to run only those.
"""

from __future__ import annotations

import time
from importlib import import_module
from itertools import takewhile
from pathlib import Path

import click
from threadpoolctl import threadpool_limits

PAGE = Path(__file__).parent.parent / "docs/reproductions.md"
#: The module of each study, and the number of seeds behind its figures. For `styrene` it is the number of starts.
STUDIES = {
    "opportunism": 1,
    "meshes": 1,
    "jet": 1,
    "feasibility": 10,
    "evolution": 2,
    "constraints": 3,
    "boundary": 3,
    "descent": 5,
    "cones": 3,
    "polls": 1,
    "styrene": 3,
    "inversion": 1,
    "choice": 1,
}


def write(study: str, table: int, rows: list[str]) -> None:
    """Replace the study's rows in one of the page's tables."""
    lines = PAGE.read_text(encoding="utf-8").splitlines()
    first = [at for at, line in enumerate(lines) if line.startswith("| ---")][table] + 1
    old = list(takewhile(bool, lines[first:]))
    kept = [line for line in old if line.split("`")[1] != study]
    lines[first : first + len(old)] = sorted([*kept, *rows], key=lambda line: list(STUDIES).index(line.split("`")[1]))
    PAGE.write_text("\n".join(lines) + "\n", encoding="utf-8")


@click.command(help=__doc__)
@click.argument("studies", nargs=-1, type=click.Choice(list(STUDIES)))
@click.option("--seeds", type=click.IntRange(min=1), help="Runs of each problem. The default depends on the study.")
def main(studies: tuple[str, ...], seeds: int | None) -> None:
    for name in studies or STUDIES:
        study, began = import_module(f"reproductions.{name}"), time.process_time()
        click.echo(f"## {study.__doc__}")
        with threadpool_limits(1):
            findings = list(study.findings(range(seeds or STUDIES[name])))
        for table, is_ours in enumerate((False, True)):
            write(name, table, rows := [finding.row(name) for finding in findings if finding.is_ours == is_ours])
            click.echo("\n".join(rows))
        click.echo(f"\nProcessor time: {time.process_time() - began:.0f} s.\n")


if __name__ == "__main__":
    main()
