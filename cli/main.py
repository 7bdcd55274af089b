"""The `dfopt` command."""

from __future__ import annotations

import difflib
import signal
import sys
from typing import Any

import click

from dfopt.cli import streams
from dfopt.cli.commands.ask import ask, tell
from dfopt.cli.commands.check import check
from dfopt.cli.commands.compare import compare
from dfopt.cli.commands.convert import convert
from dfopt.cli.commands.demo import demo
from dfopt.cli.commands.editors import completion, schema
from dfopt.cli.commands.evaluate import evaluate
from dfopt.cli.commands.export import export
from dfopt.cli.commands.init import init
from dfopt.cli.commands.options import examples
from dfopt.cli.commands.report import report
from dfopt.cli.commands.run import run
from dfopt.cli.commands.status import status
from dfopt.cli.commands.stop import stop
from dfopt.cli.commands.sweep import sweep
from dfopt.cli.errors import report_fault, reported


class _Commands(click.Group):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        streams.prepare()
        sys.excepthook = report_fault
        return super().main(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with reported():
                return super().invoke(ctx)
        except KeyboardInterrupt:  # click would exit with 1, which means that no point was feasible
            raise SystemExit(128 + signal.SIGINT) from None

    def list_commands(self, ctx: click.Context) -> list[str]:
        """In the order that a newcomer needs them."""
        return list(self.commands)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.commands and not ctx.resilient_parsing and not cmd_name.startswith("-"):
            near = [f"run {cmd_name}"] if "." in cmd_name else difflib.get_close_matches(cmd_name, self.commands, 1)
            ctx.fail(f"No such command {cmd_name!r}." + (f" Did you mean {'dfopt ' + near[0]!r}?" if near else ""))
        return self.commands.get(cmd_name)


@click.group(
    "dfopt",
    cls=_Commands,
    commands=[
        demo,
        init,
        check,
        sweep,
        run,
        ask,
        tell,
        status,
        stop,
        evaluate,
        report,
        export,
        compare,
        convert,
        schema,
        completion,
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog=examples(
        "dfopt demo                 # see it work",
        "dfopt init                 # write params.yaml and a blackbox to edit",
        "dfopt check params.yaml    # try the start once",
        "dfopt run params.yaml      # optimize; run it again to resume",
    ),
)
@click.version_option(package_name="dfopt", prog_name="dfopt")
def main() -> None:
    """Optimize a simulator that is slow, gives no derivatives, and sometimes crashes or hangs."""
