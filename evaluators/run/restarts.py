"""The files from which a solver begins again: those of the nearest finished design."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from dfopt.core.problem import Problem
from dfopt.core.problem.outcome import Request
from dfopt.core.space import Space
from dfopt.evaluators.blackboxes.workdir import remove
from dfopt.evaluators.store.entries import Evaluation

#: The latest designs whose files are kept, besides those of the best and those that are being read.
KEPT = 20


class Restarts:
    """Workers leave the files of each success in a folder with its trial's number."""

    def __init__(self, folder: Path, problem: Problem, earlier: Iterable[Evaluation]) -> None:
        self._folder, self._problem, self._space = folder, problem, Space(problem)
        present = {path.name for path in folder.glob("*")}
        self._kept = {e.trial: e for e in earlier if str(e.trial) in present and self._is_usable(e)}
        #: By running trial, the one that it begins from.
        self._read: dict[int, int] = {}
        for name in present - set(map(str, self._kept)):
            remove(folder / name)

    def source_for(self, trial: Request) -> int:
        """The nearest at the same fidelity, and in the same case if there is any; or 0."""
        runs, space = self._problem.runs, self._space
        level = runs.fidelity.name if runs and runs.fidelity else ""
        alike = [e for e in self._kept.values() if e.constants.get(level) == trial.constants.get(level)]

        def distance(other: Evaluation) -> tuple[bool, float]:
            way = space.fold(space.encode(other.x) - space.encode(trial.x))
            return other.constants != trial.constants, float(
                np.linalg.norm(np.where(space.categorical, 10 * (way != 0), way))
            )

        self._read[trial.number] = source = min(alike, key=distance).trial if alike else 0
        return source

    def take(self, evaluation: Evaluation, best: int) -> None:
        self._read.pop(evaluation.trial, None)
        if self._is_usable(evaluation) and (self._folder / str(evaluation.trial)).exists():
            self._kept[evaluation.trial] = evaluation
        else:
            remove(self._folder / str(evaluation.trial))
        for trial in set(list(self._kept)[:-KEPT]) - {best, *self._read.values()}:
            remove(self._folder / str(self._kept.pop(trial).trial))

    def _is_usable(self, evaluation: Evaluation) -> bool:
        outcome = evaluation.outcome
        return not (outcome.failure or outcome.is_cut or evaluation.stale) and self._space.admits(evaluation.x)
