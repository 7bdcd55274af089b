"""Starting points that are not written out in the parameter file."""

from __future__ import annotations

import glob
from pathlib import Path
from typing import Any

from dfopt.core.errors import ParameterError
from dfopt.core.problem.families import member_names
from dfopt.core.problem.variable import MAX_VARIABLES
from dfopt.evaluators.blackboxes.templates import PLACEHOLDER
from dfopt.evaluators.text.numbers import number_words, read_number
from dfopt.parameters.document import Document
from dfopt.parameters.executable import cannot_find, is_file
from dfopt.parameters.field_file import coarse_start, is_binary
from dfopt.parameters.outputs import listed_outputs
from dfopt.parameters.points import read_points


def expand_x0(document: Document, home: Path) -> None:
    """Replace a file's name, a lone number or a line of numbers by the list of points that it stands for."""
    values = document.values
    x0, names = values.get("x0"), _names(values)
    if type(x0) in (int, float):
        values["x0"] = [x0] * max(len(names), 1)
    elif isinstance(x0, str) and is_file(home / x0) and values.get("field") and is_binary(home / x0):
        values["x0"] = coarse_start(home / x0, values)
        document.inputs.append(home / x0)
    elif isinstance(x0, str) and is_file(home / x0):
        variables = values.get("variables")
        specs = variables.items() if isinstance(variables, dict) else ()
        chosen = [(name, spec) for name, spec in specs if isinstance(spec, dict) and spec.get("choices")]
        textual = [member for name, spec in chosen for member in _members(name, spec)]
        outputs = _output_count(values)
        points = read_points(
            home / x0, names, document.warnings.append, textual, values.get("field") is not None, outputs
        )
        is_solution = not names and any(_is_file_of(values.get(key), x0) for key in ("solution_file", "history_file"))
        values["x0"] = [point.values[:-outputs] if is_solution else point.values for point in points]
        document.inputs.append(home / x0)
        document.elsewhere["x0",] = home / x0, points[0].line
        document.elsewhere |= {("x0", number): (home / x0, point.line) for number, point in enumerate(points)}
    elif isinstance(x0, str):
        if not (words := number_words(x0)):
            raise ParameterError(cannot_find(x0, home), "x0")
        values["x0"] = [read_number(word) for word in words]


def _output_count(values: dict[str, Any]) -> int:
    outputs = listed_outputs(values["outputs"]) if isinstance(values.get("outputs"), str | list) else None
    specs = [each if isinstance(each, dict) else {"type": each} for each in outputs or ["obj"]]
    return len(specs) + any("fit" in spec or str(spec.get("type")).lower() == "residual" for spec in specs)


def _is_file_of(written: object, name: str) -> bool:
    """Whether a key's value names this file, under any seed."""
    if isinstance(written, list):
        return any(_is_file_of(each, name) for each in written)
    return isinstance(written, str) and Path(name).match(PLACEHOLDER.sub("*", glob.escape(written)) or "/")


def _members(name: str, spec: Any) -> list[str]:
    count = spec.get("count") if isinstance(spec, dict) else None
    return member_names(name, min(count, MAX_VARIABLES) if isinstance(count, int) else None)


def _names(values: dict[str, Any]) -> list[str]:
    """The variables' names, as far as keys other than `x0` tell them."""
    if isinstance(variables := values.get("variables"), dict):
        return [member for name, spec in variables.items() for member in _members(name, spec)]
    lengths = [len(side) for side in (values.get("lower"), values.get("upper")) if isinstance(side, list)]
    return [f"x{number}" for number in range(1, min(lengths[0], MAX_VARIABLES + 1) + 1)] if lengths else []
