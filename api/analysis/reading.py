"""Reads a run directory, live or ended, without taking its lock or writing in it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from dfopt.analysis.present import present_state
from dfopt.core.problem import Problem
from dfopt.evaluators.batch.roster import JobCounts
from dfopt.evaluators.errors import InputError
from dfopt.evaluators.log import logger
from dfopt.evaluators.run.digest import Digest, Score
from dfopt.evaluators.run.result import explain
from dfopt.evaluators.run.resume import seconds_spent
from dfopt.evaluators.store.description import restore_problem
from dfopt.evaluators.store.directory import Holder, RunDirectory
from dfopt.evaluators.store.entries import Closing, Entry, Evaluation, Opening, evaluations_of, last_opening
from dfopt.evaluators.store.journal import read_journal
from dfopt.evaluators.store.provenance import marked
from dfopt.evaluators.wording import one_line

OWN_FILES = ("journal.jsonl", "result.json")


@dataclass(frozen=True)
class Run:
    #: As the user would write it.
    path: Path
    #: The latest invocation, whose problem and settings are the run's.
    opening: Opening
    digest: Digest
    evaluations: list[Evaluation]
    scores: list[Score]
    #: When each evaluation ended, in seconds of the run. The pauses between invocations do not count.
    ends: list[float]
    seconds: float
    iterations: int
    is_live: bool
    #: None if the run is live or was killed.
    stop_reason: str | None
    #: The process that holds it, while it is live.
    holder: Holder | None = None
    #: Its batch jobs, while it is live.
    jobs: JobCounts | None = None

    @property
    def problem(self) -> Problem:
        return self.digest.problem

    @property
    def state(self) -> str:
        if self.stop_reason is not None:
            return f"Stopped: {explain(self.stop_reason, self.problem)}"
        if self.is_live:
            return "The run is in progress." + (f" It is {one_line(self.holder)}." if self.holder else "")
        return "The run was killed, or is in progress on another machine. The same command resumes it."

    @property
    def workers(self) -> int:
        return max(self.opening.width // int(self.opening.setting("block_size")), 1)


def run_path(path: Path) -> Path:
    """The run directory that a path stands for: itself, that of a parameter file, or the one that it lies in."""
    return path if not path.is_file() else path.parent if path.name in OWN_FILES else path.with_suffix(".dfopt")


def read_run(path: Path) -> Run:
    """The run in a directory, or that of a parameter file."""
    file = path if path.is_file() and path.name not in OWN_FILES else None
    path = run_path(path)
    directory = RunDirectory(path)
    was_live = directory.is_live  # asked first, or a run that ends meanwhile would seem killed
    contents = read_journal(directory.journal) if path.is_dir() else None
    entries = [] if contents is None else contents.entries
    opening = last_opening(entries)
    if contents is None or opening is None:
        raise InputError(path, None, _why_no_run(path, was_live, bool(contents and contents.damaged)))
    if contents.damaged:
        logger.warning(f"{directory.journal} is damaged at lines {contents.damaged[:10]}. The rest is shown.")
    digest = Digest(
        restore_problem(opening.problem), opening.settings.get("schedule") == "sync", "stochastic" in opening.settings
    )
    present = present_state(opening, path, file)
    digest.outdated = present.outdated
    evaluations = evaluations_of(marked(entries, opening, present.checksums))
    scores = [digest.add(evaluation) for evaluation in evaluations]
    if digest.problem.keep_away is not None:  # later points may have made earlier ones infeasible
        scores = list(map(digest.score, evaluations))
    closing = entries[-1] if isinstance(entries[-1], Closing) else None
    digest.believe(closing.belief if closing else {})
    return Run(
        path,
        opening,
        digest,
        evaluations,
        scores,
        _ends(entries),
        seconds_spent(entries),
        closing.iterations if closing else max((evaluation.iteration for evaluation in evaluations), default=0),
        closing is None and (was_live or directory.is_live),
        closing.stop_reason if closing else None,
        directory.holder if was_live else None,
        directory.roster.counts() if was_live else None,
    )


def _ends(entries: list[Entry]) -> list[float]:
    ends: list[float] = []
    latest = offset = 0.0
    for entry in entries:
        if isinstance(entry, Opening):
            offset = latest - entry.time
        elif isinstance(entry, Evaluation):
            ends.append(max(entry.started + entry.seconds + offset, 0.0))
            latest = max(latest, ends[-1])
    return ends


def _why_no_run(path: Path, is_live: bool, is_damaged: bool) -> str:
    if is_damaged:
        return "the journal's description of the problem is damaged. `dfopt run` writes it again."
    if is_live:
        return "the run is only just starting. Try again in a moment."
    nearby = sorted(path.glob("*.dfopt") if path.is_dir() else path.parent.glob("*.dfopt"))
    nearby = [other for other in nearby if RunDirectory(other).journal.exists()]
    hint = (
        f"Did you mean {nearby[0]}?" if nearby else "Name the directory that `dfopt run` wrote, such as params.dfopt."
    )
    return f"there is no run here. {hint}"
