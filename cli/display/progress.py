"""Progress as plain timestamped lines."""

from __future__ import annotations

import time
from collections.abc import Sequence
from pathlib import Path

import click

from dfopt.cli.display.text import inert
from dfopt.evaluators.observer import Observer
from dfopt.evaluators.session import Session
from dfopt.evaluators.storage.entries import Evaluation


class Lines(Observer):
    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet

    def began(self, session: Session, earlier: Sequence[Evaluation]) -> None:
        self._session = session
        self._shown = session.engine.best

    def evaluated(self, evaluation: Evaluation, log: str, log_path: Path | None) -> None:
        best, outcome = self._session.engine.best, evaluation.outcome
        if outcome.failure and evaluation.origin == "start":
            self.warned(f"the start failed ({outcome.failure}: {outcome.detail}).\n{log}")
        if best is not self._shown and best is not None and not self._quiet:
            self._shown = best
            self._say(f"evaluation {self._session.evaluations}: {best.objective:.9g}, violation {best.violation:.3g}")

    def warned(self, message: str) -> None:
        self._say(f"warning: {message}")

    def _say(self, message: str) -> None:
        click.echo(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {inert(message)}", err=True)
