"""Finds each output in what a blackbox printed or wrote: by its own key, or by its name, or by bare position."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dfopt.core.problem.outputs import is_default_name
from dfopt.core.problem.parts import Take
from dfopt.evaluators.text.curves import Curve, by_curve
from dfopt.evaluators.text.evidence import Found, by_evidence, sought
from dfopt.evaluators.text.keys import by_key, by_position, by_regex
from dfopt.evaluators.text.matches import find
from dfopt.evaluators.text.page import Page
from dfopt.evaluators.text.reading import Reading
from dfopt.evaluators.text.reducing import taken
from dfopt.evaluators.text.series import Series, named_series, numbered_series


@dataclass(frozen=True)
class Source:
    """Where one output is. With none of the keys after `file`, it is found by its name, or else in order."""

    name: str
    #: None is standard output.
    file: str | None = None
    regex: str | None = None
    json: str | None = None
    position: int | None = None
    curve: Curve | None = None
    column: str | int | None = None
    take: Take | None = None
    table: str | None = None
    #: Whether it is printed again and again, so that the last value counts.
    grows: bool = False

    @property
    def is_in_order(self) -> bool:
        return all(key is None for key in (self.regex, self.json, self.position, self.curve, self.column, self.take))

    @property
    def is_spanned(self) -> bool:
        """Whether all of its values count, and not just one at an end."""
        return self.curve is not None or self.take not in (None, "first", "last")

    @property
    def labels(self) -> list[str]:
        """The words that it is looked for by, or that its position is checked against."""
        if self.regex or self.json or (self.position and is_default_name(self.name)):
            return []
        columns = [self.curve.column, self.curve.against] if self.curve else [self.column or self.name]
        return [column for column in columns if isinstance(column, str)]


@np.errstate(all="ignore")  # a simulator may print infinities
def read_point(sources: Sequence[Source], text_of: Callable[[str | None], str]) -> list[Reading]:
    """One point's outputs. `text_of` gives the text of a file, or of standard output for None."""
    readings: dict[str, Reading] = {}
    for file in dict.fromkeys(source.file for source in sources):
        page = Page(text_of(file), file or "stdout")
        here = [source for source in sources if source.file == file]
        here = [_latest(source, page, len(here)) if source.grows and source.is_in_order else source for source in here]
        names = [source.name for source in here if source.is_in_order]
        labels = dict.fromkeys([*sought(names), *(label for source in here for label in source.labels)])
        spanned = [label for each in here if each.is_spanned or each.take == "first" for label in each.labels]
        found = {} if page.is_one_row else find(page, labels, spanned)
        if names:
            readings.update(zip(names, by_evidence(page, names, found), strict=True))
        readings |= {source.name: _by_key(page, source, found) for source in here if not source.is_in_order}
    return [readings[source.name] for source in sources]


def _latest(source: Source, page: Page, outputs: int) -> Source:
    if not page.is_one_row and find(page, [source.name]).get(source.name):
        return replace(source, take="last")
    return replace(source, position=-1) if outputs == 1 and not page.is_one_row else source


def _by_key(page: Page, source: Source, found: Found) -> Reading:
    name = source.name

    def series(column: str | int) -> Series:
        if isinstance(column, int):
            return numbered_series(page, name, column, source.table, is_curve=source.curve is not None)
        is_column = bool(source.column or source.curve)
        return named_series(page, column, found.get(column, ()), is_column, source.table, source.is_spanned)

    if curve := source.curve:
        return by_curve(page, name, curve, series(curve.column), series(curve.against) if curve.against else None)
    if source.regex is not None:
        return by_regex(page, name, source.regex, source.take)
    if source.json is not None:
        return by_key(page, name, source.json, source.take)
    if source.position is not None:
        return by_position(page, name, source.position, found.get(name, ()))
    return taken(page, name, series(source.column or name), source.take or "last", source.table is not None)
