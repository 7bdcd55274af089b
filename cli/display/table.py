"""CSV that a spreadsheet opens safely."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping, Sequence

from dfopt.cli.streams import output
from dfopt.evaluators.wording import inert

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\n")


def show_csv(columns: Mapping[str, Sequence[object]]) -> None:
    with output() as stream:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8")  # data must not depend on the locale
        rows = [columns, *zip(*columns.values(), strict=True)]
        csv.writer(stream, lineterminator="\n").writerows(map(_cell, row) for row in rows)


def _cell(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text."""
    if isinstance(value, str):
        return "'" + inert(value) if value.lstrip(" ").startswith(FORMULA_STARTS) else inert(value)
    return str(value).lower() if isinstance(value, bool) else value
