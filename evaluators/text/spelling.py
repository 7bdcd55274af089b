"""Numbers as spreadsheets show them: with a decimal comma, thousands, a currency or a percent sign."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from decimal import Decimal

from dfopt.evaluators.text.numbers import last_place, read_number

#: The usual case, which has one meaning.
PLAIN = re.compile(r"-?[0-9]++\.(?![0-9]{3}$)[0-9]++(?:e[-+]?[0-9]++)?")
TRUTHS = {"true": 1.0, "false": 0.0}
#: By decimal mark, a number whose thousands are marked with the other, a space or an apostrophe.
GROUPED = {
    mark: re.compile(
        rf"[-+]?[1-9]\d{{0,2}}(?:(?:,\d\d)+(?=,))?([{other} '\u2019])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}


class Spelling:
    """Reads the cells of one file. `1,234` is read as the file's other numbers show that it must be."""

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        self._marks: set[str] = set()
        for cell in cells:
            if ("." in cell or "," in cell) and len(readings := _readings(cell)) == 1:
                self._marks.update(readings)
        # Semicolons are the sign of a country where 1.234 may be a thousand and more.
        self._usual = "." if not self._marks and delimiter != ";" else None

    def read(self, cell: str) -> float:
        """Raises a ValueError that says what is wrong."""
        readings = _readings(cell)
        if not cell:
            raise ValueError("a cell is empty. Fill it in, or remove the row.")
        if not readings:
            raise ValueError(f"{cell!r:.80} is not a number. Write one.")
        if len(set(map(repr, readings.values()))) == 1:
            return readings.popitem()[1]
        if len(self._marks) == 1:
            return readings[next(iter(self._marks))]
        if self._usual and "," not in cell:
            return readings[self._usual]
        either = " or ".join(f"{value:g}" for value in sorted(readings.values()))
        raise ValueError(f"{cell} could be {either}. Save it with no thousands separator, or one more decimal.")

    def number_or_text(self, cell: str) -> float | str:
        try:
            return self.read(cell)
        except ValueError:
            return cell

    def last_place(self, cell: str) -> float:
        """What the last digit of a number is worth."""
        mantissa, _, exponent = cell.lower().replace("d", "e").partition("e")
        digits, value = re.sub(r"\D", "", mantissa), abs(self.read(cell))
        if 0 < len(digits) < 300 and int(digits) and 0 < value < math.inf:
            return 10.0 ** round(math.log10(value) - math.log10(int(digits)))
        return last_place(f"{mantissa.replace(',', '.').strip('$€£¥%() ')}e{exponent or 0}")


def is_number(cell: str) -> bool:
    return bool(_readings(cell))


def _readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that it allows."""
    if PLAIN.fullmatch(cell):
        return {".": float(cell)}
    if "," not in cell and (value := read_number(cell)) is not None and not GROUPED[","].fullmatch(cell):
        return {".": value} if "." in cell else {".": value, ",": value}
    if cell.lower() in TRUTHS:
        return dict.fromkeys(".,", TRUTHS[cell.lower()])
    text = re.sub(r"^'|^=\"(.*)\"$", r"\1", cell[:400]).replace("\u2212", "-").replace("\u2013", "-")
    text = re.sub(r"\s*[$€£¥]\s*", "", text)
    text = re.sub(r"^\(([\d.,' ]+%?)\)$|^([\d.,' ]+)-$", r"-\1\2", text)  # the negatives of accounts
    is_percent, text = text.endswith("%"), text.removesuffix("%").strip()
    readings = {}
    for mark, grouped in GROUPED.items():
        digits = text.replace(match[1], "") if (match := grouped.fullmatch(text)) else text
        if (mark == "." or "." not in digits) and (value := read_number(digits.replace(mark, "."))) is not None:
            readings[mark] = float(Decimal(repr(value)) / 100) if is_percent else value
    return readings if len(cell) <= 400 else {}
