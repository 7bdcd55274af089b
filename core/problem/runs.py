"""The runs that make up a design: one for each case, and each at several fidelities."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field

from dfopt.core.errors import ParameterError, exact
from dfopt.core.settings.declaration import Group, Number, Positive, Text, not_boolean

MAX_CASES = 10_000
Constant = Annotated[int | Number | Text, BeforeValidator(not_boolean)]
Constants = Mapping[str, int | float | str]
Over = Literal["worst", "mean"]


class FidelitySpec(Group):
    name: Text
    """The constant that sets the level, such as the number of cells."""
    values: Annotated[list[Constant], Field(min_length=2, max_length=10)]
    """Its values, from the cheapest to the truth."""
    cost: list[Positive] | None = None
    """What a run costs at each level, in any one unit. By default it is learnt from the times."""

    def check(self) -> None:
        if len(set(self.values)) < len(self.values):
            raise ParameterError("list each level only once.", "values")
        if self.cost is not None and len(self.cost) != len(self.values):
            raise ParameterError(f"{len(self.cost)} costs for {len(self.values)} levels. Give one each.", "cost")
        if self.cost is not None and sorted(set(self.cost)) != self.cost:
            raise ParameterError("each level must cost more than the one before. Put the truth last.", "cost")


class Case(NamedTuple):
    name: str
    constants: Constants


class Slot(NamedTuple):
    """One of a design's runs."""

    case: int
    level: int


@dataclass(frozen=True)
class Runs:
    #: Where there is only a fidelity, one case with no name and no constants.
    cases: Sequence[Case]
    over: Over = "worst"
    fidelity: FidelitySpec | None = None

    @classmethod
    def of(cls, stated: Sequence[Constants], over: Over, fidelity: FidelitySpec | None, defaults: Constants) -> Runs:
        """A case that leaves a constant out has it from `defaults`."""
        names = list(dict.fromkeys(name for each in stated for name in each if name != "name"))
        cases: dict[frozenset[Any], Case] = {}
        taken = set()
        for at, given in enumerate(stated):
            if missing := [name for name in names if name not in given and name not in defaults]:
                raise ParameterError(f"this case has no {missing[0]}, as others do. Give it one.", "cases", at)
            constants = {name: given[name] if name in given else defaults[name] for name in names}
            if fidelity is not None and fidelity.name in given:
                raise ParameterError("`fidelity` sets this constant. Remove it here.", "cases", at, fidelity.name)
            if not constants:
                raise ParameterError("a case needs a constant besides its name, as in `load: 3`.", "cases", at)
            case = Case(exact(given["name"]) if "name" in given else _default_name(constants, at), constants)
            if (twin := cases.setdefault(frozenset(constants.items()), case)) is not case:
                raise ParameterError(f"this has the same constants as the case {twin.name}. Remove one.", "cases", at)
            if case.name in taken:
                raise ParameterError(f"two cases are named {case.name}. Rename one.", "cases", at)
            taken.add(case.name)
        return cls(list(cases.values()) or [Case("", {})], over, fidelity)

    @property
    def has_cases(self) -> bool:
        return bool(self.cases[0].constants)

    @property
    def levels(self) -> int:
        return len(self.fidelity.values) if self.fidelity else 1

    @cached_property
    def truth(self) -> list[Slot]:
        """The runs that an answer must have had."""
        return [Slot(case, self.levels - 1) for case in range(len(self.cases))]

    @property
    def names(self) -> list[str]:
        """Of the constants that differ between runs."""
        return list(self.constants(Slot(0, 0)))

    def constants(self, slot: Slot) -> Constants:
        level = {self.fidelity.name: self.fidelity.values[slot.level]} if self.fidelity else {}
        return {**self.cases[slot.case].constants, **level}

    def slot(self, constants: Constants) -> Slot | None:
        """A run is known by its constants, so cases may be added, renamed and reordered."""
        return self._slots.get(frozenset(constants.items()))

    def label(self, constants: Constants) -> str:
        """Such as "case hot, cells = 24"."""
        slot = self.slot(constants)
        case = [f"case {self.cases[slot.case].name}"] if slot and self.has_cases else []
        level = [f"{self.fidelity.name} = {exact(constants[self.fidelity.name])}"] if self.fidelity else []
        return ", ".join(case + level)

    @property
    def columns(self) -> list[str]:
        """Those that say, in a table, which run a row is. The case's name comes first, unless it says nothing more."""
        is_named = self.has_cases and list(self.cases[0].constants) != ["case"]
        return ["case_name" if "case" in self.names else "case"] * is_named + self.names

    def cells(self, constants: Constants) -> list[int | float | str]:
        slot = self.slot(constants)
        assert slot is not None
        return [self.cases[slot.case].name, *self.constants(slot).values()][-len(self.columns) :]

    def description(self) -> dict[str, Any]:
        return {"cases": self.cases, "over": self.over, "fidelity": self.fidelity and self.fidelity.model_dump()}

    @classmethod
    def restored(cls, plain: Mapping[str, Any]) -> Runs:
        fidelity = plain["fidelity"] and FidelitySpec(**plain["fidelity"])
        return cls([Case(*each) for each in plain["cases"]], plain["over"], fidelity)

    @cached_property
    def _slots(self) -> dict[frozenset[Any], Slot]:
        slots = (Slot(case, level) for case in range(len(self.cases)) for level in range(self.levels))
        return {frozenset(self.constants(slot).items()): slot for slot in slots}


def _default_name(constants: Constants, position: int) -> str:
    if list(constants) == ["case"]:
        return exact(constants["case"])
    spelt = " ".join(f"{name}={exact(value)}" for name, value in constants.items())
    return spelt if len(spelt) <= 40 else f"number {position + 1}"
