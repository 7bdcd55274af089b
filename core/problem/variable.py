"""One variable: its range, its type and its step."""

from __future__ import annotations

import decimal
import math
import unicodedata
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from dfopt.core.errors import ParameterError, exact, suggestion, under
from dfopt.core.settings.declaration import AnyCase, Count, Group, Natural, Number, Positive, as_list, not_boolean

STEP_TOLERANCE = 1e-9
MAX_VARIABLES = 5_000
#: Of a set of points that is held at once: points times variables.
MAX_VALUES = 10_000_000


def _bound(value: Any) -> Any:
    if isinstance(value, float) and math.isnan(value):
        raise ValueError("write a number, or null for no bound")
    return not_boolean(value)


Bound = Annotated[float | None, BeforeValidator(_bound)]
Values = Annotated[list[str | int | float], BeforeValidator(as_list, json_schema_input_type=Any)]


class Variable(Group):
    start: Number | str | None = None
    """The first value. By default it is chosen inside the bounds."""
    was: Number | str | None = None
    """For a variable that you add to a run, the value that it had in the earlier evaluations. That is also its default
    start."""
    lower: Bound = None
    """The least value. Equal bounds fix the variable."""
    upper: Bound = None
    """The greatest value."""
    type: Annotated[Literal["real", "integer", "binary"], AnyCase] = "real"
    """Integer and binary variables are printed as integers."""
    step: Positive | None = None
    """Take only values a whole number of steps above `lower`, or multiples of the step if there is no `lower`."""
    scale: Annotated[Literal["linear", "log"], AnyCase] = "linear"
    """`log` suits a positive variable whose range spans orders of magnitude. Unless it is given, `auto` may choose."""
    choices: list[str | int | float] | None = None
    """Unordered values, such as materials, passed to the blackbox as text."""
    values: list[Number] | None = None
    """The only numbers that it may take, such as standard sizes."""
    when: dict[str, Values] | None = None
    """It matters only under these values of other variables, as in `{solver: [simplex]}`.
    Otherwise it is passed at its start."""
    periodic: bool = False
    """It wraps around between its bounds, as an angle does. If it has steps, the first value follows the last."""
    first_step: Positive | None = None
    """The size of its first move, which on a log scale is counted in powers of ten. The default is a tenth of its
    range, or else of its start."""
    decimals: Annotated[Natural, Field(le=300)] | None = None
    """Evaluate only values with at most this many decimal places. A placeholder such as `{{ x:8.3f }}` sets it."""
    digits: Annotated[Count, Field(le=300)] | None = None
    """Evaluate only values with at most this many significant digits. A placeholder such as `{{ x:.4E }}` sets it."""

    @property
    def is_rounded(self) -> bool:
        return self.decimals is not None or self.digits is not None

    def rounded(self, value: float, direction: str = decimal.ROUND_HALF_EVEN) -> float:
        """The nearest value within `decimals` and `digits`. A value in the range stays in it."""
        if not self.is_rounded or not math.isfinite(value):
            return value
        exact = decimal.Decimal(repr(float(value)))
        places = [self.decimals, self.digits and self.digits - 1 - exact.adjusted()]
        last_place = decimal.Decimal(f"1e{-min(place for place in places if place is not None)}")
        return float(exact.quantize(last_place, direction, decimal.Context(prec=700))) + 0.0

    @property
    def is_whole(self) -> bool:
        """Whether the coordinate is a whole number. That of a `choices` variable is the choice's position."""
        return self.type != "real" or self.choices is not None

    @property
    def period(self) -> float:
        """Infinite unless it wraps around."""
        lower, upper = self.range
        return upper - lower + self.grid[1] if self.periodic and lower < upper else math.inf

    @property
    def levels(self) -> list[float]:
        """Those of `values` that lie within the bounds, in order."""
        lower, upper = -math.inf if self.lower is None else self.lower, math.inf if self.upper is None else self.upper
        return sorted(value + 0.0 for value in self.values or () if lower <= value <= upper)

    @property
    def is_discrete(self) -> bool:
        return self.values is not None or self.grid[1] > 0

    @property
    def grid(self) -> tuple[float, float]:
        """The anchor and the spacing of the allowed values. The spacing is 0 for a continuous variable."""
        spacing = self.step or float(self.is_whole)
        if self.lower is None or math.isinf(self.lower):
            return 0.0, spacing
        return (float(math.ceil(self.lower)) if self.is_whole else self.lower), spacing

    @property
    def range(self) -> tuple[float, float]:
        """The least and the greatest allowed value."""
        if self.choices is not None:
            return 0.0, len(self.choices) - 1.0
        if self.values is not None:
            return min(self.levels, default=math.inf), max(self.levels, default=-math.inf)
        lower = -math.inf if self.lower is None else self.lower
        upper = math.inf if self.upper is None else self.upper
        if self.type == "binary":
            lower, upper = max(lower, 0.0), min(upper, 1.0)
        anchor, spacing = self.grid
        if spacing and math.isfinite(lower):
            lower = max(lower, anchor)
        if self.is_whole:  # a far anchor would swallow the digits that matter
            anchor = math.fmod(anchor, spacing)
        if spacing and abs(steps := (upper - anchor) / spacing) < 2**53:
            last = anchor + spacing * math.floor(steps + STEP_TOLERANCE)
            upper = min(upper, last if self.is_whole else float(f"{last:.15g}"))
        return self.rounded(lower, decimal.ROUND_CEILING), self.rounded(upper, decimal.ROUND_FLOOR)

    def coordinate(self, value: float | str) -> float:
        """The coordinate for a value that the user wrote."""
        if self.choices is not None:
            names = [str(choice) for choice in self.choices]
            if str(value) in names:
                return float(names.index(str(value)))
            alike = [position for position, name in enumerate(names) if _meaning(name) == _meaning(value)]
            if len(alike) == 1:
                return float(alike[0])
            raise ParameterError(f"{value!r} is not one of {names}." + suggestion(str(value), names))
        try:
            return float(value)
        except ValueError:
            remedy = "Put commas between values." if " " in str(value) else "Write one."
            raise ParameterError(f"{value!r:.80} is not a number. {remedy}") from None

    def value(self, coordinate: float) -> str | int | float:
        """The value that the user and the blackbox see for a coordinate."""
        if self.choices is not None:
            return self.choices[int(coordinate)]
        is_listed_whole = self.values is not None and all(value.is_integer() for value in (*self.values, coordinate))
        return int(coordinate) if self.is_whole or is_listed_whole else float(coordinate)

    def objection(self, coordinate: float) -> str | None:
        """Why the variable cannot take this value, if it cannot."""
        lower, upper = self.range
        anchor, spacing = self.grid
        if not math.isfinite(coordinate):
            return f"{coordinate} is not a finite number. Write one."
        if self.values is not None and coordinate not in self.levels:
            nearest = min(self.levels, key=lambda level: abs(level - coordinate))
            return f"{exact(coordinate)} is not one of its values. The nearest allowed is {exact(nearest)}."
        if not lower <= coordinate <= upper:
            return (
                f"{exact(coordinate)} is outside the bounds [{exact(lower)}, {exact(upper)}]. Move it, or widen them."
            )
        if self.is_whole:  # a far anchor would swallow the digits that matter
            anchor = math.fmod(anchor, spacing)
        if spacing and math.isfinite(steps := (coordinate - anchor) / spacing):
            nearest = anchor + spacing * round(steps)
            rounding = 1e-14 * max(abs(nearest), abs(anchor))
            if abs(nearest - coordinate) > (0 if self.is_whole else STEP_TOLERANCE * spacing + rounding):
                return (
                    f"{exact(coordinate)} is off its step of {spacing:g}. The nearest allowed value is {nearest:.15g}."
                )
        return None

    def check(self) -> None:
        """Refuse keys that contradict each other."""
        if self.choices is not None:
            for key in sorted(self.model_fields_set - {"choices", "start", "was", "when"}):
                raise ParameterError("a variable with choices takes only `start`, `was` and `when`. Remove it.", key)
            if not self.choices or len({str(choice) for choice in self.choices}) < len(self.choices):
                raise ParameterError("list at least one choice, and each only once.", "choices")
        if self.values is not None:
            for key in sorted(self.model_fields_set & {"type", "step"}):
                raise ParameterError("`values` lists all that it can take. Remove this key.", key)
            if not self.values or len(set(self.values)) < len(self.values):
                raise ParameterError("list at least one number, and each only once.", "values")
        with under("was"):
            if self.was is not None and self.is_whole and not self.coordinate(self.was).is_integer():
                raise ParameterError(f"{self.was} is not a whole number. Write one, or remove `type`.")
            if self.was is not None and not math.isfinite(self.coordinate(self.was)):
                raise ParameterError(f"{self.was} is not a finite number. Write one.")
        lower, upper = self.range
        if lower > upper or lower == math.inf or upper == -math.inf:
            rounding = " with so few digits" if self.is_rounded else ""
            message = f"no allowed value{rounding} lies between {self.lower} and {self.upper}. Fix them."
            raise ParameterError(message, "lower")
        anchor, spacing = self.grid
        if self.is_rounded and self.step:
            for value in (float(f"{v:.15g}") for v in (anchor, anchor + spacing, upper - spacing, lower + spacing)):
                if self.rounded(value) != value:
                    raise ParameterError(f"{value} would be rounded off its step. Print more digits.", "step")
        if self.is_whole and self.step and not self.step.is_integer():
            raise ParameterError("the step of an integer is a whole number. Fix it, or remove `type`.", "step")
        if self.periodic and not math.isfinite(upper - lower):
            raise ParameterError("it wraps around between its bounds. Give both `lower` and `upper`.", "periodic")
        if self.periodic and (self.scale == "log" or self.values is not None):
            raise ParameterError("this cannot stand beside `values` or a log scale. Remove one.", "periodic")
        if self.scale == "log" and lower <= 0:
            raise ParameterError("a log scale needs a lower bound above 0. Set `lower`.", "scale")


def refuse_too_many_values(key: str, points: int | None, variables: int) -> None:
    if points and points * variables > MAX_VALUES:
        message = f"{points:,} points times {variables:,} variables pass the limit of {MAX_VALUES:,} values."
        raise ParameterError(f"{message} Ask for at most {MAX_VALUES // variables:,}.", key)


def _meaning(choice: float | str) -> float | str:
    """What is left of a choice when spelling is set aside: `1.50` is `1.5`, and `Steel` is `steel`."""
    try:
        return float(choice)
    except ValueError:
        return unicodedata.normalize("NFKC", str(choice)).strip().casefold()
