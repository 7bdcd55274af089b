"""The keywords that state the variables and their starts."""

from __future__ import annotations

import math
import re
from decimal import Decimal
from typing import Any

from dfopt.core.evidence import Goal, Observation
from dfopt.core.problem import Outputs, Problem, Variable
from dfopt.core.problem.variable import MAX_VARIABLES
from dfopt.evaluators.errors import InputError
from dfopt.evaluators.run.nomad.cache import read_cache
from dfopt.parameters.executable import cannot_find, is_file
from dfopt.parameters.nomad.syntax import BRACKETS, Entry
from dfopt.parameters.nomad.translation import Translation
from dfopt.parameters.points import read_points

INPUT_TYPES = {"r": "real", "real": "real", "i": "integer", "int": "integer", "integer": "integer"}
INPUT_TYPES |= dict.fromkeys(("b", "bin", "binary"), "binary")
#: Of all vectors together, with each `*` and range written out.
MAX_ELEMENTS = 2_000_000

Values = list[float | None]


class Variables:
    def __init__(self, translation: Translation) -> None:
        self._translation, self._entries = translation, translation.entries
        dimension = self._entries.one("DIMENSION")
        if dimension is None:
            raise InputError(translation.document.path, None, "DIMENSION is missing. Add the number of variables.")
        self.size = dimension.count() or 0
        if not 0 < self.size <= MAX_VARIABLES:
            raise dimension.error(f"write a number of variables from 1 to the limit of {MAX_VARIABLES:,}.")
        self._elements = 0
        for entry in self._entries.written:  # counted before any is filled
            spans = any(re.fullmatch(r"\*\w?|\d+-\d+", word) for word in entry.words[:2])
            self._count(entry, self.size if spans else len(entry.words))
        self._names = [f"x{number}" for number in range(1, self.size + 1)]
        self._lower, self._upper = self._vector("LOWER_BOUND"), self._vector("UPPER_BOUND")

    def translate(self, wants_starts: bool) -> None:
        translation = self._translation
        starts = self._starts()
        lower, upper, steps = list(self._lower), list(self._upper), self._vector("GRANULARITY")
        frames, meshes = self.sizes("INITIAL_FRAME_SIZE"), self.sizes("INITIAL_MESH_SIZE")
        types, fixed, periodic = self._types(), self._fixed(starts), self._periodic()
        variables: dict[str, dict[str, Any]] = {}
        for i, name in enumerate(self._names):
            step, bound, mesh = None if i in fixed else steps[i] or None, lower[i], meshes[i]
            if i in fixed:
                lower[i] = upper[i] = fixed[i]
            elif step and bound is not None:  # NOMAD's steps are counted from 0
                lower[i] = float(math.ceil(Decimal(repr(bound)) / Decimal(repr(step))) * Decimal(repr(step)))
            first_step = frames[i] or (mesh and mesh * math.sqrt(self.size))
            keys = {"lower": lower[i], "upper": upper[i], "type": types[i], "step": step, "first_step": first_step}
            keys["periodic"] = (i in periodic and i not in fixed) or None
            variables[name] = {key: _tidy(value) for key, value in keys.items() if value not in (None, "real")}
        if wants_starts and starts:
            self._put_starts(starts, fixed)
        if any(set(variable) - {"lower", "upper"} for variable in variables.values()):
            translation.put("variables", variables, None)
        else:
            for key, side in (("lower", lower), ("upper", upper)):
                is_uniform = len(set(side)) == 1 and ("x0" in translation.document.values or key == "upper")
                if not is_uniform or side[0] is not None:
                    translation.put(key, _tidy(side[0]) if is_uniform else list(map(_tidy, side)), None)
        self._blame()

    def sizes(self, keyword: str) -> Values:
        """A vector of steps. A leading `r` makes one a share of the variable's range."""
        return self._vector(keyword, is_size=True)

    def _vector(self, keyword: str, is_size: bool = False) -> Values:
        values: Values = [None] * self.size
        for entry in self._entries.all(keyword):
            terms = entry.terms()
            terms = ["*", *terms] if len(terms) == 1 and not keyword.endswith("BOUND") else terms
            for position, word in entry.elements(self.size, terms):
                if word is None:
                    raise entry.error("a value is missing. Write `* value` for all, or `index value` for one.")
                if is_size and word[:1] in ("r", "R"):
                    lower, upper = self._lower[position], self._upper[position]
                    if lower is None or upper is None:
                        raise entry.error(f"{word} is a share of a range. Give variable {position} both bounds.")
                    values[position] = entry.number(word[1:]) * (upper - lower)
                else:
                    values[position] = _value(entry, word)
                if keyword.endswith(("SIZE", "GRANULARITY")) and not 0 <= (values[position] or 0) < math.inf:
                    raise entry.error(f"{word} is not valid. Write a positive number.")
        return values

    def _count(self, entry: Entry, elements: int) -> None:
        self._elements += elements
        if self._elements > MAX_ELEMENTS:
            raise entry.error(f"the file's vectors pass the limit of {MAX_ELEMENTS:,} values.")

    def _types(self) -> list[str]:
        types = ["real"] * self.size
        for entry in self._entries.all("BB_INPUT_TYPE"):
            terms = entry.terms()
            if len(terms) == 1 and terms[0].startswith("*"):
                terms = ["*", terms[0][1:]]
            for position, word in entry.elements(
                self.size, ["(", *terms, ")"] if terms[:1] and terms[0].isalpha() else terms
            ):
                if (word or "").lower() in ("c", "cat", "categorical"):
                    raise entry.error("dfopt has no NEIGHBORS_EXE for a categorical variable. Use `choices` in YAML.")
                if (word or "").lower() not in INPUT_TYPES:
                    raise entry.error(f"{word!r:.80} is not a type. Write R, I or B.")
                types[position] = INPUT_TYPES[(word or "").lower()]
        return types

    def _periodic(self) -> set[int]:
        """Each word is an index, a range or `*`."""
        entries = self._entries.all("PERIODIC_VARIABLE")
        return {at for entry in entries for term in entry.terms() for at, _ in entry.elements(self.size, [term])}

    def _starts(self) -> list[tuple[Values, Entry]]:
        starts: list[tuple[Values, Entry]] = []
        for entry in self._entries.all("X0"):
            terms = entry.terms()
            if len(entry.words) == 1 and terms[:1] not in (["("], ["["]):
                points = self._points_in(entry)
                self._count(entry, len(points) * self.size)
                starts += [(point, entry) for point in points]
                continue
            has_index = len(terms) > 2 and terms[0].isascii() and terms[0].isdigit() and len(terms[0]) < 9
            has_index &= len(terms) == 3 or terms[1:2] in (["("], ["["])
            is_whole = terms[:1] == ["*"] or len(terms) > 2 or (bool(terms) and terms[0] in BRACKETS)
            index = int(terms[0]) if has_index else len(starts) if is_whole else max(len(starts) - 1, 0)
            if index > len(starts):
                raise entry.error(f"this is point {index}, and point {len(starts)} is not given. Write ( a b … ).")
            if index == len(starts):
                self._count(entry, self.size)
                starts.append(([None] * self.size, entry))
            for position, word in entry.elements(self.size, terms[has_index:]):
                if word is not None and (value := _value(entry, word)) is not None:
                    starts[index][0][position] = value
        return starts

    def _points_in(self, entry: Entry) -> list[Values]:
        translation = self._translation
        name = translation.path(entry.word())
        if not is_file(translation.home / name):
            raise entry.error(cannot_find(name, translation.home))
        translation.document.inputs.append(translation.home / name)
        outputs = len(translation.document.values.get("outputs", ["obj"]))
        points = read_points(
            translation.home / name, self._names, translation.document.warnings.append, outputs=outputs
        )
        return [[float(value) for value in point.values] for point in points]

    def _fixed(self, starts: list[tuple[Values, Entry]]) -> dict[int, float]:
        fixed, origin = {}, starts[0][0] if starts else None
        for entry in self._entries.all("FIXED_VARIABLE"):
            for position, word in entry.elements(self.size):
                if word is None:
                    origin = origin or self._best_in_cache(entry)
                    if (value := origin[position]) is None:
                        raise entry.error(f"X0 has no value for variable {position}. Give one here.")
                elif (value := _value(entry, word)) is None:
                    continue
                lower, upper = self._lower[position], self._upper[position]
                if (lower is not None and value < lower) or (upper is not None and value > upper):
                    raise entry.error(
                        f"{value:g} is outside the bounds of variable {position}. Move it, or widen them."
                    )
                fixed[position] = value
        return fixed

    def _best_in_cache(self, entry: Entry) -> Values:
        translation, cache = self._translation, self._entries.one("CACHE_FILE")
        if cache is not None and is_file(translation.home / cache.word()):
            kinds = translation.document.values.get("outputs", ["obj"])
            outputs = Outputs.of_kinds(["extra" if kind == "counted" else kind for kind in kinds])
            problem = Problem(dict.fromkeys(self._names, Variable()), [], outputs)
            goal = Goal[Observation](problem, admits=lambda _: True)
            for result in read_cache(translation.home / cache.word(), problem):
                goal.add(result)
            if goal.best is not None:
                return list(goal.best.x.tolist())
        raise entry.error("there is no X0, and no point in a CACHE_FILE, to take the value from. Add one.")

    def _put_starts(self, starts: list[tuple[Values, Entry]], fixed: dict[int, float]) -> None:
        translation, entries = self._translation, self._entries.all("X0")
        points = []
        for number, (values, entry) in enumerate(starts):
            point = [fixed.get(position, value) for position, value in enumerate(values)]
            if None in point:
                raise entry.error(f"variable {point.index(None)} has no value. Give all {self.size} between ( and ).")
            points.append(list(map(_tidy, point)))
            translation.blame(entry, "x0", number)
        translation.put("x0", points[0] if len(points) == 1 else points, entries[0])

    def _blame(self) -> None:
        keywords = {"lower": "LOWER_BOUND", "upper": "UPPER_BOUND", "step": "GRANULARITY"}
        for key, keyword in (keywords | {"first_step": "INITIAL_FRAME_SIZE", "periodic": "PERIODIC_VARIABLE"}).items():
            entry = next(iter(self._entries.all(keyword)), None)
            self._translation.blame(entry, key)
            for name in self._translation.document.values.get("variables", ()):
                self._translation.blame(entry, "variables", name, key)


def _value(entry: Entry, word: str) -> float | None:
    """None where NOMAD's value is undefined or infinite."""
    value = math.nan if word == "-" else entry.number(word)
    return value if math.isfinite(value) else None


def _tidy(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value
