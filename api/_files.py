"""Run a parameter file, and open a saved run."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from dfopt._jobs import Place, python_errors, warn
from dfopt._minimize import Watcher
from dfopt._options import plain
from dfopt._result import Result, to_result
from dfopt.analysis.reading import read_run
from dfopt.evaluators.run.loop import run_job
from dfopt.parameters import loading
from dfopt.parameters.overrides import as_override


def run(
    file: Place,
    *,
    callback: Callable[[Result], object] | None = None,
    out: Place | None = None,
    fresh: bool = False,
    retry_failed: bool = False,
    same_results: bool = False,
    **keys: Any,
) -> Result:
    """Optimize from a parameter file, or resume its run, as `dfopt run` does. Nothing is printed.

    `keys` override those of the file, as `--set` does: `max_evaluations=500`, or `**{"variables.width.upper": 3}`.
    The other keywords are those of `minimize`. Bad input raises ValueError, and a run that cannot go on RuntimeError.
    """
    overrides, watcher = [as_override(key, plain(value)) for key, value in keys.items()], Watcher(callback)
    with python_errors():
        loaded = loading.load(
            Path(file), overrides, None if out is None else Path(out), same_results, fresh, retry_failed
        )
        for warning in (*loaded.warnings, *loaded.alerts):
            warn(warning)
        result = run_job(loaded.job, [*loaded.observers, watcher], warn)
    return to_result(result, watcher.run.digest)


def load(directory: Place) -> Result:
    """The Result of a run directory, or of the parameter file beside it. A live run is not disturbed."""
    with python_errors():
        saved = read_run(Path(directory))
    return to_result(saved.result, saved.digest)
