"""Keeps the working directories of the best design's cases, as `best/NAME`."""

from __future__ import annotations

import json
import re
import shlex
from pathlib import Path

from dfopt.core.errors import ParameterError
from dfopt.evaluators.blackboxes.workdir import POINT, remove
from dfopt.evaluators.errors import StorageError
from dfopt.evaluators.log import logger
from dfopt.evaluators.run.result import RunResult
from dfopt.evaluators.run.run import Observer, Run
from dfopt.evaluators.store.directory import RunDirectory, is_kept
from dfopt.evaluators.store.entries import Evaluation

#: A design may be completed long after its first runs, so the directories of so many incomplete ones wait.
WAITING_DESIGNS = 20


def folder_name(position: int, name: str) -> str:
    """A case's name as that of a folder. One that would not be safe is changed, and numbered to keep it apart."""
    safe = re.sub(r"[^\w=+.-]+", "_", name).strip("._")[:60]
    return name if safe == name and not re.match(r"\d+_|dfopt-", name) else f"{position + 1}_{safe}"


class CaseKeeper(Observer):
    """Under `all`, each folder in `best` is a link."""

    def __init__(self, directory: RunDirectory, keep: str | None) -> None:
        self._directory, self._keep = directory, keep
        #: By design and case, the trial of its latest true run. Only those whose directories may still be there.
        self._trials: dict[bytes, dict[int, int]] = {}
        self._kept: bytes | None = None
        if keep in ("best", "all") and directory.best.exists() and not is_kept(directory.best):
            raise ParameterError(f"{directory.best} is not dfopt's, and would be overwritten. Move it away.", "keep")

    def began(self, run: Run) -> None:
        self._run, self._digest = run, run.digest
        for evaluation in run.digest.evaluations:
            self._note(evaluation)
        self._update()

    def evaluated(self, evaluation: Evaluation, log: str, log_path: Path | None) -> None:
        if not self._note(evaluation):
            remove(self._directory.candidates / str(evaluation.trial))
        self._update()
        context = self._run.session.engine.context
        believed = context.history.best and context.history.key_of(context.history.best.row)
        for key in list(self._trials)[: -max(WAITING_DESIGNS, 2 * context.width)] if self._keep == "best" else ():
            for trial in self._trials.pop(key).values() if key != believed else ():
                remove(self._directory.candidates / str(trial))

    def ended(self, result: RunResult) -> None:
        self._update()
        remove(self._directory.candidates)
        runs, best = self._digest.problem.runs, self._directory.best
        is_whole = runs and all((best / folder_name(*pair)).exists() for pair in enumerate(c.name for c in runs.cases))
        if self._keep in ("best", "all") and self._digest.best and not is_whole:
            remedy = f"dfopt eval FILE --best --keep {shlex.quote(str(best.with_name('final')))}"
            logger.warning(f"the files of some of the best design's cases were not kept. To make them all: {remedy}")

    def _note(self, evaluation: Evaluation) -> bool:
        runs = self._digest.problem.runs
        slot = runs.slot(evaluation.constants) if runs else None
        if runs is None or slot is None or slot.level < runs.levels - 1 or evaluation.outcome.failure:
            return False
        self._trials.setdefault(evaluation.x.tobytes(), {})[slot.case] = evaluation.trial
        return True

    def _update(self) -> None:
        problem, best, target = self._digest.problem, self._digest.best, self._directory.best
        if best is None or problem.runs is None or (key := best.x.tobytes()) == self._kept:
            return
        self._kept, note = key, json.dumps(dict(zip(problem.variables, problem.values(best.x), strict=True)), indent=2)
        try:
            if is_kept(target) and (target / POINT).read_text(encoding="utf-8").strip() != note:
                remove(target)
            if self._keep not in ("best", "all"):
                return
            target.mkdir(exist_ok=True)
            (target / POINT).write_text(note + "\n", encoding="utf-8")
            for case, trial in self._trials.get(key, {}).items():
                self._place(str(trial), target / folder_name(case, problem.runs.cases[case].name))
        except OSError as error:
            raise StorageError(f"cannot keep {target}: {error.strerror}. Fix that, and run again.") from None

    def _place(self, trial: str, folder: Path) -> None:
        if folder.exists():
            return
        if (waiting := self._directory.candidates / trial).exists():
            waiting.rename(folder)
        elif (self._directory.evaluations / trial).exists():
            folder.symlink_to(Path("..", self._directory.evaluations.name, trial))
