"""Keeps the working directory of the best point, and never passes off another point's as that."""

from __future__ import annotations

import contextlib
import json
import os
import shlex
from collections.abc import Sequence
from pathlib import Path

from dfopt.core.errors import ParameterError
from dfopt.evaluators.blackboxes.workdir import POINT, remove
from dfopt.evaluators.errors import StorageError
from dfopt.evaluators.log import logger
from dfopt.evaluators.run.digest import Milestone
from dfopt.evaluators.run.result import RunResult
from dfopt.evaluators.run.run import Observer, Run
from dfopt.evaluators.store.directory import RunDirectory, is_kept
from dfopt.evaluators.store.entries import Evaluation


class Keeper(Observer):
    """Workers leave each directory under its trial's number. It is judged once its evaluation is in the journal.

    Under `all`, and for a front, `best` is a link to one of several.
    """

    def __init__(self, directory: RunDirectory, keep: str | None) -> None:
        self._directory, self._keep = directory, keep
        self._answer: list[Milestone] | None = None
        best = directory.best
        if keep in ("best", "all") and best.exists() and not is_kept(best):
            raise ParameterError(f"{best} is not dfopt's, and would be overwritten. Move it away.", "keep")

    def began(self, run: Run) -> None:
        self._digest = run.digest
        self._update()
        remove(self._directory.candidates)

    def evaluated(self, evaluation: Evaluation, log: str, log_path: Path | None) -> None:
        self._update(evaluation.trial)
        remove(self._directory.candidates / str(evaluation.trial))

    def ended(self, result: RunResult) -> None:
        self._update()
        remove(self._directory.candidates)
        if self._keep in ("best", "all") and self._digest.best and not self._directory.best.exists():
            remedy = f"dfopt eval FILE --best --keep {shlex.quote(str(self._directory.best))}"
            logger.warning(f"the best point's files were not kept when it was evaluated. To make them: {remedy}")

    def _update(self, latest: int = 0) -> None:
        if (answer := self._digest.answer) == self._answer and not self._digest.is_stochastic:
            return
        self._answer = answer
        try:
            if self._keep == "best" and self._digest.problem.front_objectives:
                self._keep_front(answer)
            if not self._is_of_best(self._directory.best):
                self._replace_best(latest)
        except OSError as error:
            raise StorageError(
                f"cannot keep {self._directory.best}: {error.strerror}. Fix that, and run again."
            ) from None

    def _keep_front(self, members: Sequence[Milestone]) -> None:
        directory, wanted = self._directory, {str(member.observation.trial) for member in members}
        directory.front.mkdir(exist_ok=True)
        present = {path.name for path in directory.front.iterdir()}
        for name in present - wanted:
            if is_kept(directory.front / name):
                remove(directory.front / name)
        for name in wanted - present:
            with contextlib.suppress(FileNotFoundError):
                (directory.candidates / name).rename(directory.front / name)

    def _replace_best(self, latest: int) -> None:
        """Under noise, the `latest` trial may be another draw of the best point."""
        directory, best = self._directory, self._digest.best
        names = str(best and best.observation.trial), str(latest)
        folders = (directory.candidates, directory.front, directory.evaluations)
        source = next((folder / n for folder in folders for n in names if self._is_of_best(folder / n)), None)
        if directory.best.is_symlink() and os.readlink(directory.best).startswith(("front/", "evaluations/")):  # noqa: PTH115
            directory.best.unlink()
        elif is_kept(directory.best) and source is None and not (latest and self._keep == "best"):
            # Nothing will take its place, so it may still be wanted.
            remove(earlier := directory.path / "best.earlier")
            directory.best.rename(earlier)
        elif is_kept(directory.best):
            remove(directory.best)
        if source is not None and source.parent == directory.candidates:
            source.rename(directory.best)
        elif source is not None and not directory.best.exists():
            directory.best.symlink_to(source.relative_to(directory.path))

    def _is_of_best(self, path: Path) -> bool:
        """A variable that was added since is not in its note."""
        problem, best = self._digest.problem, self._digest.best
        try:
            noted = json.loads((path / POINT).read_text(encoding="utf-8")).items()
        except (OSError, ValueError, AttributeError):
            return False
        point = dict(zip(problem.variables, problem.values(best.x), strict=True)) if best else {}
        was = {name: variable.was for name, variable in problem.variables.items()}
        return bool(point) and point == was | dict(noted)
