"""`dfopt init`."""

from __future__ import annotations

import json
import os
import shlex
import shutil
import sys
from pathlib import Path

import click

from dfopt.cli.commands.options import PATH, examples
from dfopt.cli.streams import show
from dfopt.evaluators.errors import RunError
from dfopt.evaluators.store.files import writing
from dfopt.evaluators.wording import one_line

STARTER = Path(__file__).parent.parent / "starter"


@click.command(epilog=examples("dfopt init", "dfopt init my-study"))
@click.argument("directory", metavar="[DIR]", type=PATH, default=".")
def init(directory: Path) -> None:
    """Write a starter parameter file and a blackbox to edit.

    They are params.yaml and blackbox.py, in DIR or the current directory. A name that ends in .yaml is taken
    as that of the parameter file. Nothing is overwritten.
    """
    parameters = directory if directory.suffix.lower() in (".yaml", ".yml") else directory / "params.yaml"
    directory, blackbox = parameters.parent, parameters.with_name("blackbox.py")
    texts = {
        parameters: (STARTER / "params.yaml").read_text("utf-8").replace("params.yaml", one_line(parameters.name)),
        blackbox: (STARTER / "blackbox.py").read_text("utf-8"),
    }
    if not shutil.which("python3"):
        command = json.dumps([sys.executable, blackbox.name], ensure_ascii=False)
        texts[parameters] = texts[parameters].replace("python3 blackbox.py", command)
    with writing(f"in {directory}", "Name another directory: dfopt init DIR"):
        for path in filter(os.path.lexists, texts):
            raise RunError(f"{path} exists already. Move it, or name another directory: dfopt init DIR")
        directory.mkdir(parents=True, exist_ok=True)
        for path, text in texts.items():
            path.write_text(text, encoding="utf-8")
    name = shlex.quote(str(parameters))
    show(f"Wrote {parameters} and {blackbox}. They work as they are; edit them for your problem.\n")
    show(f"  dfopt check {name}    # try the start once\n  dfopt run {name}      # optimize")
