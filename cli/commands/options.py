"""Arguments and options that several commands take."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import click

# Whether a path can be read is for the command to say, in its own words and with the remedy.
PATH = click.Path(path_type=Path, readable=False)


def examples(*lines: str) -> str:
    """An epilog for `--help`. The backspace keeps click from joining the lines."""
    return "\n".join(["\b", "Examples:", *(f"  {line}" for line in lines)])


def _complete_key(_context: click.Context, _parameter: click.Parameter, begun: str) -> list[str]:
    from dfopt.parameters.schema import Parameters

    return [f"{key}=" for key in sorted(Parameters.model_fields) if key.startswith(begun)]


def saved_run_options(command: Callable[..., None]) -> Callable[..., None]:
    for flag, meaning in (
        ("--same-results", "State that edits to the blackbox or its command have changed no result."),
        ("--retry-failed", "Evaluate again the points that failed; their failures no longer count."),
        ("--fresh", "Set the old run aside and start again."),
    ):
        command = click.option(flag, is_flag=True, help=meaning)(command)
    return command


file_argument = click.argument("file", type=PATH)
run_argument = click.argument("directory", metavar="DIR", type=PATH)
out_option = click.option(
    "--out", type=PATH, metavar="DIR", help="The run directory. For params.yaml, the default is params.dfopt."
)
set_option = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    shell_complete=_complete_key,
    help="Override a key of the file. May be repeated.",
)
