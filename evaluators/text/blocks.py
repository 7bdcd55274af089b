"""Tells whose answer is whose, where one process was given several points."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from dfopt.core.problem.outputs import is_default_name
from dfopt.evaluators.text.evidence import agree, mentions_of, sought
from dfopt.evaluators.text.matches import find
from dfopt.evaluators.text.notations import Row
from dfopt.evaluators.text.page import Page
from dfopt.evaluators.text.reading import ReadError


class Part(NamedTuple):
    """One point's answer, as text that can be read alone, and the line on which it ends."""

    text: str
    line: int


class Block(NamedTuple):
    """The answers of the first points. Those after the `certain` ones are right only if no point failed before."""

    parts: list[Part]
    certain: int


def split_block(text: str, names: Sequence[str], points: int, is_cut_short: bool) -> Block:
    # A process that was cut short may have left its last line unfinished.
    page = Page(text[: text.rfind("\n") + 1] if is_cut_short else text, "")
    rows = list(page.rows())
    try:
        answers, headings = _answers(page, rows, names)
    except ReadError:
        answers, headings = None, set()
    if answers is None:
        return Block([], 0)
    if is_cut_short:
        # Any other line may be a log, or the answer of a point that failed.
        firsts = {row.end: row.line for row in rows}
        spans = {line for part in answers for line in range(firsts.get(part.line, part.line), part.line + 1)} | headings
        gap = next(line for line in itertools.count(1) if line not in spans)
        return Block(answers, sum(part.line < gap for part in answers)) if len(answers) <= points else Block([], 0)
    candidates = [answers]
    if not any(row.power or row.end > row.line for row in rows) and not headings:
        lines = [Part(line, number) for number, line in enumerate(text.removesuffix("\n").split("\n"), 1) if text]
        candidates += [lines, [part for part in lines if part.text.strip()]]
    return next((Block(parts, points) for parts in candidates if len(parts) == points), Block([], 0))


def _answers(page: Page, rows: list[Row], names: Sequence[str]) -> tuple[list[Part] | None, set[int]]:
    """The lines that answer, in the order of evidence, and those of headings. None if that cannot be told."""
    labels = sought(names)
    firm = [[m for m in each if not m.is_hint] for each in mentions_of(page, names, find(page, labels, labels))]
    headings = {mention.match.line for each in firm for mention in each if mention.is_cell}
    if any(a.power and b.power and a.end + 1 == b.line for a, b in itertools.pairwise(rows)):
        return None, headings  # one factor may be that of both rows, or of the first alone
    rows = [row for row in rows if len(row.words) == len(names)]
    by_line = [{mention.line: mention.word for mention in each} for each in firm]
    if any(len(words) < len(each) for words, each in zip(by_line, firm, strict=True)):
        return None, headings  # a line gives a name several values
    named = sorted(set.intersection(*map(set, by_line)))
    is_contradicted = any(
        not any(agree(row.words[column], word) for word in ([words[row.line]] if row.line in words else words.values()))
        for column, (name, words) in enumerate(zip(names, by_line, strict=True))
        if words and (headings or not is_default_name(name))
        for row in rows
    )
    if rows and not is_contradicted:
        return [Part(" ".join(row.words), row.end) for row in rows], headings
    if named and (headings or not rows):
        return [Part(" ".join(words[line] for words in by_line), line) for line in named], headings
    return None if is_contradicted else [], headings
