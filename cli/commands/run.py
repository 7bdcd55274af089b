"""`dfopt run`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import click

from dfopt.cli.commands.options import examples, file_argument, out_option, saved_run_options, set_option
from dfopt.cli.signals import interruptible

EXIT_CODES = """Exit codes: 0 a feasible point was found; 1 none was; 2 bad usage or parameters; 69 evaluations kept
failing; 70 a fault in dfopt; 74 the run could not be written; 75 another process holds the run; 128 + signal
when interrupted."""

quiet_option = click.option("--quiet", "-q", is_flag=True, help="Print nothing unless something is wrong.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print result.json in place of the summary.")
workers_option = click.option(
    "--workers", metavar="N", help="How many evaluations run at once; auto is one for each core."
)


@click.command(
    epilog=examples(
        "dfopt run params.yaml",
        "dfopt run params.yaml --workers 8 --set max_evaluations=2000",
        "dfopt run params.yaml --set max_time=6h --quiet    # from cron",
        "dfopt run param.txt                                # a NOMAD file",
    )
    + f"\n\n{EXIT_CODES}"
)
@file_argument
@out_option
@set_option
@workers_option
@saved_run_options
@quiet_option
@json_option
def run(
    file: Path,
    out: Path | None,
    overrides: Sequence[str],
    workers: str | None,
    quiet: bool,
    as_json: bool,
    **flags: bool,
) -> None:
    """Optimize from a parameter file, or resume its run.

    Every evaluation is saved as it ends, so the same command carries on after Ctrl-C, a kill or a reboot.
    Progress goes to stderr and the result to stdout.
    """
    with interruptible() as interruption:
        from dfopt.cli.running import run_and_show
        from dfopt.parameters.loading import load

        loaded = load(file, with_workers(overrides, workers), out, **flags)
        code = run_and_show(loaded, interruption, quiet=quiet, as_json=as_json)
    raise SystemExit(code)


def with_workers(overrides: Sequence[str], workers: str | None) -> list[str]:
    return [*overrides] if workers is None else [*overrides, f"workers={workers}"]
