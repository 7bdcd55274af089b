"""`dfopt demo`."""

from __future__ import annotations

import json
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import click

from dfopt.cli.commands.options import PATH, examples, set_option
from dfopt.cli.commands.run import json_option, quiet_option, with_workers, workers_option
from dfopt.cli.signals import interruptible
from dfopt.cli.streams import say, show

FOLDER = Path(__file__).parent.parent / "demo"
INTRODUCTION = "Finding the cheapest welded beam that carries 6,000 lb: 4 dimensions, 5 constraints."
CLOSING = "The best known cost is 1.72485. To optimize a program of your own: dfopt init"


@click.command(epilog=examples("dfopt demo", "dfopt demo --out beam && dfopt report beam"))
@click.option("--out", type=PATH, metavar="DIR", help="Keep the run in this directory. By default nothing is kept.")
@set_option
@workers_option
@quiet_option
@json_option
def demo(out: Path | None, overrides: Sequence[str], workers: str | None, quiet: bool, as_json: bool) -> None:
    """Optimize a bundled problem, with no set-up.

    It is the design of a welded beam, evaluated by a real subprocess.
    """
    command = json.dumps([sys.executable, "-IS", "welded_beam.py"], ensure_ascii=False)
    with interruptible() as interruption, tempfile.TemporaryDirectory(prefix="dfopt-demo-") as temporary:
        from dfopt.cli.running import run_and_show
        from dfopt.parameters.loading import load

        overrides = [f"command={command}", *with_workers(overrides, workers)]
        loaded = load(FOLDER / "welded_beam.yaml", overrides, out or Path(temporary))
        if not quiet:
            say(INTRODUCTION)
        code = run_and_show(loaded, interruption, quiet=quiet, as_json=as_json, is_kept=out is not None)
    if not (quiet or as_json):
        show(f"\n{CLOSING}")
    raise SystemExit(code)
