"""Reads a run directory, live or ended, without taking its lock or writing in it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from dfopt.evaluators.batch.roster import JobCounts
from dfopt.evaluators.blackboxes.inputs import checksums
from dfopt.evaluators.errors import InputError, RunError
from dfopt.evaluators.log import logger
from dfopt.evaluators.run.digest import Digest
from dfopt.evaluators.run.result import RunResult
from dfopt.evaluators.run.saved import opening_of
from dfopt.evaluators.store.definition import ENV, FAIL_IF, Cost, changes
from dfopt.evaluators.store.directory import Holder, RunDirectory
from dfopt.evaluators.store.entries import Opening, last_opening
from dfopt.evaluators.store.journal import read_journal
from dfopt.evaluators.store.provenance import marked

OWN_FILES = ("journal.jsonl", "result.json")


@dataclass(frozen=True)
class SavedRun:
    #: As the user would write it.
    path: Path
    digest: Digest
    #: The process that holds it, and its batch jobs, while it is live.
    holder: Holder | None = None
    jobs: JobCounts | None = None
    #: The parameter file, if it now states another problem; and the parts that differ, unless it no longer loads.
    outdated: str = ""
    outdated_parts: Sequence[str] = ()

    @property
    def result(self) -> RunResult:
        result = RunResult.of(self.digest)
        return replace(result, stale=[*result.stale, self.outdated]) if self.outdated else result


def run_path(path: Path) -> Path:
    """The run directory that a path stands for: itself, that of a parameter file, or the one that it lies in."""
    return path if not path.is_file() else path.parent if path.name in OWN_FILES else path.with_suffix(".dfopt")


def read_run(path: Path) -> SavedRun:
    """The run in a directory, or that of a parameter file."""
    file = path if path.is_file() and path.name not in OWN_FILES else None
    path = run_path(path)
    directory = RunDirectory(path)
    was_live = directory.is_live and directory.holder  # asked first, or a run that ends meanwhile would seem killed
    contents = read_journal(directory.journal) if path.is_dir() else None
    entries = [] if contents is None else contents.entries
    opening = last_opening(entries)
    if contents is None or opening is None:
        raise InputError(path, None, _why_no_run(path, bool(was_live), bool(contents and contents.damaged)))
    if contents.damaged:
        logger.warning(f"{directory.journal} is damaged at lines {contents.damaged[:10]}. The rest is shown.")
    sums, outdated, parts = _present_state(opening, path, file)
    digest = Digest(opening, marked(entries, opening, sums))
    if digest.closing is None and (holder := was_live or (directory.is_live and directory.holder)):
        return SavedRun(path, digest, holder, directory.roster.counts(), outdated, parts)
    return SavedRun(path, digest, None, None, outdated, parts)


def _present_state(opening: Opening, directory: Path, given: Path | None) -> tuple[dict[str, str], str, list[str]]:
    """The files' checksums now, and what is outdated. A file that is not found counts as unchanged.

    `given` is the parameter file, if the user named the run by it.
    """
    names = [*opening.files, *opening.mentioned]
    if "file" not in opening.source:  # it ran from Python, or in a release that did not note it
        is_beside = "command" in opening.identity and (given or directory.suffix == ".dfopt")
        return checksums(names, directory.parent) if is_beside else {}, "", []
    file = directory.resolve() / opening.source["file"]
    sums = checksums([*names, file.name], file.parent)
    if sums.pop(file.name, None) in (None, opening.source["checksum"]):
        return sums, "", []
    from dfopt.parameters.loading import load  # slow to import, and seldom needed

    try:
        now = opening_of(load(file, opening.source["set"], directory, by_hand=opening.by_hand).job)
    except (InputError, RunError):
        return sums, file.name, []
    settings = {FAIL_IF} if "env=" in opening.source["set"] else {FAIL_IF, ENV}  # the values of `env` are not saved
    parts = [
        change.part.strip("`")
        for change in changes(opening, now, Cost.CALL, Cost.JUDGEMENT, Cost.LAYOUT, Cost.STALE)
        if change.part != "layout" and (change.cost is not Cost.STALE or change.part in settings)
    ]
    return sums, file.name if parts else "", list(dict.fromkeys(parts))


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
