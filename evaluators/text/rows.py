"""A table's rows are the lines that have the shape of its first. A line that only may be one is kept apart."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Sequence

from dfopt.evaluators.text.layouts import COMMENT_MARK, PHRASE, Layout, headed_layouts, is_laid_out, split_all
from dfopt.evaluators.text.numbers import is_count, number_words, read_numbers
from dfopt.evaluators.text.page import RULE, Page
from dfopt.evaluators.text.shapes import (
    EMPTY,
    MOMENT,
    PAIRED,
    TEXT,
    VALUE,
    count_values,
    has_values,
    is_prose,
    is_rowlike,
    shape,
    without_numbers,
)
from dfopt.evaluators.text.summaries import SUMMARY
from dfopt.evaluators.text.units import is_unit, unit_of

DIGITS = frozenset("0123456789.")
#: What a solver reports beside a table, as in `Total time 9.5`.
CHATTER = re.compile(r"\b(?:time|cpu|memory|error|residual|iterations?|steps?)\b", re.IGNORECASE)
#: More lines of words than this are a new part of the output.
FEW = 3
Rows = dict[int, list[str]]


class Table:
    """Lines are kept by their numbers."""

    def __init__(self, page: Page, layout: Layout, heading: int = 0) -> None:
        self._page, self.layout, self.heading = page, layout, heading
        #: Further lines of heads or units.
        self.subheads: Rows = {}
        self.rows: Rows = {}
        #: These fit its columns too. The first may well be rows, and the second are more like a log.
        self.doubtful: Rows = {}
        self.passed: Rows = {}
        #: These look like its rows, and do not fit.
        self.damaged: list[int] = []
        #: The line of words after which all is doubtful, since it may begin another table.
        self.fork = 0
        self.first, self.end, self.shape = 0, 0, ""

    @property
    def is_labelled(self) -> bool:
        return self.shape.lstrip(EMPTY).startswith(TEXT)

    @property
    def is_wordy(self) -> bool:
        """Whether it has text, and nothing but single blanks to show its columns."""
        return TEXT in self.shape and not self.layout.is_plain(self._page.lines[self.heading])

    def unit(self, column: int) -> str:
        """That of its head, or of a row of units below or above the heads."""
        above = self.layout.cut(self._page.lines[self.heading - 1]) if self.heading else None
        lines = [self.layout.heads, *self.subheads.values(), above if above and is_unit(above[0]) else ()]
        heads = [cells[column] for cells in lines if column < len(cells)]
        return next(filter(None, [*map(unit_of, heads), *filter(is_unit, heads[1:])]), "")

    def read(self, first: int, cells: list[str]) -> None:
        """From its first row to the next line of words, which is then its `end`."""
        self.first, self.shape = first, shape(cells)
        if not self.heading:
            self._check_above(first)
        self._read_block(first, cells)

    def repeats(self, number: int) -> bool:
        """Whether that line is its heading again, or has the shape of its rows."""
        line = self._page.lines[number]
        is_heading = bool(self.heading) and line.split() == self._page.lines[self.heading].split()
        return is_heading or (
            TEXT in self.shape and shape(self.layout.cut(line) or ()) == self.shape and not is_prose(line)
        )

    def read_on(self) -> None:
        """Take in the rows that follow lines of a log, up to the next table."""
        lines, between = self._page.lines, list[int]()
        while self.end < len(lines) and not self._is_title(line := lines[self.end]):
            is_hopeful = self.is_labelled or self.layout.delimiter or re.match(r"\W*+(\d|nan|inf)", line, re.I)
            cells = self.layout.cut(line) if is_hopeful and between else None
            if cells and (home := self._home(line, cells, is_apart=False)) is self.rows:
                if not self._goes_on(between, cells):
                    return
                self._check_above(self.end)
                self._read_block(self.end, cells)
                between = []
            else:
                if cells and home is self.doubtful and count_values(cells) > 1:
                    self.passed[self.end] = cells
                between += [] if RULE.fullmatch(line) else [self.end]
                self.end += 1

    def _check_above(self, first: int) -> None:
        """Rows may begin with a damaged one. A lone whole number there is their count."""
        above = self._page.above(first)
        if (
            not self.fork
            and not is_count(self._page.lines[above].strip())
            and self._is_damaged(above, above < first - 1)
        ):
            self.damaged.append(above)

    def _read_block(self, first: int, cells: list[str]) -> None:
        page, rows = self._page, self.doubtful if self.fork else self.rows
        last = self._add_run(rows, first, cells)
        while (number := page.below(last)) and not self._is_title(page.lines[number]):
            is_apart = not all(map(str.strip, page.lines[last + 1 : number]))
            cut = self.layout.cut(page.lines[number])
            home = self._home(page.lines[number], cut, is_apart) if cut else None
            if cut and home is self.rows:
                number = self._add_run(rows, number, cut)
            elif cut and home is not None:
                home[number] = cut
            elif self._is_damaged(number, is_apart):
                self.damaged.append(number)
            if home is self.passed or (home is None and self.damaged[-1:] != [number]):
                break
            last = number
        self.end = number or len(page.lines)

    def _home(self, line: str, cells: list[str], is_apart: bool) -> Rows | None:
        """The list for a line that fits the columns, or None for a log or a heading."""
        kinds = list(zip(self.shape, shape(cells), cells, strict=True))
        strays = [cell for own, kind, cell in kinds if own in (VALUE, MOMENT) and kind not in (own, VALUE, EMPTY)]
        values = sum(own != TEXT and kind in (VALUE, MOMENT) for own, kind, _ in kinds)
        is_log = is_prose(line) and not is_prose(self._page.lines[self.first])
        if not values:  # a row whose numbers are missing, or else words
            is_row = self.is_labelled and self.heading and not (is_apart or is_log or self._shares_a_head(cells))
            return self.doubtful if is_row else None
        if COMMENT_MARK.match(line) and "**" not in cells[0] and not (self.is_labelled and re.match(r"#\d", line)):
            return self.doubtful if self.is_labelled and self.layout.delimiter else None
        if self.layout.delimiter:
            return self.passed if is_log and (strays or re.match(r"\w+: ", line)) else self.rows
        if is_log and PAIRED.search(line):
            return self.passed if self.is_labelled else None
        if not strays:
            return self.doubtful if self.is_labelled and (is_log or (is_apart and values == 1)) else self.rows
        summary = SUMMARY.match(strays[0])
        if len(strays) > values or (is_apart and not summary):
            return None
        if is_log or CHATTER.search(line) or (" " in strays[0] and not summary):
            return self.passed
        return self.rows if summary and summary.lastgroup in ("greatest", "least") and not is_apart else self.doubtful

    def _add_run(self, rows: Rows, number: int, cells: list[str]) -> int:
        """Add the row, and quickly those after it that are plainly alike. The line of the last."""
        rows[number], lines, delimiter, width = cells, self._page.lines, self.layout.delimiter, len(cells)
        first, *_, last = [at for at, kind in enumerate(self.shape) if kind in (VALUE, MOMENT)] * 2
        rest, again = itertools.tee(map(lines.__getitem__, () if self.layout.spans else range(number + 1, len(lines))))
        cuts = split_all(again, delimiter)
        is_wordy, padding = self.is_labelled and not delimiter, f" {delimiter}"
        for line, cells in zip(rest, cuts, strict=False):
            if delimiter and (padding in line or line[-1:] == " " or (delimiter != "\t" and "\t" in line)):
                cells = [cell.strip() for cell in cells]
            if len(cells) != width or line[0] in "#%" or "=" in line or line.count('"') % 2:
                break
            if cells[first].lstrip("-+")[:1] not in DIGITS or (cells[last].lstrip("-+") or "0")[0] not in DIGITS:
                break
            if not delimiter and ("," in line or "(" in line or '"' in line):
                break
            if is_wordy and not cells[0][-1].isdigit() and is_prose(cells[0]):
                break
            rows[number := number + 1] = cells
        return number

    def _is_title(self, line: str) -> bool:
        """Whether it repeats the line that the table began with."""
        title = self._page.lines[self.heading or self._page.above(self.first)]
        is_alike = line.split()[:1] == title.split()[:1] and without_numbers(line) == without_numbers(title) != ""
        return is_alike and bool(self.heading or not self.is_labelled)

    def _is_damaged(self, number: int, is_apart: bool) -> bool:
        line, delimiter = self._page.lines[number], self.layout.delimiter
        if (is_apart and number_words(line)) or COMMENT_MARK.match(line.replace("**", "0")):
            return False  # whole rows of another width, after a gap, are another table
        if delimiter and line.count(delimiter) >= len(self.shape) - 1 > 0:
            return has_values(line) and not is_prose(line)
        if delimiter not in line:
            return bool(number_words(line))
        is_labelled = self.is_labelled and not SUMMARY.match(line.lstrip())
        return is_rowlike(line, max(len(self.shape) - self.shape.count(TEXT), 2 * is_labelled + 1), is_labelled)

    def _shares_a_head(self, cells: Sequence[str]) -> bool:
        return any(head and head == cell for head, cell in zip(self.layout.heads, cells, strict=True))

    def _goes_on(self, between: list[int], cells: list[str]) -> bool:
        """Whether a row after these lines of words belongs to the table. If it only may, the table gets its `fork`."""
        lines, delimiter = self._page.lines, self.layout.delimiter
        titles = [lines[n] for n in between[-10:] if not is_prose(lines[n]) and not has_values(lines[n])]
        cuts = (cut for title in titles[-FEW:] for cut in headed_layouts(title, lines[self.end]) if not cut.has_index)
        heads = next((cut.heads for cut in cuts if (cut.delimiter, len(cut.heads)) == (delimiter, len(cells))), ())
        is_apart, is_long = not lines[between[0] - 1].strip(), len(between) > FEW
        is_spread = any(is_laid_out(title) and 2 * len(PHRASE.findall(title)) > len(cells) for title in titles)
        if heads and (self._shares_a_head(heads) or (delimiter and is_apart) or (is_spread and is_apart)):
            return False
        are_capitals = all(head[:1].isupper() for head in (*self.layout.heads, *heads))
        is_like_heads = heads and not self.is_labelled and (are_capitals or (delimiter and len(heads) > 2))
        is_heading = is_like_heads or (heads and is_apart) or (is_spread and (heads or not delimiter))
        counts_on = self._counts_on(cells, 3 if heads or is_long else math.inf)
        if is_heading and not counts_on:
            return False
        is_slight = self.is_labelled and self.shape.count(VALUE) == 1
        if is_heading or (not counts_on and (heads or is_long or ((is_apart or is_slight) and not delimiter))):
            self.fork = self.fork or between[-1]
        return True

    def _counts_on(self, cells: list[str], unevenness: float) -> bool:
        """Whether the first column goes on rising, as a time or a row's number does, by steps within that ratio."""
        words = [row[0] for row in itertools.islice(reversed(self.rows.values()), 3)][::-1] + cells[:1]
        if (values := read_numbers(words)) is None or not cells[1:]:
            return False
        steps = [after - before for before, after in itertools.pairwise(values.tolist())]
        is_even = min(steps) > 0 and max(steps) <= unevenness * min(steps)
        return bool(is_even and (len(steps) > 1 or (steps[0] == 1 and is_count(words[0]))))
