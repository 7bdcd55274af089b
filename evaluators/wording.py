"""Text for people: numbers, times and tables, and what users and simulators wrote made safe to show."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Sequence

CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
WIDTH = 79


def inert(text: str) -> str:
    """The text with terminal escapes and other control characters spelt out. Newlines and tabs stay."""
    return CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text.replace("\r\n", "\n"))


def one_line(text: object, limit: int = 200) -> str:
    line = inert(str(text)).replace("\n", "\\n").replace("\t", " ")
    return line if len(line) <= limit else line[: limit - 3] + "..."


def number(value: float | str, digits: int = 6) -> str:
    """To so many digits, with an exponent only where it is very large or small."""
    if not isinstance(value, float):
        return str(value)
    text = f"{value + 0.0:.{digits}g}"
    return f"{float(text):.0f}" if "e+" in text and abs(float(text)) < 1e6 else text


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def percent(share: float) -> str:
    if 0.9995 <= share < 1:
        return "over 99.9%"
    return f"{share:,.0%}" if 1 <= share < 1e4 else f"{100 * share:.3g}%"


def duration(seconds: float) -> str:
    if seconds < 0.9995:
        return f"{1000 * seconds:.3g} ms"
    if seconds < 59.95:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes} min {rest} s"
    hours, minutes = divmod(minutes, 60)
    return f"{hours} h {minutes} min" if hours < 48 else f"{hours // 24:,} d {hours % 24} h"


def listing(items: Sequence[str], limit: int = 6) -> str:
    """Such as "a, b and c"."""
    shown = [*items[:limit], f"{len(items) - limit:,} more"] if len(items) > limit + 1 else list(items)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def paragraph(text: str) -> str:
    """Wrapped, but not within a command that is quoted in backticks."""
    glued = re.sub("`[^`]{1,40}`", lambda match: match[0].replace(" ", "\0"), inert(text))
    return textwrap.fill(glued, WIDTH, break_long_words=False, break_on_hyphens=False).replace("\0", " ")


def table(rows: Iterable[Sequence[object]]) -> str:
    """Indented columns, each as wide as its widest cell."""
    cells = [[one_line(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in cells)


def clipped(line: str, length: int) -> str:
    """The line's beginning, and how much more there is."""
    rest = f" [{count(len(line) - length, 'more character')}]" if len(line) > length else ""
    return one_line(line[:length], 10 * length) + rest


def excerpt(text: str, lines: int) -> str:
    """The text indented, without its middle if it is longer than `lines`."""
    rows = text.rstrip().replace("\r\n", "\n").split("\n")
    if len(rows) > lines:
        head = lines // 3
        rows[head : head - lines] = [f"[{count(len(rows) - lines, 'line')} left out]"]
    return "\n".join(f"  {clipped(row, 500)}".rstrip() for row in rows)
