"""The `dfopt` command."""

from __future__ import annotations

import click

from dfopt.cli.commands.demo import demo
from dfopt.cli.commands.run import run


@click.group(commands=[run, demo], context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="dfopt", prog_name="dfopt")
def main() -> None:
    """Optimize a simulator that is slow, gives no derivatives, and sometimes crashes or hangs."""
