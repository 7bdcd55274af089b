"""Marks each evaluation with what has changed since it was made."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from dfopt.evaluators.store.definition import Cost, changes
from dfopt.evaluators.store.entries import Closing, Entry, Evaluation, Opening


def marked(entries: Sequence[Entry], present: Opening, now: Mapping[str, str] | None = None) -> list[Entry]:
    """`present` states the problem, and `now` has any checksums that are newer than its own."""
    openings = [entry for entry in entries if isinstance(entry, Opening)]
    edits = iter(_edits([*openings, present], {**present.fingerprints(), **(now or {})}, _unsure(entries, present)))
    vouched = max(
        (at for at, e in enumerate([*entries, present]) if isinstance(e, Opening) and e.same_results), default=0
    )
    stale: tuple[str, ...] = ()
    changed: tuple[str, ...] = ()
    kept: list[Entry] = []
    for row, entry in enumerate(entries):
        if isinstance(entry, Opening):
            stale, changed = next(edits), _changed_parts(entry, present)
        if isinstance(entry, Evaluation) and (stale or changed or entry.stale):
            own = entry.stale if row >= vouched else ()
            kept.append(replace(entry, stale=tuple(dict.fromkeys(own + stale)), changed=changed))
        else:
            kept.append(entry)
    return kept


def _changed_parts(then: Opening, present: Opening) -> tuple[str, ...]:
    """No variable may be removed, so if there are as many as before, they have only been given names."""
    found = changes(then, present, Cost.JUDGEMENT)
    return tuple(change.part for change in found if change.part != "variables" or len(change.old) != len(change.new))


def _unsure(entries: Sequence[Entry], present: Opening) -> set[str]:
    """Files that the blackbox writes, and those that only a script names, until an invocation has left them alone."""
    mentioned, spared, opening = set(present.mentioned), set[str](), None
    for entry in entries:
        if isinstance(entry, Opening):
            opening = entry
            mentioned.update(entry.mentioned)
        elif isinstance(entry, Closing) and entry.has_watched and opening is not None:
            spared.update(opening.mentioned)
    return written_files(entries) | (mentioned - spared)


def written_files(entries: Sequence[Entry]) -> set[str]:
    return {name for entry in entries if isinstance(entry, Closing) for name in entry.written}


def _edits(openings: Sequence[Opening], now: Mapping[str, str], passed_over: set[str]) -> list[tuple[str, ...]]:
    """For each opening, the names that are not now what they were then."""
    harmless = {name: {checksum} for name, checksum in now.items() if name not in passed_over}
    edits: list[tuple[str, ...]] = []
    unchanged: list[str] = []
    for opening in reversed(openings):
        then = opening.fingerprints(with_seed=True)
        for name in unchanged:
            harmless[name].add(then.get(name, ""))
        edits.append(tuple(name for name in harmless if name in then and not is_among(then[name], harmless[name])))
        if opening.same_results:
            harmless = {name: harmless[name] for name in edits[-1]}
        unchanged = [name for name in opening.unchanged if name in harmless and name not in edits[-1]]
    return edits[::-1]


def is_among(checksum: str, others: set[str]) -> bool:
    """Format 1 knew a large file by its size alone."""
    return checksum in others or (checksum.endswith(" bytes") and any(other.startswith(checksum) for other in others))
