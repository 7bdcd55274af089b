"""How a run's files stand now, which may not be as its last invocation found them."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from dfopt.evaluators.blackboxes.inputs import checksums
from dfopt.evaluators.errors import InputError, RunError
from dfopt.evaluators.run.saved import opening_of
from dfopt.evaluators.store.definition import ENV, FAIL_IF, Cost, changes
from dfopt.evaluators.store.entries import Opening
from dfopt.evaluators.wording import listing, one_line


class Present(NamedTuple):
    checksums: dict[str, str]
    #: What the parameter file now states otherwise, as a sentence.
    outdated: str = ""


def present_state(opening: Opening, directory: Path, given: Path | None) -> Present:
    """`given` is the parameter file, if the user named the run by it. A file that is not found counts as unchanged."""
    if "command" not in opening.identity:
        return Present({})
    names = [*opening.files, *opening.mentioned]
    if "file" not in opening.source:  # earlier releases did not note it
        return Present(checksums(names, directory.parent) if given or directory.suffix == ".dfopt" else {})
    file = directory.resolve() / opening.source["file"]
    sums = checksums([*names, file.name], file.parent)
    is_edited = sums.pop(file.name, None) not in (None, opening.source["checksum"])
    return Present(sums, _outdated(opening, file, directory) if is_edited else "")


def _outdated(opening: Opening, file: Path, directory: Path) -> str:
    from dfopt.parameters.loading import load  # slow to import, and seldom needed

    try:
        job = load(file, opening.source["set"], directory).job
    except (InputError, RunError):
        return f"{one_line(file.name)} has changed since this run, and no longer loads. `dfopt check` says why."
    settings = {FAIL_IF} if "env=" in opening.source["set"] else {FAIL_IF, ENV}  # the values of `env` are not saved
    parts = [
        change.part.strip("`")
        for change in changes(opening, opening_of(job), Cost.CALL, Cost.JUDGEMENT, Cost.LAYOUT, Cost.STALE)
        if change.part != "layout" and (change.cost is not Cost.STALE or change.part in settings)
    ]
    if not parts:
        return ""
    changed = f"{one_line(file.name)} has changed since this run, in its {listing(list(dict.fromkeys(parts)))}"
    return f"{changed}. This result is of the earlier problem, until `dfopt run` takes up the change."
