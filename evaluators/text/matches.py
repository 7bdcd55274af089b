"""Every place where a text gives values to one of some names."""

from __future__ import annotations

import functools
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from dfopt.evaluators.text.layouts import headed_layouts
from dfopt.evaluators.text.names import Names, Rank
from dfopt.evaluators.text.page import Page
from dfopt.evaluators.text.pairs import pairs
from dfopt.evaluators.text.reading import ReadError
from dfopt.evaluators.text.rows import Table
from dfopt.evaluators.text.shapes import count_values, has_values
from dfopt.evaluators.text.tables import HEADING_LINES, table_under

#: Of the different headings that hold a name. Each has the whole rest of the text looked at.
MAX_HEADINGS = 200
spellings = functools.lru_cache(maxsize=16)(Names)


class Match(NamedTuple):
    """A label with the values beside it, or a head with its `column`. If that has no row, it has one empty value."""

    label: str
    rank: Rank
    line: int
    values: list[tuple[int, str]]
    unit: str = ""
    column: int | None = None
    table: Table | None = None


def find(page: Page, sought: Collection[str], spanned: Collection[str] = ()) -> dict[str, list[Match]]:
    """By name, in the order of the text. Of a long log, only the `spanned` names are followed from its beginning."""
    names, found = spellings(tuple(sought)), defaultdict[str, list[Match]](list)
    headings: dict[str, Table] = {}
    misses = 0
    for number in names.lines_in(page, spanned) if sought else ():
        matches = list(_labelled(page, number, names))
        if all(match.rank == Rank.HINT for _, match in matches):
            columns = _headed(page, number, names, is_patient=misses < MAX_HEADINGS)
            matches, misses = columns or matches, misses + (not columns)
        for name, match in matches:
            before = found[name][-1].table if found[name] and found[name][-1].line < number else None
            if before and (table := match.table):
                if table.first == before.first:
                    found[name].pop()  # of two lines of heads, the one nearer to the rows counts
                elif not table.layout.is_plain(page.lines[number]) and table.first in (*before.rows, *before.doubtful):
                    continue  # it is a line of the log, within a table
            found[name].append(match)
            if match.table:
                for other in (other for other in headings.values() if other.fork == number):  # which settles its doubt
                    other.doubtful = {line: cells for line, cells in other.doubtful.items() if line < number}
                headings[page.lines[number]] = match.table
        if len(headings) > MAX_HEADINGS:
            raise ReadError("output too large", f"{page.name} has over {MAX_HEADINGS} kinds of table. Use a `regex`")
    return found


def _labelled(page: Page, number: int, names: Names) -> Iterator[tuple[str, Match]]:
    for pair in pairs(page, number):
        for label, is_hint in pair.labels:
            if named := names.match(label):
                yield named[0], Match(label, Rank.HINT if is_hint else named[1], number, pair.values, pair.unit)
                break


def _headed(page: Page, number: int, names: Names, is_patient: bool) -> list[tuple[str, Match]]:
    """Once many lines that hold a name have headed nothing, rows are no longer looked for past a log."""
    line, below = page.lines[number], page.below(number)
    if not is_patient and not any(map(has_values, page.lines[number + 1 : number + 2 * HEADING_LINES])):
        return []
    layouts = [each for each in headed_layouts(line, page.lines[below]) if any(map(names.match, each.heads))]
    layouts = [each for each in layouts if not count_values(each.heads[:1]) or count_values(each.heads) == 1]  # no row
    if not layouts:
        return []
    heads = layouts[0].heads
    are_all_names = len(heads) > 1 and all(map(names.match, heads))
    is_sure = are_all_names or len(heads) > 2 or layouts[0].is_plain(line)
    table = table_under(page, number, layouts, is_sure and is_patient)
    is_ruled = re.fullmatch(rf"(?:\s*+[-=_]++){{{len(heads)}}}\s*+", "".join(page.lines[number + 1 : number + 2]))
    if table is None and not (are_all_names or (is_ruled and heads[1:])):
        return []
    if table:
        table.read_on()
    matches = []
    for column, head in enumerate(table.layout.heads if table else heads):
        if named := names.match(head):
            values, unit = ([], table.unit(column)) if table else ([(number, "")], "")
            matches.append((named[0], Match(head, named[1], number, values, unit, column, table)))
    return matches
