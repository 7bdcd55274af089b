"""Reproduce the published results behind dfopt's methods, as the Markdown tables of docs/reproductions.md.

Needs the `bench` extra, and the `peers` extra for `evolution`.
"""

from __future__ import annotations

import time
from importlib import import_module

import click
from threadpoolctl import threadpool_limits

#: The module of each study, and the number of seeds behind the figures in the docs.
STUDIES = {"opportunism": 1, "meshes": 2, "evolution": 3, "constraints": 3, "descent": 10, "cones": 3, "choice": 1}


@click.command(help=__doc__)
@click.argument("studies", nargs=-1, type=click.Choice(list(STUDIES)))
@click.option("--seeds", type=click.IntRange(min=1), help="Runs of each problem. The default depends on the study.")
def main(studies: tuple[str, ...], seeds: int | None) -> None:
    for name in studies or STUDIES:
        study, began = import_module(f"reproductions.{name}"), time.process_time()
        count = seeds or STUDIES[name]
        click.echo(f"## {study.__doc__.splitlines()[0]}\n")
        with threadpool_limits(1):
            for table in study.tables(range(count)):
                click.echo(table + "\n")
        click.echo(f"Seeds: {count}. Processor time: {time.process_time() - began:.0f} s.\n")


if __name__ == "__main__":
    main()
