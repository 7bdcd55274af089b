"""Cases that are not written out: a table of them, or a pattern of files."""

from __future__ import annotations

import glob
import math
import re
from pathlib import Path

from dfopt.core.errors import ParameterError
from dfopt.core.problem.expression import NAME
from dfopt.core.problem.runs import MAX_CASES, Constants
from dfopt.evaluators.errors import InputError
from dfopt.evaluators.log import Warn
from dfopt.evaluators.text.sheets import Line, Sheet
from dfopt.evaluators.text.spelling import Spelling, is_number
from dfopt.parameters.document import Document
from dfopt.parameters.executable import cannot_find, is_file

#: A unit after a head, as in `supply (V)`.
UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")


def expand_cases(document: Document, home: Path) -> None:
    """Replace a file's name or a pattern by the list of cases that it stands for."""
    if not isinstance(text := document.values.get("cases"), str):
        return
    found = read_cases(text, home, document.warnings.append)
    document.values["cases"] = [case for case, _ in found]
    document.has_case_files = not found[0][1]
    document.elsewhere |= {("cases", at): (home / text, line) for at, (_, line) in enumerate(found) if line}


def read_cases(text: str, home: Path, warn: Warn) -> list[tuple[Constants, int]]:
    """Each with its line in the table, or with 0 if it is a file."""
    if is_file(home / text):
        found = _table(home / text, warn)
    elif re.search(r"[*?[]", text) and "\0" not in text:
        found = [({"case": path}, 0) for path in sorted(glob.glob(text, root_dir=home, recursive=True))]  # noqa: PTH207
    else:
        raise ParameterError(cannot_find(text, home.absolute()), "cases")
    if not found:
        raise ParameterError(f"no file matches {text} in {home.absolute()}. Correct the pattern.", "cases")
    if len(found) > MAX_CASES:
        raise ParameterError(f"{len(found):,} cases pass the limit of {MAX_CASES:,}. Give fewer.", "cases")
    return found


def _table(path: Path, warn: Warn) -> list[tuple[Constants, int]]:
    sheet = Sheet(path, (), warn)
    width = max((_width(row) for row in sheet.rows), default=0)
    rows = [row for row in sheet.rows if any(row.cells)]
    # A title has fewer cells than the heads, or words that are no name.
    top = next((at for at, row in enumerate(rows) if _is_heading(row, width)), None)
    if top is None or any(is_number(cell) for row in rows[:top] if _width(row) > 1 for cell in row.cells):
        remedy = "Begin with a line that names each column, in letters, digits and _."
        raise InputError(path, rows[0].number if rows else None, f"no heads were found. {remedy}")
    heads = ["name" if cell.lower() == "name" else UNIT.sub("", cell) for cell in rows[top].cells[: _width(rows[top])]]
    if twice := next((head for at, head in enumerate(heads) if head in heads[:at]), None):
        raise InputError(path, rows[top].number, f"two columns are named {twice}. Rename one.")
    if not (body := rows[top + 1 :]):
        raise InputError(path, rows[top].number, "no case follows the heads. Add a row for each.")
    for row in (row for row in body if _width(row) > len(heads)):
        message = f"{_width(row)} cells under {len(heads)} names. Quote any that holds a separator."
        raise InputError(path, row.number, message)
    # A column is of numbers if most of its cells are, so that a slip of the pen is not taken for text.
    numeric = [at for at, head in enumerate(heads) if head != "name" and _is_mostly_numbers(body, at)]
    spelling = sheet.spelling(body, numeric)
    return [(_case(path, row, heads, numeric, spelling), row.number) for row in body]


def _width(row: Line) -> int:
    return max((at for at, cell in enumerate(row.cells, 1) if cell), default=0)


def _is_heading(row: Line, width: int) -> bool:
    heads = [UNIT.sub("", cell) for cell in row.cells[: _width(row)]]
    return len(heads) >= min(width, 2) and all(NAME.fullmatch(head) and not is_number(head) for head in heads)


def _is_mostly_numbers(rows: list[Line], column: int) -> bool:
    cells = [row.cell(column) for row in rows if row.cell(column)]
    return 2 * sum(is_number(cell) and not cell.isalpha() for cell in cells) >= len(cells)


def _case(path: Path, row: Line, heads: list[str], numeric: list[int], spelling: Spelling) -> Constants:
    case: dict[str, int | float | str] = {}
    for at, (head, cell) in enumerate(zip(heads, row.cells, strict=False)):
        try:
            if cell:
                case[head] = _number(cell, spelling) if at in numeric else cell
        except ValueError as error:
            raise InputError(path, row.number, f"{head}: {error}") from None
    return case


def _number(cell: str, spelling: Spelling) -> int | float:
    if not math.isfinite(value := spelling.read(cell)):
        raise ValueError(f"{cell} is not a finite number. Write one.")
    return int(cell) if re.fullmatch(r"[-+]?\d{1,18}", cell) else value
