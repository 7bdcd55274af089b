"""Outputs as a parameter file states them: a name, a meaning and a place."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from dfopt.core.errors import ParameterError, suggestion, under
from dfopt.core.problem import Output, Outputs
from dfopt.core.problem.expression import NAME
from dfopt.core.problem.outputs import Kind, default_names
from dfopt.core.problem.parts import Take
from dfopt.core.settings.declaration import AnyCase, Group, Number, Positive, Text, not_boolean
from dfopt.evaluators.blackboxes.command_settings import Regex
from dfopt.evaluators.log import Warn
from dfopt.evaluators.text.curves import Curve
from dfopt.evaluators.text.numbers import read_number
from dfopt.evaluators.text.sources import Source
from dfopt.parameters.executable import cannot_find, is_file
from dfopt.parameters.measurements import Column, FitSpec, read_curve

MAX_OUTPUTS = 10_000
Role = Literal["obj", "pb", "eb", "eq", "extra", "counted", "residual"]
LONG_FORMS = {"objective": "obj", "pb": "progressive", "eb": "extreme"}


def _role(value: Any) -> Any:
    return "obj" if value == "objective" else value


def _barrier(value: Any) -> Any:
    return LONG_FORMS.get(value, value) if isinstance(value, str) else value


def _number_or_head(value: Any) -> Any:
    number = read_number(value) if isinstance(value, str) else None
    if isinstance(value := value if number is None else number, int | float) and not 0 < value < math.inf:
        raise ParameterError("it must be above 0.")
    return value


def _by_file(value: Any) -> Any:
    return value if isinstance(value, dict) else {"file": value}


Fit = Annotated[FitSpec, BeforeValidator(_by_file, json_schema_input_type=str | FitSpec)]


class OutputSpec(Group):
    name: Text | None = None
    """Its name in results. Unless another key says where to find it, the number is looked for under this name."""
    type: Annotated[Role, BeforeValidator(_role), AnyCase] | None = None
    """`obj` is an objective. `pb` and `eb` are constraints that must be at most 0, under the progressive or the extreme
    barrier, and `eq` must be 0. `extra` is only recorded. `counted` is 0 if the evaluation should not be charged. The
    squares of each `residual` are summed to make the objective. By default, an output with a limit is a constraint, and
    the only one without is the objective."""
    maximize: bool | None = None
    """Maximize this objective. The default is the file's `maximize`."""
    min: Number | None = None
    """Makes it a constraint, which must be at least this."""
    max: Number | None = None
    """Makes it a constraint, which must be at most this."""
    equals: Number | None = None
    """Makes it a constraint, which must equal this within `equality_tolerance`. For a residual, it is the measured
    value."""
    barrier: Annotated[Literal["progressive", "extreme"], BeforeValidator(_barrier), AnyCase] | None = None
    """With `progressive`, the default, the search may pass through points that break this constraint. `extreme` rejects
    them all."""
    file: Text | None = None
    """The file that holds it, in the working directory. The default is `output_file`, or else standard output."""
    expr: Text | None = None
    """Compute it from variables, constants, derived values and other outputs, as in `lift / drag`."""
    regex: Regex | None = None
    """A regular expression that finds it. The number is the bracketed group of the last match. With no group, it is the
    number after that match."""
    json_key: Text | None = Field(default=None, alias="json")
    """The path to it in JSON, such as `modes[0].frequency`."""
    position: Annotated[int, BeforeValidator(not_boolean)] | None = None
    """Its place among the numbers that are printed, counted from 1. The last is -1."""
    fit: Fit | None = None
    """A file of measurements, or keys that say how it is read. The residuals are the differences from them."""
    column: Column | None = None
    """A table's column: its name, or its number from 1. With `fit` or `take`, the default is `name`."""
    take: Annotated[Take, AnyCase] | None = None
    """Which number counts, if there are several in a column, after its name, among the matches of a `regex` or in a
    `json` array. With `max`, `min` or `absmax`, the optimizer also learns from the other numbers."""
    grows: bool | None = None
    """Set this if the program prints it again and again, and it never falls. A simulation that has already lost is then
    ended early."""
    table: Regex | None = None
    """A regular expression for the title above its column's table, where there are several."""
    against: Column | None = None
    """With `fit`, the column along which the curve is interpolated. Without it, rows are compared in order."""
    weight: Positive | None = None
    """The residual is multiplied by this, before it is squared."""
    sigma: Annotated[Positive | str, BeforeValidator(_number_or_head)] | None = None
    """The standard deviation of the measurement, by which the residual is divided. With `fit`, it may be the head of a
    measured column."""

    @property
    def is_residual(self) -> bool:
        return self.type == "residual" or self.fit is not None

    @property
    def is_objective(self) -> bool:
        return self.type == "obj" or self.maximize is not None

    @property
    def has_limits(self) -> bool:
        return (self.min, self.max, self.equals) != (None, None, None) and not self.is_residual

    @model_validator(mode="after")
    def _check_residual(self) -> Self:
        given = [key for key, value in self.model_dump(by_alias=True).items() if value is not None]
        for keys, is_allowed, message in (
            (("weight", "sigma"), self.is_residual, "only a residual has this. Add `type: residual`, or `fit`."),
            (("against",), self.fit, "this needs `fit`, the file of measurements. Add that."),
            (("min", "max", "barrier"), not self.is_residual, "a residual has no limits. Remove this key."),
            (
                ("regex", "json", "position", "equals", "take", "expr"),
                not self.fit,
                "`fit` reads a whole `column`. Remove this key.",
            ),
            (
                ("type",),
                not self.fit or self.type == "residual",
                "an output with `fit` is a `residual`. Remove this key.",
            ),
            (
                ("file", "regex", "json", "position", "column", "take", "grows"),
                self.expr is None,
                "`expr` reads nothing. Remove this key.",
            ),
            (("expr",), self.type != "counted", "a `counted` output is printed. Remove this key."),
            (("position",), self.take is None, "`take` needs many numbers, and this is one. Remove this key."),
            (("regex", "json", "position", "expr"), self.table is None, "`table` picks a `column`. Remove this key."),
            (("table",), self.column or self.take or self.fit, "this needs a `column`. Add one."),
            (("sigma",), self.fit or not isinstance(self.sigma, str), "without `fit`, this is a number. Write one."),
            (("sigma",), self.weight is None, "this is the inverse of `weight`. Give one of the two."),
        ):
            if not is_allowed and (key := next((key for key in keys if key in given), None)):
                raise ParameterError(message, key)
        if self.fit and not self.against and (own := {"against", "against_factor"} & self.fit.model_fields_set):
            raise ParameterError("the output needs an `against` too: the simulator's column. Add it.", "fit", min(own))
        if self.fit and self.column is None and self.name is None:
            raise ParameterError("which column is the curve? Add `column`.", "fit")
        return self

    @model_validator(mode="after")
    def _check_meaning(self) -> Self:
        if self.equals is not None and (self.min, self.max) != (None, None):
            raise ParameterError("this cannot stand beside `min` or `max`. Remove one.", "equals")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ParameterError(f"{self.min:g} is above the max of {self.max:g}. Swap them.", "min")
        if (self.has_limits or self.barrier) and self.type in ("obj", "extra", "counted"):
            raise ParameterError("only a constraint has limits or a barrier. Remove them, or this key.", "type")
        if self.maximize is not None and (self.has_limits or self.is_residual or self.type not in (None, "obj")):
            raise ParameterError("only an objective is maximized. Remove this key.", "maximize")
        if self.type == "eq" and (self.min, self.max) != (None, None):
            raise ParameterError("an `eq` output has no `min` or `max`. Use `equals`.", "type")
        if self.barrier and not self.has_limits and self.type is None:
            raise ParameterError("only a constraint has a barrier. Add `min`, `max` or `equals`.", "barrier")
        if self.barrier and self.type in ("pb", "eb") and LONG_FORMS[self.type] != self.barrier:
            raise ParameterError(f"this contradicts `type: {self.type}`. Remove one.", "barrier")
        return self

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        if sum(place is not None for place in (self.regex, self.json_key, self.position, self.column)) > 1:
            raise ParameterError("give only one of `regex`, `json`, `position` and `column`.")
        if self.position is not None and not 0 < abs(self.position) < 10**9:
            raise ParameterError("positions are counted from 1, or back from -1.", "position")
        return self


def _by_type(value: Any) -> Any:
    if isinstance(value, str) and value.strip().lower() not in (*get_args(Role), "objective"):
        remedy = suggestion(value, get_args(Role)) or f" To name an output, write {{name: {value:.80}}}."
        raise ParameterError(f"{value!r:.80} is not obj, pb, eb, eq, extra, counted or residual.{remedy}")
    return {"type": value} if isinstance(value, str) else value


def listed_outputs(value: Any) -> Any:
    if isinstance(value, dict):
        raise ParameterError("write a list, with an item such as `- {name: stress, max: 250}` for each output.")
    return value.replace(",", " ").split() if isinstance(value, str) else value


OutputEntry = Annotated[OutputSpec, BeforeValidator(_by_type, json_schema_input_type=Role | OutputSpec)]
OutputList = Annotated[list[OutputEntry], Field(max_length=MAX_OUTPUTS), BeforeValidator(listed_outputs)]


def read_curves(specs: Sequence[OutputSpec], home: Path, warn: Warn) -> dict[int, Curve]:
    """By the position of each output that has `fit`."""
    curves = {}
    for position, spec in enumerate(specs):
        if spec.fit is not None:
            path, sigma = home / spec.fit.file, spec.sigma if isinstance(spec.sigma, str) else None
            with under("outputs", position, "fit"):
                if not is_file(path):
                    raise ParameterError(cannot_find(spec.fit.file, home))
                curves[position] = read_curve(path, spec.fit, spec.column or spec.name or 1, spec.against, sigma, warn)
    return curves


def build_outputs(
    specs: Sequence[OutputSpec], maximize: bool | list[bool], tolerance: float, curves: Mapping[int, Curve]
) -> Outputs:
    unmarked = [position for position, spec in enumerate(specs) if spec.type is None and not spec.has_limits]
    if len(unmarked) > 1:  # those that an expression is made of are only its parts
        parts = {name for spec in specs for name in NAME.findall(spec.expr or "") if name != spec.name}
        unmarked = [position for position in unmarked if (specs[position].name or specs[position].column) not in parts]
    has_objective = any(spec.is_objective or spec.is_residual for spec in specs)
    if any(spec.is_residual for spec in specs) and any(s.is_objective or s.name == "objective" for s in specs):
        raise ParameterError(
            "the objective is the sum of the residuals' squares. Remove or rename the other.", "outputs"
        )
    if not has_objective and len(unmarked) != 1:
        raise ParameterError(
            "it is unclear which output is the objective. Give it `type: obj`, or give that to several for a front.",
            "outputs",
        )
    if sum(spec.type == "counted" for spec in specs) > 1:
        raise ParameterError("only one output can be `counted`. Remove the others.", "outputs")
    items: dict[str, Output] = {}
    meanings = [
        _meaning(spec, "obj" if spec.is_objective or (not has_objective and at in unmarked) else "extra", tolerance)
        for at, spec in enumerate(specs)
    ]
    defaults = default_names([kind for kind, _, _ in meanings])
    for position, (spec, (kind, lower, upper)) in enumerate(zip(specs, meanings, strict=True)):
        name = spec.name or (spec.column if isinstance(spec.column, str) else None) or defaults[position]
        if name in items:
            raise ParameterError(f"two outputs are named {name}. Rename one.", "outputs", position)
        weight = spec.weight or 1 / (spec.sigma if isinstance(spec.sigma, float) else 1)
        plain = curves[position].output if position in curves else Output(kind, name)
        items[name] = replace(
            plain, name=name, lower=lower, upper=upper, weight=weight, take=spec.take, grows=bool(spec.grows)
        )
    outputs = Outputs(list(items.values()), maximize, tolerance)
    own = [specs[at].maximize if at < len(specs) else None for at in outputs.objectives]
    senses = [usual if stated is None else stated for usual, stated in zip(outputs.senses, own, strict=True)]
    return Outputs(list(items.values()), senses, tolerance)


def build_sources(
    specs: Sequence[OutputSpec], outputs: Outputs, default_file: str | None, curves: Mapping[int, Curve]
) -> list[Source]:
    """Of the outputs that are read, and not computed."""
    sources = []
    for at, (spec, output) in enumerate(zip(specs, outputs.items, strict=False)):
        file = None if (spec.file or default_file) == "stdout" else spec.file or default_file
        place = spec.regex, spec.json_key, spec.position, curves.get(at), None if spec.fit else spec.column
        sources += [Source(output.name, file, *place, spec.take, spec.table, output.grows)] if spec.expr is None else []
    return sources


def _meaning(spec: OutputSpec, unmarked: Kind, tolerance: float) -> tuple[Kind, float, float]:
    if spec.is_residual:
        return "residual", -math.inf, spec.equals or 0.0
    is_extreme = spec.type == "eb" or spec.barrier == "extreme"
    if spec.equals is not None or spec.type == "eq":
        value = spec.equals or 0.0
        return ("eb", value - tolerance, value + tolerance) if is_extreme else ("eq", -math.inf, value)
    if spec.has_limits:
        lower, upper = -math.inf if spec.min is None else spec.min, math.inf if spec.max is None else spec.max
        return "eb" if is_extreme else "pb", lower, upper
    return "extra" if spec.type == "counted" else spec.type or unmarked, -math.inf, 0.0
