"""Dates and times of day, as seconds."""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from dfopt.core.arrays import Vector

CLOCK = r"(?P<hours>\d{1,6}):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?(?: ?(?P<half>[ap])m)?"
ZONE = r" ?(?P<zone>z|utc|(?P<east>[-+]\d\d):?(?P<east_minutes>\d\d)?)"
DAY = r"(?P<day>(?:\d{1,4}|[a-z]{3,9})(?:[-/. ,]{1,2}(?:\d{1,4}|[a-z]{3,9})){1,2})"
MOMENT = re.compile(rf"{DAY}?(?:(?:^|[ T_,]++){CLOCK}(?:{ZONE})?)?", re.IGNORECASE)
#: With a space for each separator. Those with no year take one from elsewhere.
FORMATS = ("%Y %m %d", "%d %b %Y", "%b %d %Y", "%d %B %Y", "%B %d %Y", "%d %b %y")
DAY_FIRST, MONTH_FIRST = ("%d %m %Y", "%d %m %y", "%d %m"), ("%m %d %Y", "%m %d %y", "%m %d")


class Moments(NamedTuple):
    """Since 1970 if they have dates, and in UTC if they have zones."""

    seconds: Vector
    have_dates: bool
    have_zones: bool


class DateError(ValueError):
    def __init__(self, position: int, message: str) -> None:
        super().__init__(message)
        self.position = position


def is_moment(cell: str) -> bool:
    match = MOMENT.fullmatch(cell)
    return bool(match and (match["hours"] or re.search(r"\d[-/. ,]+\w+[-/. ,]+\d|\d/\d|^\w+ \d+,? \d{4}$", cell)))


def moment_cell(cells: Sequence[str], column: int) -> str:
    """A date and its time of day may stand in two columns, side by side."""
    for first in (column, column - 1):
        pair = cells[first : first + 2] if first >= 0 else ()
        if len(pair) == 2 and ":" in pair[1] and ":" not in pair[0] and is_moment(pair[0]) and is_moment(pair[1]):
            return " ".join(pair)
    return cells[column]


def read_moments(cells: Sequence[str], day_first: bool | None, year: int = 2000) -> Moments:
    """One way of writing a date must suit all. `year` is for dates that have none."""
    matches = []
    for at, cell in enumerate(cells):
        if not (match := MOMENT.fullmatch(cell)) or not cell:
            raise DateError(at, f"{cell!r:.80} is not a date or a time. Write it as 2024-06-01 14:30.")
        matches.append(match)
    days = {match["day"]: at for at, match in reversed(list(enumerate(matches)))}
    midnights: dict[str | None, float] = {None: 0.0} if list(days) == [None] else _midnights(days, day_first, year)
    seconds = [midnights[match["day"]] + _time_of_day(*match.groups()[1:]) for match in matches]
    return Moments(np.array(seconds), None not in days, any(match["zone"] for match in matches))


def spelt(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%d %H:%M:%S").removesuffix(":00")


def _midnights(days: dict[str, int], day_first: bool | None, year: int) -> dict[str | None, float]:
    forms = [*FORMATS, *(DAY_FIRST if day_first is not False else ()), *(MONTH_FIRST if not day_first else ())]
    readings: list[dict[str | None, float]] = []
    reached = 0
    for form in forms:
        midnights: dict[str | None, float] = {}
        for day, at in sorted(days.items(), key=lambda item: item[1]):
            if (midnight := _midnight(day or "", form, year)) is None:
                reached = max(reached, at)
                break
            midnights[day] = midnight
        readings += [midnights] if len(midnights) == len(days) and midnights not in readings else []
    if not readings:
        day = next(day for day, at in days.items() if at == reached)
        raise DateError(
            reached, f"{day or 'a time with no day'} is not a date like the others. Write it as 2024-06-01."
        )
    if readings[1:]:
        day = min((day for day in days if readings[0][day] != readings[1][day]), key=days.__getitem__)
        either = " or ".join(spelt(reading[day])[:10] for reading in readings[:2])
        raise DateError(days[day], f"{day} could be {either}. In `fit`, set `day_first` to true or false.")
    return readings[0]


def _midnight(day: str, form: str, year: int) -> float | None:
    text = re.sub(r"[-/. ,]+", " ", day)
    if "%y" not in form.lower():
        text, form = f"{text} {year}", f"{form} %Y"
    try:
        return (
            None
            if "." in day and form.startswith("%m")
            else datetime.strptime(text, form).replace(tzinfo=UTC).timestamp()
        )
    except ValueError:
        return None


@functools.lru_cache(maxsize=2000)
def _time_of_day(hours: str, minutes: str, seconds: str, half: str, _zone: str, east: str, east_minutes: str) -> float:
    hour = int(hours or 0) if not half else int(hours) % 12 + 12 * (half in "pP")
    offset = 3600 * int(east) + 60 * int(east[0] + (east_minutes or "0")) if east else 0
    return 3600 * hour + 60 * int(minutes or 0) + float((seconds or "0").replace(",", ".")) - offset
