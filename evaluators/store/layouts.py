"""What each number of an evaluation stands for, and how it carries over when variables or outputs change."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.errors import ParameterError
from dfopt.core.problem import Variable
from dfopt.core.problem.expression import SECONDS, ExpressionError
from dfopt.core.problem.formulas import Formulas
from dfopt.core.problem.outputs import default_name, is_default_name
from dfopt.evaluators.store.definition import SHIFTS, TOLD_BY_NAME, Cost, changes
from dfopt.evaluators.store.entries import Asked, Closing, Entry, Evaluation, Opening
from dfopt.evaluators.store.refits import refit

#: The key of an output that has an expression. It needs no earlier value, as it is worked out anew.
COMPUTED = (("expr", True),)


class Column(NamedTuple):
    name: str
    kind: str
    #: Its file and its key. With no key, it was found by its name or by its order.
    file: str | None = None
    key: tuple[Any, ...] = ()


class NotCarriedError(Exception):
    """Earlier evaluations say nothing of the present problem. Each argument is a reason, in the user's words."""


class Conversion:
    """From the layout of one opening to that of another.

    `count` is the number of outputs, if none were declared; or 0 if there are only points to carry, and no results.
    """

    def __init__(self, old: Opening, new: Opening, was: Mapping[str, Any], count: int) -> None:
        reasons: list[str] = []
        if old.identity.get("field") != new.identity.get("field"):
            raise NotCarriedError("the field's grid has changed.")
        self._old, self._new = _variables(old), _variables(new)
        is_told = TOLD_BY_NAME in (old.identity.get("input"), new.identity.get("input"))
        is_by_order = new.identity.get("input") != "template" and not is_told
        self._origins = _match_variables(list(self._old), list(self._new), was, is_by_order, reasons)
        self._was = was
        self._has_new_formulas = old.problem.get("formulas") != new.problem.get("formulas")
        self._formulas = Formulas(self._new, **new.problem["formulas"]) if "formulas" in new.problem else None
        of_points = list(reasons)
        before, after = _columns(old, count, is_told), _columns(new, count, is_told)
        if new.problem["outputs"] is None and old.problem["outputs"] is not None:
            reasons.append("`outputs` is no longer given.")
        self._columns = _match_outputs(before, after, reasons)
        self._needed = [column.kind != "extra" for column in after]
        self._shifts = [
            opening.identity.get(SHIFTS) or [0.0] * len(each) for opening, each in ((old, before), (new, after))
        ]
        self._refit = None if reasons else refit(old, new, self._columns, reasons)
        if reasons := reasons if count else of_points:
            raise NotCarriedError(*reasons)

    def point(self, x: Sequence[float]) -> Vector | None:
        """None if the present variables cannot express it, as when its choice is gone."""
        if len(x) != len(self._old):
            return None
        values = {name: variable.value(at) for (name, variable), at in zip(self._old.items(), x, strict=True)}
        point = []
        for (name, variable), origin in zip(self._new.items(), self._origins, strict=True):
            try:
                point.append(variable.coordinate(self._was[name] if origin is None else values[origin]) + 0.0)
            except ParameterError:
                return None
            if variable.is_whole and not point[-1].is_integer():
                return None
        return np.array(point)

    def evaluation(self, old: Evaluation) -> Evaluation | None:
        if (x := self.point(old.x.tolist())) is None:
            return None
        if old.outcome.failure:
            return replace(old, x=x, belief=None)
        if old.outcome.is_cut and self._has_new_formulas:  # its bounds were of other expressions
            return None
        known, (before, after) = old.outcome.values, self._shifts
        values = tuple(
            math.nan if origin is None or origin >= len(known) else known[origin] + (shift - before[origin])
            for origin, shift in zip(self._columns, after, strict=True)
        )
        if old.outcome.is_cut:
            return replace(old, x=x, outcome=replace(old.outcome, values=values), belief=None)
        if self._formulas is not None:
            try:
                point = [variable.value(at) for variable, at in zip(self._new.values(), x.tolist(), strict=True)]
                values = self._formulas.completed(
                    point, values, old.constants | ({SECONDS: old.seconds} if old.seconds else {})
                )
            except ExpressionError:
                return None
        parts = {self._columns.index(was): each for was, each in old.outcome.parts.items() if was in self._columns}
        outcome = replace(old.outcome, values=values, parts=parts)
        if self._refit is not None:
            outcome = self._refit(outcome)
        is_partial = any(
            math.isnan(value) for value, needed in zip(outcome.values, self._needed, strict=True) if needed
        )
        return replace(old, x=x, outcome=outcome, is_partial=is_partial, belief=None)


def number_layout(opening: Opening, entries: Sequence[Entry]) -> Opening:
    """The opening with the number of an earlier layout that is the same, or else with the next."""
    openings = [entry for entry in entries if isinstance(entry, Opening)]
    same = (other.layout for other in openings if not changes(other, opening, Cost.LAYOUT))
    used = [entry.layout for entry in entries if isinstance(entry, Opening | Evaluation)]
    return replace(opening, layout=next(same, max(used, default=0) + bool(openings)))


def carried(entries: Sequence[Entry], target: Opening) -> list[Entry]:
    """The entries with every point and output as `target` lays them out, less those that it cannot express."""
    if all(getattr(entry, "layout", target.layout) == target.layout for entry in entries):
        return list(entries)
    conversions, kept = _conversions(entries, target), list[Entry]()
    for entry in entries:
        if isinstance(entry, Closing) or entry.layout == target.layout:
            kept.append(entry)
        elif isinstance(entry, Opening):
            points = map(conversions[entry.layout].point, entry.retried) if entry.layout in conversions else ()
            kept.append(replace(entry, retried=[x.tolist() for x in points if x is not None]))
        elif isinstance(entry, Asked):
            x = conversions[entry.layout].point(entry.x.tolist()) if entry.layout in conversions else None
            kept += [] if x is None else [replace(entry, x=x)]
        elif entry.layout in conversions and (evaluation := conversions[entry.layout].evaluation(entry)):
            kept.append(evaluation)
    return kept


def _conversions(entries: Sequence[Entry], target: Opening) -> dict[int, Conversion]:
    """For each other layout that has points. A `was` holds until another replaces it."""
    openings = {entry.layout: entry for entry in entries if isinstance(entry, Opening)}
    was: dict[str, Any] = {}
    for entry in (*entries, target):
        was |= entry.problem.get("was", {}) if isinstance(entry, Opening) else {}
    evaluations = [entry for entry in entries if isinstance(entry, Evaluation)]
    count = max((len(evaluation.outcome.values) for evaluation in evaluations), default=1)
    counts = {e.layout: 0 for e in entries if isinstance(e, Asked)} | {e.layout: max(count, 1) for e in evaluations}
    counts |= {e.layout: len(e.outcome.values) for e in evaluations if e.outcome.values}
    return {
        layout: Conversion(openings[layout], target, was, counts[layout])
        for layout in counts
        if layout != target.layout and layout in openings
    }


def _variables(opening: Opening) -> dict[str, Variable]:
    return {name: Variable(**keys) for name, keys in opening.problem["variables"].items()}


def _columns(opening: Opening, count: int, is_by_name: bool) -> list[Column]:
    if opening.problem["outputs"] is None:
        return [Column("objective", "obj"), *(Column(default_name("pb", n), "pb") for n in range(2, count + 1))]
    sources = {source["name"]: source for source in opening.identity.get("output_sources", ())}
    columns, computed = [], opening.problem.get("formulas", {}).get("outputs", {})
    for output in opening.problem["outputs"]:
        source = sources.get(output["name"], {})
        key = tuple(
            (name, source[name])
            for name in ("regex", "json", "position", "column", "against", "take", "table")
            if name in source
        )
        if is_by_name:
            source, key = {}, () if is_default_name(output["name"]) else (("name", output["name"]),)
        key = COMPUTED if computed.get(output["name"]) else key
        columns.append(Column(output["name"], output["kind"], source.get("file"), key))
    return columns


def _match_variables(
    old: list[str], new: list[str], was: Mapping[str, Any], is_by_order: bool, reasons: list[str]
) -> list[str | None]:
    """For each present variable, the earlier one that it is, or None if it is new."""
    known = {name: name for name in old}
    earlier = [name for name in new if name not in was]
    is_unnamed = old == [f"x{number}" for number in range(1, len(old) + 1)] and not known.keys() & set(new)
    if is_unnamed and len(earlier) == len(old):
        known = dict(zip(earlier, old, strict=True))
    origins = [known.get(name) for name in new]
    if gone := [name for name in old if name not in set(origins)]:
        reasons.append(f"{_listed('variable', gone)} gone. To keep the evaluations, give it equal bounds instead.")
    if unknown := [name for name in earlier if name not in known]:
        remedy = "In `variables`, give it `was`: the value that it had in the evaluations so far."
        reasons.append(f"{_listed('variable', unknown)} new. {remedy}")
    if is_by_order and not gone and [name for name in origins if name is not None] != old:
        reasons.append(f"the variables came in the order {', '.join(old):.200}, and the blackbox takes them by order.")
    return origins


def _match_outputs(old: list[Column], new: list[Column], reasons: list[str]) -> list[int | None]:
    """For each present output, the position of the earlier one that it is, or None if it is new."""
    by_place = {_place(column): at for at, column in enumerate(old) if column.key or not is_default_name(column.name)}
    origins = [by_place.get(_place(column)) for column in new]
    _match_unnamed(old, new, origins, reasons)
    in_order = [
        (column.file or "", at) for column, at in zip(new, origins, strict=True) if at is not None and not column.key
    ]
    if sorted(in_order, key=lambda pair: pair[0]) != sorted(in_order):
        names = ", ".join(column.name for column in old)
        reasons.append(f"the outputs came in the order {names:.200}, and may have been read by order.")
    unknown = [
        column
        for column, at in zip(new, origins, strict=True)
        if column.kind == "obj" and at is None and column.key != COMPUTED
    ]
    if unknown and not reasons and sum(column.kind == "obj" for column in new) > 1:
        reasons.append(f"the objective {unknown[0].name} is new, so no earlier evaluation has it.")
    elif unknown and not reasons:
        objective = unknown[0]
        before = next(column for column in old if column.kind == "obj")
        change = (
            f"was {before.name}, and is now {objective.name}" if before.name != objective.name else "is read otherwise"
        )
        reasons.append(f"the objective {change}, so no earlier evaluation has it.")
    return origins


def _match_unnamed(old: list[Column], new: list[Column], origins: list[int | None], reasons: list[str]) -> None:
    """Outputs with neither a name nor a key are known by their order and their kind."""
    taken = set(origins)
    left = [at for at, c in enumerate(old) if at not in taken and not c.key and is_default_name(c.name)]
    open_places = [at for at, column in enumerate(new) if origins[at] is None and not column.key]
    if len(left) > len(open_places):
        reasons.append(f"there were {len(old)} outputs and now there are {len(new)}. Make one `extra` and keep it.")
        return
    kinds = [[old[at].kind == "obj" for at in left], [new[at].kind == "obj" for at in open_places]]
    is_same = len(left) == len(open_places) and (kinds[0] == kinds[1] or not any(kinds[0]))
    waiting = left[::-1]
    for place in open_places:
        if (
            waiting
            and old[waiting[-1]].file == new[place].file
            and (is_same or old[waiting[-1]].kind == new[place].kind)
        ):
            origins[place] = waiting.pop()
    if waiting:
        before, after = (", ".join(column.kind for column in columns) for columns in (old, new))
        reasons.append(f"the outputs were {before:.200} and are now {after:.200}, so it is unclear which is which.")


def _place(column: Column) -> tuple[Any, ...]:
    return column.file, column.key or column.name, column.name if column.key == COMPUTED else None


def _listed(noun: str, names: Sequence[str]) -> str:
    more = f" and {len(names) - 5:,} more" if names[5:] else ""
    return f"the {noun}s {', '.join(names[:5])}{more} are" if names[1:] else f"the {noun} {names[0]} is"
