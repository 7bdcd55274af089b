"""Finds tables among the lines of a log. It knows nothing of what is sought."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

from dfopt.evaluators.text.layouts import (
    COMMENT_MARK,
    Layout,
    headed_layouts,
    headless_layout,
    is_laid_out,
    split,
)
from dfopt.evaluators.text.numbers import NUMBER, number_words, without_parentheses
from dfopt.evaluators.text.page import RULE, Page
from dfopt.evaluators.text.rows import (
    FIELD,
    LOG,
    Reach,
    Table,
    has_values,
    is_rowlike,
    is_sentence,
    is_value,
    read_rows,
)
from dfopt.evaluators.text.units import is_unit, unit_of

#: Lines between a heading and its first row; and lines of heads and units.
PATIENCE, HEADING_LINES = 200, 4


def table_under(page: Page, heading: int, layouts: list[Layout], is_sure: bool, reach: Reach = "far") -> Table | None:
    """By the first layout that has rows, or a later one that also fits its damaged lines.

    If the heading `is_sure`, any words may stand before its rows.
    """
    found = None
    for layout in layouts:
        table = Table(layout, heading)
        if (first := _first_row(page, table, is_sure)) and read_rows(page, table, first, reach):
            found = table if found is None or {*found.rows, found.damaged[0]} <= table.rows.keys() else found
            if not found.damaged:
                break
    return found


def tables_from(page: Page, line: int, reach: Reach) -> Iterator[Table]:
    """Every table from this line on, with its heads if it has any. Each number of a vector is a column."""
    words, in_doubt = list[int](), set[int]()
    while line < len(page.lines):
        text = page.lines[line]
        are_numbers = [bool(NUMBER.fullmatch(field)) for field in FIELD.findall(text[:2000])]
        has_number = any(are_numbers) and has_values(text) and not COMMENT_MARK.match(text)
        table = heading_above(page, words, line, reach) if has_number and without_parentheses(text) == text else None
        is_likely = 2 * sum(are_numbers) >= len(are_numbers) or re.search(r"\d *+[,;|\t]|([,;|\t]|  ) *+[-+.\d]", text)
        is_log = LOG.search(text) and not LOG.search("".join(page.lines[line + 1 : line + 2])) and not all(are_numbers)
        if table is None and has_number and is_likely and not is_log and line not in in_doubt:
            table = Table(headless_layout([each for each in page.lines[line : line + 3] if each.strip()]), 0)
            read_rows(page, table, line, reach if reach == "gap" or not number_words(text) else "gap")
        if table and line in table.rows and _is_real(page, table):
            yield table
            line, words, in_doubt = table.last, [], set(table.doubtful) if reach != "gap" else set()
        elif not RULE.fullmatch(text):
            words = [*words[1 - HEADING_LINES :], line]
        line += 1


def heading_above(page: Page, above: list[int], first: int, reach: Reach) -> Table | None:
    """The table that begins with the row `first`, under one of the lines `above`."""
    for heading in above[-HEADING_LINES:] if first < len(page.lines) else ():
        layouts = headed_layouts(page.lines[heading], page.lines[first])
        layouts = (each for each in layouts if not (each.spans or each.has_index or any(map(is_value, each.heads))))
        fitting = [each for each in layouts if each.cut(page.lines[first])]
        if (table := table_under(page, heading, fitting, False, reach)) and table.first == first:
            return table
    return None


def _is_real(page: Page, table: Table) -> bool:
    """Whether it is more than a line or two of a log that happen to hold numbers."""
    lines = [page.lines[number] for number in itertools.islice(table.rows, 3)]
    if number_words(without_parentheses(lines[0])) or table.layout.delimiter or table.subheads:
        return True
    is_headed = table.heading and (is_laid_out(page.lines[table.heading]) or not all(map(LOG.search, lines)))
    return bool(is_headed or (lines[2:] and "=" not in lines[0]) or (lines[1:] and not any(map(LOG.search, lines))))


def _first_row(page: Page, table: Table, is_sure: bool) -> int:
    """Or 0. It notes the lines of units on the way."""
    layout, heading = table.layout, page.lines[table.heading]
    is_plain = bool(layout.delimiter) or is_laid_out(heading)
    if not layout.delimiter and is_sentence(heading):
        return 0
    for number in page.filled(range(table.heading + 1, min(table.heading + PATIENCE, len(page.lines)))):
        line = page.lines[number]
        cells = layout.cut(re.sub(r"^\s*+[#%]", lambda mark: " " * len(mark[0]), line))
        is_next = page.above(number) in (table.heading, *table.subheads)
        values = (
            []
            if cells is None or COMMENT_MARK.match(line) or not (layout.delimiter or has_values(line))
            else list(filter(is_value, cells))
        )
        if (
            cells
            and values
            and (is_next or is_plain or 2 * len(values) >= len(cells))
            and not _is_log(page, number, cells, layout)
        ):
            is_short = len(split(line, layout.delimiter)) < len(cells)
            is_indexed = cells[0] in ("0", "1") or line.startswith('"')
            return number if (is_short or not layout.is_ragged) and (is_indexed or not layout.has_index) else 0
        if line == heading or not layout.heads[1:]:
            return 0
        if is_next and cells and not values and (is_plain or all(unit_of(c) or is_unit(c) for c in cells)):
            table.subheads[number] = cells
        elif is_next and is_laid_out(heading) and is_laid_out(line) and not has_values(line):
            table.subheads[number] = [""] * len(layout.heads)
        elif is_rowlike(line, len(layout.heads), has_text=is_plain):
            table.damaged.append(number)
        elif (cells and not values and not is_sentence(line)) or table.damaged or not is_sure:
            return 0
    return 0


def _is_log(page: Page, number: int, cells: list[str], layout: Layout) -> bool:
    """A first row may read like a log, or be mostly words, if the next line has its values in the same columns."""
    line, kinds = page.lines[number], list(map(is_value, cells))
    is_wordy = 2 * sum(kinds) < len(kinds) and not layout.delimiter and not is_laid_out(line)
    is_doubtful = is_wordy or re.search(r"[=:] " if layout.delimiter else r"\d:\d\d [A-Za-z]+$", line)
    following = layout.cut(page.lines[next(page.filled(range(number + 1, len(page.lines))), 0)]) or []
    is_alike = following != cells and list(map(is_value, following)) == kinds and (layout.delimiter or "=" not in line)
    return bool(is_doubtful or (LOG.search(line) and not layout.delimiter)) and not is_alike
