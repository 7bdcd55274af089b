"""Keeps the working directory of the best point, and never passes off another point's as that."""

from __future__ import annotations

import json
import os
import shlex
from collections import deque
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dfopt.core.errors import ParameterError
from dfopt.evaluators.blackboxes.workdir import POINT, remove
from dfopt.evaluators.errors import StorageError
from dfopt.evaluators.log import logger
from dfopt.evaluators.run.digest import Milestone
from dfopt.evaluators.run.result import RunResult
from dfopt.evaluators.run.run import Observer, Run
from dfopt.evaluators.store.directory import RunDirectory, is_kept
from dfopt.evaluators.store.entries import Evaluation

#: Directories that wait to be judged under noise, where a design is believed best only some draws later.
UNDER_NOISE = 20


class Keeper(Observer):
    """Workers leave each directory under its trial's number. It is judged once its evaluation is in the journal.

    Under `all`, and for a front, `best` is a link to one of several.
    """

    def __init__(self, directory: RunDirectory, keep: str | None) -> None:
        self._directory, self._keep = directory, keep
        self._answer: list[Milestone] | None = None
        #: Those whose directories are yet to be judged.
        self._latest: deque[Evaluation] = deque()
        best = directory.best
        if keep in ("best", "all") and best.exists() and not is_kept(best):
            raise ParameterError(f"{best} is not dfopt's, and would be overwritten. Move it away.", "keep")

    def began(self, run: Run) -> None:
        self._digest = run.digest
        self._update()
        remove(self._directory.candidates)

    def evaluated(self, evaluation: Evaluation, log: str, log_path: Path | None) -> None:
        self._latest.append(evaluation)
        self._update()
        if len(self._latest) > UNDER_NOISE * self._digest.is_stochastic:
            remove(self._directory.candidates / str(self._latest.popleft().trial))

    def ended(self, result: RunResult) -> None:
        self._update()
        remove(self._directory.candidates)
        if self._keep in ("best", "all") and self._digest.best and not self._directory.best.exists():
            remedy = f"dfopt eval FILE --best --keep {shlex.quote(str(self._directory.best))}"
            logger.warning(f"the best point's files were not kept when it was evaluated. To make them: {remedy}")

    def _update(self) -> None:
        if (answer := self._digest.answer) == self._answer and not self._digest.is_stochastic:
            return
        self._answer = answer
        try:
            if self._keep == "best" and self._digest.problem.front_objectives:
                self._keep_front(answer)
            if not self._is_of_best(self._directory.best):
                self._replace_best()
        except OSError as error:
            raise StorageError(
                f"cannot keep {self._directory.best}: {error.strerror}. Fix that, and run again."
            ) from None

    def _keep_front(self, members: Sequence[Milestone]) -> None:
        directory, wanted = self._directory, {str(member.observation.trial): member for member in members}
        directory.front.mkdir(exist_ok=True)
        present = {path.name for path in directory.front.iterdir()}
        for name in present - wanted.keys():
            if is_kept(directory.front / name):
                remove(directory.front / name)
        for name in wanted.keys() - present:
            if source := next(filter(Path.exists, (directory.candidates / n for n in self._draws(wanted[name]))), None):
                source.rename(directory.front / name)

    def _draws(self, design: Milestone) -> list[str]:
        """The names of directories that may be of this design. Under noise, any draw of it will do."""
        draws = (design.observation, *(each for each in self._latest if not each.constants))
        return [str(each.trial) for each in draws if np.array_equal(each.x, design.x)]

    def _replace_best(self) -> None:
        directory, best = self._directory, self._digest.best
        names = self._draws(best) if best else []
        folders = (directory.front, directory.evaluations, directory.candidates)
        source = next((folder / n for folder in folders for n in names if self._is_of_best(folder / n)), None)
        if directory.best.is_symlink() and os.readlink(directory.best).startswith(("front/", "evaluations/")):  # noqa: PTH115
            directory.best.unlink()
        elif is_kept(directory.best) and source is None and not (self._latest and self._keep == "best"):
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
