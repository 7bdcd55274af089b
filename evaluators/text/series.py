"""Selects the many values of one output: a table's column, by its head or its number, or the values of a label."""

from __future__ import annotations

import itertools
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from dfopt.evaluators.text.matches import Match
from dfopt.evaluators.text.names import Rank, folded
from dfopt.evaluators.text.page import Page
from dfopt.evaluators.text.reading import AMBIGUOUS, NOT_FOUND, ReadError, Way
from dfopt.evaluators.text.rows import Table
from dfopt.evaluators.text.shapes import TEXT, kind, without_numbers
from dfopt.evaluators.text.tables import tables_from
from dfopt.evaluators.text.units import ratio

Values = list[tuple[int, str]]


@dataclass
class Series:
    """The columns that give an output, or else its values with their lines."""

    way: Way
    columns: list[tuple[Table, int]] = field(default_factory=list)
    values: Values = field(default_factory=list)
    #: Values of a looser or another kind of match, which are not used.
    passed: Values = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    unit: str = ""


def best(page: Page, name: str, matches: Sequence[Match], are_cases: bool = False) -> list[Match]:
    """An exact name beats a loose one. Two that are equally good are an error, unless labels may be cases of one."""
    # A few words above one line of words and a number are more often a log.
    matches = [m for m in matches if not (m.table and len(m.table.rows) == 1 and m.table.is_wordy)] or matches
    rank = min((match.rank for match in matches), default=Rank.EXACT)
    chosen = [match for match in matches if match.rank == rank]
    for one, other in itertools.pairwise(chosen):
        is_twin = one.line == other.line and one.column is not None
        is_rival = rank != Rank.HINT and not (are_cases and one.column is None)
        if is_twin or (is_rival and _spelling(one.label) != _spelling(other.label)):
            both = " and ".join(f"`{match.label:.80}` on line {match.line}" for match in (one, other))
            remedy = "Give `column` as a number" if one.label == other.label else "Write the one that you mean in full"
            raise ReadError(AMBIGUOUS, f"{name} matches both {both} of {page.name}. {remedy}")
    return chosen


def way_of(match: Match) -> Way:
    unit = f" in {match.unit}" if match.unit and match.unit not in match.label else ""
    is_weak = match.rank >= Rank.LOOSE and match.label.endswith(")") and not match.unit
    return Way(f"the {'label' if match.column is None else 'column'} `{match.label:.80}`{unit}", is_weak)


def named_series(
    page: Page, name: str, matches: Sequence[Match], is_column: bool, title: str | None, is_spanned: bool
) -> Series:
    """A column by its head; or, unless it must be one, each `name = value`. It `is_spanned` if all values count."""
    heads = [match for match in matches if match.table]
    beside = [match for match in matches if match.column is None and not is_column]
    labels = [match for match in beside if match.rank != Rank.HINT]
    labels = labels or [m for m in beside if re.sub(r"^\W+", "", page.lines[m.line]).startswith(m.label) and not heads]
    if title is not None:
        spans = [(line, tables[0].first) for line, tables in _sections(page, title) if tables]
        firsts = {next((head.line for head in heads if top <= head.line < end), 0) for top, end in spans}
        heads = [head for head in heads if head.line in firsts]
    if not heads and (not labels or title is not None):
        under = "" if title is None else f" under {title}"
        remedy = "If the table has no heads, give `column` as a number"
        raise ReadError(NOT_FOUND, f"no table with rows{under} in {page.name} has the column {name}. {remedy}")
    is_label_better = labels and (not heads or min(m.rank for m in labels) < Rank.LOOSE <= min(m.rank for m in heads))
    chosen = best(page, name, labels if is_label_better else heads, is_spanned)
    series = Series(way_of(chosen[0]), unit=chosen[0].unit)
    for unit in {match.unit for match in chosen} - {series.unit} if is_spanned else ():
        if not math.isclose(ratio(unit, series.unit) or 1, 1):
            units = f"{series.unit} and in {unit}"
            raise ReadError(AMBIGUOUS, f"{name} is in {units} in {page.name}. Pick one with `table` or a `regex`")
    series.columns = [(match.table, match.column) for match in chosen if match.table and match.column is not None]
    series.values = [value for match in chosen for value in match.values]
    used = {(match.line, match.label) for match in chosen}
    series.passed = [value for match in beside if (match.line, match.label) not in used for value in match.values]
    if title is None and len(titles := _titles(page, (table for table, _ in series.columns))) > 1:
        both = " and ".join(titles[:2])
        series.remarks.append(f"{name} is taken from the tables under both {both}. To pick one, give `table`.")
    if any(table.layout.has_index and page.lines[table.heading][:1].isalpha() for table, _ in series.columns):
        series.remarks.append(f"{name}'s table has one head too few, so its first column is taken for row numbers.")
    return series


def numbered_series(page: Page, name: str, column: int, title: str | None, is_curve: bool = False) -> Series:
    """A column of the only table that has one, or of each that stands under the title."""
    tables = [*tables_from(page, 1)] if title is None else [t for _, section in _sections(page, title) for t in section]
    tables, remarks = [table for table in tables if len(table.shape) >= column], []
    if title is None:
        tables = [table for table in tables if any(kind(row[column - 1]) != TEXT for row in table.rows.values())]
        # A lone line beside a table is a count or a total, and lines with words are more often a log.
        widths = {len(table.shape) for table in tables if table.heading or len(table.rows) > 1}
        tables = [table for table in tables if not widths or len(table.shape) in widths]
        plain, worded = ([table for table in tables if (TEXT in table.shape) == has] for has in (False, True))
        if worded and any(len(table.rows) > 1 for table in plain):
            remarks = [f"{name} is not taken from rows like {page.quote(worded[0].first)}. For those, give `table`."]
            tables = plain
    if not tables:
        under = "" if title is None else f" under {title}"
        raise ReadError(NOT_FOUND, f"no table{under} in {page.name} has a column {column} of numbers")
    if is_curve:  # its pieces are checked by their order or by their count
        rows = Counter(len(table.shape) for table in tables for _ in table.rows)
        tables = [table for table in tables if len(table.shape) == max(rows, key=lambda width: (rows[width], width))]
    kinds = {(len(table.shape), title or is_curve or _words_above(page, table)): table.first for table in tables}
    if len(kinds) > 1:
        lines = " and ".join(map(str, sorted(kinds.values())[:2]))
        remedy = "Give `table`, a regex for the line above the right one, or name the column"
        raise ReadError(AMBIGUOUS, f"{name} may be in the tables at {page.name} lines {lines}. {remedy}")
    first = tables[0]
    head = f", headed `{first.layout.heads[column - 1]:.80}`" if first.heading else ""
    way, columns = Way(f"column {column} of {len(first.shape)}{head}"), [(table, column - 1) for table in tables]
    return Series(way, columns, remarks=remarks, unit=first.unit(column - 1))


def _spelling(label: str) -> str:
    return re.sub(r"[()\[\]]", "", folded(label))


def _sections(page: Page, title: str) -> Iterator[tuple[int, list[Table]]]:
    """Each line that the title ends on, with the tables that follow it until the next line of words."""
    ends = [max(match.end() - 1, match.start()) for match in re.finditer(title, page.text, re.MULTILINE)]
    end = 0
    for line in page.lines_of(ends):
        if line <= end or page.row_at(line):
            continue
        section: list[Table] = []
        for table in tables_from(page, line + 1):
            if section and page.above(table.first) != max(section[-1].rows):
                break
            if not section and any(table.repeats(above) for above in range(line + 1, table.heading or table.first)):
                break  # the title's own table is empty or was not understood, and this is the next
            section.append(table)
        end = max(section[-1].rows) if section else line
        yield line, section


def _words_above(page: Page, table: Table) -> str:
    above = (page.lines[number] for number in range(table.first - 1, 0, -1) if not page.row_at(number))
    return without_numbers(next((text for text in above if re.search(r"[^\W\d_]", text)), ""))


def _titles(page: Page, tables: Iterable[Table]) -> list[str]:
    """The different lines that stand alone above them."""
    lines = [line for table in tables if (line := page.above(table.heading)) and page.above(line) < max(line - 1, 1)]
    titles = {without_numbers(page.lines[line]): line for line in reversed(lines) if not page.row_at(line)}
    return [page.quote(line) for line in sorted(titles.values())]
