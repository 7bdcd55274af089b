"""`dfopt status`."""

from __future__ import annotations

import json
from pathlib import Path

import click

from dfopt.cli.commands.options import examples, run_argument
from dfopt.cli.streams import show


@click.command(epilog=examples("dfopt status params.dfopt", "dfopt status params.yaml --json | jq .objective"))
@run_argument
@click.option("--json", "as_json", is_flag=True, help="Print the keys of result.json, and `running`.")
def status(directory: Path, as_json: bool) -> None:
    """Summarize a run, live or ended.

    DIR is a run directory, or the parameter file beside it. A live run is not disturbed.
    """
    from dfopt.analysis.reading import read_run
    from dfopt.cli.display.summary import summary
    from dfopt.evaluators.store.directory import RunDirectory

    run = read_run(directory)
    live: dict[str, object] = {"running": run.holder is not None} | (run.holder._asdict() if run.holder else {})
    live |= {"jobs": run.jobs._asdict()} if run.jobs else {}
    live |= {"pending": len(run.digest.pending)} if run.digest.asked else {}
    if not as_json:
        show(summary(run))
        return
    result = run.result.as_json() | live
    if result.get("field_file") and not RunDirectory(run.path).has_result_at(result["x"]):
        result["field_file"] = None  # it still holds an earlier field
    show(json.dumps(result, indent=2))
