"""Finds where tables begin, among the lines of a log. It knows nothing of what is sought."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from dfopt.evaluators.text.layouts import COMMENT_MARK, Layout, headed_layouts, headless_layout, is_laid_out, split
from dfopt.evaluators.text.numbers import number_words, without_parentheses
from dfopt.evaluators.text.page import RULE, Page
from dfopt.evaluators.text.rows import Table
from dfopt.evaluators.text.shapes import (
    FIELD,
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
from dfopt.evaluators.text.units import is_unit, unit_of

#: Lines between a heading and its first row; and lines of heads and units.
PATIENCE, HEADING_LINES = 200, 4


def table_under(page: Page, heading: int, layouts: Sequence[Layout], is_sure: bool = False) -> Table | None:
    """By the first layout that has rows, or a later one that also reads its damaged lines.

    If the heading `is_sure`, any words may stand before its rows.
    """
    found = None
    for layout in layouts:
        is_rival = not found or layout.delimiter == found.layout.delimiter or found.layout.delimiter == "\t"
        if is_rival and _begin(page, table := Table(page, layout, heading), is_sure):
            if not found or table.first < found.first or {*found.rows, found.damaged[0]} <= table.rows.keys():
                found = table
            if not found.damaged:
                break
    return found


def tables_from(page: Page, line: int) -> Iterator[Table]:
    """Every table from this line on, with its heads if it has any. Each number of a vector is a column."""
    words, shapes = list[int](), set[str]()
    while line < len(page.lines):
        text, table = page.lines[line], None
        if has_values(text) and not COMMENT_MARK.match(text):
            table = heading_above(page, words, line) or _headless(page, line, shapes)
        if table:
            if table.heading and table.layout.is_plain(page.lines[table.heading]):
                table.read_on()
            yield table
            line, words, shapes = max(*table.rows, *table.doubtful, 0), [], {*shapes, table.shape}
        elif not RULE.fullmatch(text):
            words = [*words[1 - HEADING_LINES :], line]
        line += 1


def heading_above(page: Page, above: Sequence[int], first: int) -> Table | None:
    """The table that begins with the row `first`, under one of the lines `above`."""
    row = "".join(page.lines[first : first + 1])
    for heading in above[-HEADING_LINES:] if without_parentheses(row) == row else ():
        if without_numbers(page.lines[heading]) == without_numbers(row):  # two lines of one log
            return None
        layouts = [each for each in headed_layouts(page.lines[heading], row) if not each.spans and not each.has_index]
        layouts = [each for each in layouts if not count_values(each.heads) and count_values(each.cut(row) or ())]
        if (table := table_under(page, heading, layouts)) and table.first == first:
            return table
    return None


def _headless(page: Page, line: int, shapes: set[str]) -> Table | None:
    """Rows with words must be several, or have one of the `shapes` of earlier tables."""
    text, fields = page.lines[line], FIELD.findall(page.lines[line][:2000])
    is_likely = 2 * count_values(fields) >= len(fields) or re.search(r"\d *+[,;|\t]|([,;|\t]|  ) *+[-+.\d]", text)
    if not is_likely or is_prose(text):
        return None
    table = Table(page, headless_layout([each for each in page.lines[line : line + 3] if each.strip()]))
    if not (cells := table.layout.cut(text)) or not count_values(cells):
        return None
    table.read(line, cells)
    is_alike = shape(next(reversed(table.rows.values()))) == table.shape or not table.is_labelled
    is_real = (len(table.rows) > 1 and is_alike) or table.shape in shapes or number_words(without_parentheses(text))
    return table if is_real and _is_first_row(page, line, cells, table.layout) else None


def _begin(page: Page, table: Table, is_sure: bool) -> bool:
    """Whether it has a first row. Lines of units may come before that."""
    layout, heading = table.layout, page.lines[table.heading]
    if PAIRED.search(heading) and not layout.delimiter:
        return False
    # A sentence heads only several rows, right below it. A last head may be a word such as `converged`.
    is_sentence = not layout.delimiter and is_prose(heading.rsplit(None, len(heading.split()) > 2)[0])
    for number in page.filled(range(table.heading + 1, min(table.heading + PATIENCE, len(page.lines)))):
        line, is_next = page.lines[number], page.above(number) in (table.heading, *table.subheads)
        cells = layout.cut(re.sub(r"^\s*+[#%]", lambda mark: " " * len(mark[0]), line))
        has_value = bool(count_values(cells) if cells and layout.delimiter else has_values(line))
        if cells and has_value and count_values(cells) and _is_first_row(page, number, cells, layout):
            is_indexed = cells[0] in ("0", "1") or line.startswith('"')
            if (layout.is_ragged and len(split(line, layout.delimiter)) >= len(cells)) or (
                layout.has_index and not is_indexed
            ):
                return False
            table.read(number, cells)
            return not is_sentence or len(table.rows) > 1
        are_units = cells and (layout.is_plain(heading) or _are_units(cells))
        if line == heading or not layout.heads[1:] or (is_sentence and not are_units):
            return False
        if (
            is_next
            and not has_value
            and len(table.subheads) < HEADING_LINES
            and (are_units or (is_laid_out(heading) and is_laid_out(line)))
        ):
            table.subheads[number] = cells or [""] * len(layout.heads)
        elif is_rowlike(line, len(layout.heads), layout.is_plain(heading)):
            table.damaged.append(number)
        elif is_next and cells and has_value and not is_prose(line) and not COMMENT_MARK.match(line):
            table.passed[number] = table.subheads[number] = cells
        elif (cells and not has_value and not is_prose(line)) or table.damaged or not is_sure:
            return False
    return False


def _are_units(cells: list[str]) -> bool:
    """Some are known as units, and the others are short. One letter may as well be a head."""
    known = [cell for cell in cells if unit_of(cell) or is_unit(cell)]
    is_telling = any(cell[1:] or cell == "-" for cell in known)
    return known == cells or (is_telling and all(len(cell) < 5 for cell in cells if cell not in known))


def _is_first_row(page: Page, number: int, cells: list[str], layout: Layout) -> bool:
    """One that reads like a log or a title is no row, unless the next line has its shape."""
    line, following = page.lines[number], layout.cut(page.lines[page.below(number)]) or []
    is_title = shape(cells[:1]) == TEXT and shape(following[:1]) == VALUE
    is_wordy = 2 * count_values(cells) < len(cells) and not is_laid_out(line)
    is_doubtful = is_title and PAIRED.search(line) if layout.delimiter else is_title or is_wordy or is_prose(line)
    is_alike = following != cells and shape(following) == shape(cells) and "=" not in line
    if COMMENT_MARK.match(line):
        return is_alike and bool(re.fullmatch(r"#\d+", cells[0]))
    return is_alike or not is_doubtful
