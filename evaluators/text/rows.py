"""Tells a table's rows from the lines of a log. A line that may be either is kept apart, and is never just dropped."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

from dfopt.evaluators.text.layouts import COMMENT_MARK, PHRASE, Layout, is_laid_out, split
from dfopt.evaluators.text.numbers import NO_VALUE, NUMBER, is_count, number_words, read_numbers
from dfopt.evaluators.text.page import RULE, Page
from dfopt.evaluators.text.summaries import SUMMARY
from dfopt.evaluators.text.units import is_unit, unit_of

#: A number in any spelling, a date, or asterisks in the place of a number.
VALUE = re.compile(r"""[-+$€£(='" \u2212]*+\.?\d(?:[-+.,:/'" \dZ%$€£)]|[eEdDT][-+\d])*+|[-+.\d]*+\*\*[-+.\d*]*+""")
DIGITS = frozenset("0123456789.")
FIELD = re.compile(r'[^\s,;|"()]++')
#: What marks a line as a sentence, and so as no heading. A log may have the nouns of a heading too.
SENTENCE = re.compile(
    r"^\W*+(?:\w{3,}ing [a-z]|warning|info\b|note\b)|[^\W\d]:(?!\S)|\.\.\.| [=:] "
    r"|\b(?:the|of|and|is|are|for|with|to|has|was|done|final|new|best|converged|completed?|finished)\b",
    re.IGNORECASE,
)
LOG = re.compile(
    rf"{SENTENCE.pattern}|=|\b(?:error|elapsed|time|cpu|memory|took|end|iter|iteration|step|residual|node|element|exit)s?\b",
    re.IGNORECASE,
)
#: The first rows, which show what each column holds.
SAMPLE = 10
Rows = dict[int, list[str]]
#: How far a table goes on past lines of words: over any log; as far, but in doubt; or only up to a blank line.
Reach = Literal["far", "doubtful", "gap"]


@dataclass
class Table:
    """Each line near it that might be a row is in one of its lists, by its number."""

    layout: Layout
    #: The line of its heads, or 0.
    heading: int
    #: Whether each column holds text.
    is_text: list[bool] = field(default_factory=list)
    rows: Rows = field(default_factory=dict)
    #: These fit its columns. The first may well be rows, and the second are more like a log.
    doubtful: Rows = field(default_factory=dict)
    passed: Rows = field(default_factory=dict)
    #: These look like its rows, and do not fit.
    damaged: list[int] = field(default_factory=list)
    #: Further lines of heads or units.
    subheads: Rows = field(default_factory=dict)
    #: The line after which all is doubtful, since it may begin another table.
    fork: int = 0

    @property
    def first(self) -> int:
        return next(iter(self.rows))

    @property
    def last(self) -> int:
        return next(reversed(self.rows))

    def unit(self, column: int) -> str:
        cells = [unit_of(cell) or cell * is_unit(cell) for cells in self.subheads.values() for cell in [cells[column]]]
        return unit_of(self.layout.heads[column]) or next(filter(None, cells), "")


def is_value(cell: str) -> bool:
    return bool(VALUE.fullmatch(cell) or NUMBER.fullmatch(cell) or (cell[1:] and NO_VALUE.fullmatch(cell)))


def has_values(line: str) -> bool:
    """In a line that is laid out, a number among words is part of a head, as in `ROOM 1 air`."""
    phrases = (
        PHRASE.findall(line[:2000]) if is_laid_out(line) and not re.search("[,;|(]", line.replace(" (", "")) else []
    )
    return any(map(is_value, phrases or FIELD.findall(line[:2000])))


def without_numbers(line: str) -> str:
    """What stays the same from one step of a solver to the next."""
    return " ".join(re.sub(r"[-+]?[\d.]*\d[.\d]*(?:[eEdD][-+]?\d+)?", "", line[:500]).split())


def is_sentence(line: str) -> bool:
    return bool(SENTENCE.search(line)) and (not is_laid_out(line) or bool(re.search(r": |=", line)))


def is_rowlike(line: str, values: int, has_text: bool) -> bool:
    """Whether it is a damaged row with about so many values, and no title or log."""
    are_values = list(map(is_value, FIELD.findall(line)))
    is_nearly = max(values - 1, 1) <= sum(are_values) >= len(are_values) / 2 and (has_text or are_values[0])
    is_log = "=" in line or (LOG.search(line) and sum(are_values) < 4)
    return any(are_values) and (all(are_values) or (is_nearly and not is_log))


def read_rows(page: Page, table: Table, first: int, reach: Reach) -> bool:
    """Sort the lines from the first row on into the table's lists. Whether it has any row."""
    cuts = ((line, table.layout.cut(line) or ()) for line in page.lines[first : first + SAMPLE])
    sample = list(itertools.takewhile(lambda cut: any(map(is_value, cut[1])), cuts))
    voters = [cells for line, cells in sample if not LOG.search(line)] or [cells for _, cells in sample]
    votes = [Counter(is_value(cell) for cell in column if cell.strip("-")) for column in zip(*voters, strict=True)]
    table.is_text = [vote[False] > vote[True] and not is_value(voters[0][at]) for at, vote in enumerate(votes)]
    if valued := [at for at, vote in enumerate(votes) if vote[True] and not table.is_text[at]]:
        _Sorter(page, table, reach, valued).sort(first)
    return bool(table.rows)


def _is_like(cell: str, model: str) -> bool:
    """A date is no value in a column of numbers."""
    return is_value(cell) and not (NUMBER.fullmatch(model) and re.search(r"\d:\d|\d-\d+-\d", cell))


@dataclass
class _Sorter:
    page: Page
    table: Table
    reach: Reach
    #: The columns that hold values.
    valued: list[int]
    #: The lines of words since the last row, and whether a blank line came before them.
    between: list[int] = field(default_factory=list)
    is_apart: bool = False

    def sort(self, number: int) -> None:
        page, table, above = self.page, self.table, self.page.above(number)
        title = without_numbers(page.lines[table.heading or above])
        if above > table.heading and above not in (*table.subheads, *table.damaged):
            self.is_apart = above < number - 1
            table.damaged += [above] if not is_count(page.lines[above].strip()) and self._is_damaged(above) else []
        self.is_apart = False
        while number < len(page.lines) and not (self.reach == "gap" and self.between and self.is_apart):
            line = page.lines[number]
            if RULE.fullmatch(line):
                self.is_apart |= not line.strip() and not self.between
            elif table.rows and title and without_numbers(line) == title and (table.heading or not table.is_text[0]):
                return
            elif (cells := self._cut(line)) is None or (home := self._home(line, cells)) is None:
                (table.damaged if not self.between and self._is_damaged(number) else self.between).append(number)
            elif home is table.passed or (home is table.doubtful and not self.between):
                home[number] = cells
                self.between += [number] * (home is table.passed)
            elif self.between and not self._goes_on(cells):
                return
            else:
                number = self._add_run(table.doubtful if table.fork else home, number, cells)
                self.between, self.is_apart = [], False
            if self.reach != "far" and (self.between[SAMPLE:] or not table.rows):
                return
            number += 1

    @property
    def _is_labelled(self) -> bool:
        return self.valued[0] > 0

    def _cut(self, line: str) -> list[str] | None:
        is_hopeless = self.between and not self._is_labelled and not re.match(r"\W*+(\d|nan|inf)", line, re.IGNORECASE)
        return None if is_hopeless and not self.table.layout.delimiter else self.table.layout.cut(line)

    def _home(self, line: str, cells: list[str]) -> Rows | None:
        """The list for a line that fits the columns, or None for a log or a heading."""
        table, is_delimited, is_log = self.table, bool(self.table.layout.delimiter), bool(LOG.search(line))
        model = table.rows[table.first] if table.rows else cells
        strays = [cells[at] for at in self.valued if cells[at].strip("-") and not _is_like(cells[at], model[at])]
        is_next = not self.between and not self.is_apart
        if not any(map(is_value, cells)):  # a labelled row whose numbers are missing, or else words
            is_row = self._is_labelled and table.heading and is_next and not is_log and not self._shares_a_head(cells)
            return None if not is_row else table.doubtful if strays else table.rows
        if COMMENT_MARK.match(line) and "**" not in cells[0] and not (self._is_labelled and re.match(r"#\d", line)):
            return table.doubtful if self._is_labelled and is_delimited else None
        if not strays and self._is_labelled and table.rows:  # words and a number or two may as well be a log
            is_odd = is_log and not is_laid_out(line) and not LOG.search(self.page.lines[table.first])
            if is_odd and re.search(r"^\W*(warning|error|info|note)\b" if is_delimited else r"[:=] ", line, re.I):
                return table.passed
            return table.doubtful if not is_delimited and (is_odd or not (is_next or self.valued[1:])) else table.rows
        if not strays:
            return table.rows
        if is_delimited and not is_log:
            return table.rows if table.rows or table.heading else table.doubtful
        is_summary = bool(SUMMARY.match(strays[0]))
        if not (is_next or (is_summary and not self.between)) or 2 * len(strays) > max(len(self.valued), 2):
            return None
        if is_log or (" " in strays[0] and not is_summary):
            return None if re.search(r"[:=] ", line) else table.passed
        return table.doubtful

    def _add_run(self, rows: Rows, number: int, cells: list[str]) -> int:
        """Add the row, and quickly those after it that are plainly alike. The line of the last."""
        rows[number], layout, lines = cells, self.table.layout, self.page.lines
        delimiter, first, last, is_labelled = layout.delimiter, self.valued[0], self.valued[-1], self._is_labelled
        for line in map(lines.__getitem__, range(number + 1, len(lines)) if not layout.spans else ()):
            if '"' in line or delimiter == "|":
                cells = split(line, delimiter)
            else:
                cells = line.split(delimiter or None)
                cells = [cell.strip() for cell in cells] if delimiter and (" " in line or "\t" in line) else cells
            if len(cells) != len(layout.heads) or "=" in line or (is_labelled and LOG.search(cells[0])):
                break
            is_alike = cells[first].lstrip("-+")[:1] in DIGITS and (cells[last].lstrip("-+") or "0")[0] in DIGITS
            if not is_alike or cells[0][:1] in ("#", "%") or (not delimiter and ("," in line or "(" in line)):
                break
            rows[number := number + 1] = cells
        return number

    def _is_damaged(self, number: int) -> bool:
        line, delimiter = self.page.lines[number], self.table.layout.delimiter
        if (self.is_apart and number_words(line)) or COMMENT_MARK.match(line.replace("**", "0")):
            return False  # whole rows of another width, after a gap, are another table
        if delimiter and line.count(delimiter) >= len(self.table.is_text) - 1 > 0 and not is_sentence(line):
            return any(map(is_value, FIELD.findall(line)))
        has_text = self._is_labelled and delimiter in line and not SUMMARY.match(line.lstrip())
        return is_rowlike(line, len(self.valued) + (has_text and not self.valued[1:]), has_text)

    def _shares_a_head(self, cells: list[str]) -> bool:
        return any(head and head == cell for head, cell in zip(self.table.layout.heads, cells, strict=True))

    def _goes_on(self, cells: list[str]) -> bool:
        """Whether a row after lines of words belongs to the table. If it only may, the table gets its `fork`."""
        table, lines = self.table, [self.page.lines[number] for number in self.between[-SAMPLE:]]
        texts = [line for line in lines if not is_sentence(line) and not has_values(line)]
        cuts = (
            table.layout.cut(COMMENT_MARK.sub("", text, 1)) for text in texts[-3:] if table.layout.delimiter in text
        )
        heads = next(
            (cut for cut in cuts if cut and not any(" " in head for head in cut if not table.layout.delimiter)), None
        )
        are_capitals = heads and not self._is_labelled and all(h[:1].isupper() for h in (*table.layout.heads, *heads))
        if not table.rows or any(map(is_laid_out, texts)) or are_capitals or (heads and self._shares_a_head(heads)):
            return False
        if self._counts_on(cells):
            return True
        is_log = all(map(LOG.search, lines))
        if (heads and self.is_apart) or (self.reach == "gap" and not is_log and not self._is_labelled):
            return False
        if heads or not table.heading or (not is_log and (self.is_apart or self.reach != "far")):
            table.fork = table.fork or self.between[-1]
        return True

    def _counts_on(self, cells: list[str]) -> bool:
        """Whether the first column goes on rising by like steps, as a time or a row's number does."""
        words = [row[0] for row in itertools.islice(reversed(self.table.rows.values()), 3)][::-1] + cells[:1]
        if (values := read_numbers(words)) is None or not cells[1:]:
            return len(words) > 2 and words == sorted(set(words)) and all(map(is_value, words)) and bool(cells[1:])
        steps = values[1:] - values[:-1]
        return bool(0 < steps.max() <= 3 * steps.min()) if steps.size > 1 else steps[0] == 1 and is_count(words[0])
