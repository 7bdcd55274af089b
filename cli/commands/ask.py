"""`dfopt ask` and `dfopt tell`, for points that are evaluated elsewhere."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from dfopt.cli.commands.options import PATH, examples, file_argument, out_option, saved_run_options, set_option
from dfopt.cli.streams import say, show
from dfopt.evaluators.errors import RunError
from dfopt.evaluators.log import logger
from dfopt.evaluators.wording import count, paragraph

if TYPE_CHECKING:
    from dfopt.evaluators.run.run import Run
    from dfopt.parameters.loading import Loaded

MAX_POINTS = 10_000


@click.command(epilog=examples("dfopt ask params.yaml -n 8 > batch.csv", "dfopt ask params.yaml --pending"))
@file_argument
@click.option("-n", "number", type=click.IntRange(1, MAX_POINTS), metavar="N", help="How many [default: `workers`].")
@click.option("--pending", is_flag=True, help="Print the points that are still out, and no new ones.")
@out_option
@set_option
@saved_run_options
def ask(
    file: Path, number: int | None, pending: bool, out: Path | None, overrides: Sequence[str], **flags: bool
) -> None:
    """Print new points as CSV, for you to evaluate.

    Fill in the empty columns, and give the table to `dfopt tell`. Until then the points stay pending in the run.
    FILE needs no `command`. Once the run has ended, only the header is printed.
    """
    from dfopt.cli.display.table import show_csv
    from dfopt.evaluators.pools import worker_count
    from dfopt.evaluators.run.result import explain
    from dfopt.parameters.loading import load
    from dfopt.parameters.telling import blank_table

    if pending and (number or any(flags.values())):
        raise click.UsageError("--pending only prints what is out. Leave out the other option.")
    with _held(load(file, overrides, out, by_hand=True, **flags), number) as run:
        earlier, wanted = run.digest.pending, number or worker_count(run.job.settings, run.job.pool_settings)
        points = earlier if pending else [run.digest.asked[trial.number] for trial in run.ask(wanted)]
        ended = None if earlier or points else run.stop_reason
        if not pending:
            run.stop(ended)
    show_csv(blank_table(run.digest.problem, points))
    if ended and not pending:
        say(f"dfopt: no new point. {explain(ended, run.digest.problem)}")
    elif len(points) < wanted and not pending:
        before = f" `--pending` prints the {len(earlier):,} from before." if earlier else ""
        say(f"dfopt: {count(len(points), 'new point')}, as the limits or the method allow no more for now.{before}")


@click.command(epilog=examples("dfopt tell params.yaml batch.csv", "dfopt tell params.yaml batch.csv --correct"))
@file_argument
@click.argument("results", type=PATH)
@click.option("--correct", is_flag=True, help="Replace earlier results that the table now gives otherwise.")
@out_option
@set_option
@click.option("--same-results", is_flag=True, help="As for `run`.")
def tell(
    file: Path, results: Path, correct: bool, out: Path | None, overrides: Sequence[str], same_results: bool
) -> None:
    """Take back a table from `dfopt ask`, filled in.

    Rows may be in any order, and telling one twice is harmless. An empty row stays pending, and `failed` in it is a
    failure. A variable may have been changed to what was really used, and a row without a trial is a point of your
    own. If a row is refused, none is taken.
    """
    from dfopt.cli.display import findings
    from dfopt.parameters.loading import load
    from dfopt.parameters.telling import Telling

    with _held(loaded := load(file, overrides, out, same_results, by_hand=True)) as run:
        rows = Telling(run, loaded, results, correct)
        if rows.corrections:
            run.correct(rows.corrections)
        for answer in rows.new:
            run.tell(answer)
        pending = run.digest.pending
        run.stop(None if pending else run.stop_reason)
    others = {"corrected": len(rows.corrections), "known already": rows.repeats, "still out": len(pending)}
    moved = sum(
        each.trial.x.tobytes() != at.x.tobytes() for each in rows.new if (at := run.digest.asked.get(each.trial.number))
    )
    took = f"Took {count(len(rows.new), 'new result')}" + f", {moved:,} with changed variables" * bool(moved)
    parts = [took, *(f"{n:,} {what}" for what, n in others.items() if n)]
    show(f"{'; '.join(parts)}.\n{paragraph(findings.headline(run.digest))}")


def _held(loaded: Loaded, number: int | None = None) -> Run:
    from dfopt.evaluators.pools import worker_count
    from dfopt.evaluators.run.run import Run

    job = loaded.job
    if job.problem.field is not None:
        raise RunError("a field has too many numbers for a table. Use `dfopt run`, or an Optimizer in Python.")
    for warning in (*loaded.warnings, *loaded.alerts):
        logger.warning(warning)
    run = Run(job, max(worker_count(job.settings, job.pool_settings), number or 1), loaded.observers)
    run.session.leave_out()
    return run
