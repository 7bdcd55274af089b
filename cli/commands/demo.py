"""`dfopt demo`."""

from __future__ import annotations

import json
import sys
import tempfile
from pathlib import Path

import click

from dfopt.cli.commands.run import run_file


@click.command()
def demo() -> None:
    """Design a welded beam through a real subprocess, with no set-up."""
    folder = Path(__file__).parent.parent / "demo"
    command = json.dumps([sys.executable, "-IS", "welded_beam.py"])
    with tempfile.TemporaryDirectory(prefix="dfopt-demo-") as out:
        run_file(folder / "welded_beam.yaml", Path(out), [f"command={command}"], False, False, False)
