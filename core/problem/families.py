"""Variables that are declared together with `count`, and named t[1], t[2] and so on."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Annotated

from pydantic import Field

from dfopt.core.errors import ParameterError
from dfopt.core.problem.variable import MAX_VARIABLES, Bound, Variable
from dfopt.core.settings.declaration import Count, Number

MEMBER = re.compile(r"(.+)\[\d+\]")


class VariableSpec(Variable):
    count: Annotated[Count, Field(le=MAX_VARIABLES)] | None = None
    """Declare this many alike, as `t[1]`, `t[2]` and so on. `{{ t }}` gives them all."""
    start: Number | str | list[Number | str] | None = None  # type: ignore[assignment]
    """The first value, or with `count` a list. By default it is chosen inside the bounds."""
    lower: Bound | list[Bound] = None  # type: ignore[assignment]
    """The least value, or with `count` a list. Equal bounds fix the variable."""
    upper: Bound | list[Bound] = None  # type: ignore[assignment]
    """The greatest value, or with `count` a list."""


def declared_variables(declared: Mapping[str, Variable]) -> dict[str, Variable]:
    """One variable for each name."""
    variables: dict[str, Variable] = {}
    for name, spec in declared.items():
        keys = {key: getattr(spec, key) for key in spec.model_fields_set}
        count = keys.pop("count", None)
        lists = [key for key in ("start", "lower", "upper") if isinstance(keys.get(key), list)]
        for key in (key for key in lists if len(keys[key]) != count):
            message = f"{len(keys[key])} values for a count of {count}. Give one each, or one for all."
            raise ParameterError(message if count else "a list needs `count`. Add that, or give one value.", name, key)
        for at, member in enumerate(member_names(name, count)):
            if member in variables:
                raise ParameterError(f"{member} is declared twice. Remove one.", name)
            variables[member] = Variable.model_construct(**keys | {key: keys[key][at] for key in lists})
        if len(variables) > MAX_VARIABLES:
            break
    return variables


def member_names(name: str, count: int | None) -> list[str]:
    return [f"{name}[{number}]" for number in range(1, count + 1)] if count else [name]


def families(names: Iterable[str]) -> dict[str, list[str]]:
    """The members of each, by a name that nothing else has."""
    found: dict[str, list[str]] = {}
    taken = list(names)
    for member in filter(None, map(MEMBER.fullmatch, taken)):
        found.setdefault(member[1], []).append(member[0])
    return {name: members for name, members in found.items() if name not in taken}
