"""How a setting is declared: a pydantic field with a type, a default and a description."""

from __future__ import annotations

import re
import typing
import unicodedata
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from dfopt.core.errors import Key, ParameterError, suggestion

SECONDS = {"": 1, "ms": 1e-3, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
#: As batch systems write a time: 04:00:00, or with days, 1-12:00:00 and 1-12.
CLOCK = re.compile(r"(?:(?P<d>\d+)-|(?=\d+:\d+:))(?P<h>\d+)(?::(?P<m>[0-5]?\d)(?::(?P<s>[0-5]?\d))?)?", re.ASCII)
#: Other tools' words, which no likeness of spelling would lead from.
SYNONYMS = {
    word: keys.split()
    for keys, words in {
        "command": "exe executable program blackbox bb_exe cmd",
        "max_evaluations": "budget maxfev maxfun max_bb_eval nfev",
        "algorithm": "method solver",
        "workers": "jobs n_jobs threads processes cores parallel",
        "x0 start": "start initial init x0 value default",
        "lower min": "min lb low minimum lower bounds",
        "upper max": "max ub high maximum upper",
        "outputs": "constraints objective",
        "regex": "pattern regexp",
        "working_directory": "workdir cwd",
        "env": "environment",
    }.items()
    for word in words.split()
}
EXAMPLES: dict[str | int, str] = {
    "variables": "width: {start: 2, lower: 1, upper: 5}",
    "templates": "deck.inp.in: deck.inp",
    "env": "OMP_NUM_THREADS: 1",
}


def with_unit(value: Any, units: Mapping[str, float], example: str) -> Any:
    """Read text such as "90s" as a number of the base unit."""
    if not isinstance(value, str):
        return not_boolean(value)
    match = re.fullmatch(r"\s*(\d+\.?\d*(?:e[-+]?\d+)?|\.\d+)\s*([a-z]*)\s*", value.lower())
    if match is None or match[2] not in units:
        raise ValueError(f"write {example}")
    return float(match[1]) * units[match[2]]


def not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("write a number")
    return value


def as_list(value: Any) -> Any:
    """One item may stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def _text(value: Any) -> Any:
    if isinstance(value, str) and (not value or "\0" in value):
        raise ValueError("write some text, with no null character")
    return value


def _seconds(value: Any) -> Any:
    if isinstance(value, str) and (clock := CLOCK.fullmatch(value.strip())):
        return sum(SECONDS[unit] * float(count) for unit, count in clock.groupdict("0").items())
    # 04:00 is minutes to SLURM and hours to people, so it is refused.
    return with_unit(value, SECONDS, "a number of seconds, or a time such as 90s, 15m, 2h, 1d or 04:00:00")


def _lower_case(value: Any) -> Any:
    return unicodedata.normalize("NFKC", value).strip().lower() if isinstance(value, str) else value


Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(not_boolean)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), BeforeValidator(not_boolean)]
Count = Annotated[int, Field(ge=1), BeforeValidator(not_boolean)]
Natural = Annotated[int, Field(ge=0), BeforeValidator(not_boolean)]
Duration = Annotated[
    float, Field(gt=0, allow_inf_nan=False), BeforeValidator(_seconds, json_schema_input_type=float | str)
]
Text = Annotated[str, BeforeValidator(_text)]
AnyCase = BeforeValidator(_lower_case)


class Group(BaseModel):
    """A group of settings. Groups combine by inheritance into one flat vocabulary."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, use_attribute_docstrings=True)

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        """Validate `values`, or raise a ParameterError that names the key, the cause and the remedy."""
        try:
            return cls.model_validate(values)
        except ValidationError as invalid:
            # A misspelt key explains a missing one, and the deepest error of a union is the branch that was meant.
            problems = invalid.errors()
            worst = max(problems, key=lambda e: (e["type"] == "extra_forbidden", len(_key_in(values, e["loc"]))))
            raise cls._explain(worst, problems, values) from None

    @classmethod
    def _explain(cls, error: ErrorDetails, others: list[ErrorDetails], values: Mapping[str, Any]) -> ParameterError:
        key = _key_in(values, error["loc"])
        cause = error.get("ctx", {}).get("error")
        if isinstance(cause, ParameterError):
            return ParameterError(cause.message, *key, *cause.key)
        if error["type"] == "extra_forbidden":
            holder = cls if len(key) == 1 else cls.model_fields[str(key[0])].annotation
            return ParameterError("unknown key." + _advice(str(key[-1]), holder, len(key) > 1), *key)
        if error["type"] == "missing":
            return ParameterError("this key is required. Add it.", *key, error["loc"][-1])
        branches = [e for e in others if _key_in(values, e["loc"]) == key and e["type"] != "missing"]
        wants = dict.fromkeys(_in_plain_words(e["msg"]) for e in branches)
        verb = "it should be " if branches[0]["msg"].startswith("Input should be") else ""
        given = "an empty value" if error["input"] is None else f"{error['input']!r:.80}"
        message = f"{given} is not valid: {verb}{', or '.join(wants)}."
        if error["type"] == "float_parsing" and re.fullmatch(r"[-+.\d]+ ?[^\W\d]{1,4}", str(error["input"])):
            message += " Leave out any unit, and write a prefix as a power of ten, such as 4.7e3 for 4.7k."
        if error["type"] == "literal_error":
            message += suggestion(str(error["input"]), re.findall("'([^']*)'", error["msg"]))
        if error["type"] in ("dict_type", "model_type") and key and key[0] in EXAMPLES:
            message += f" Write lines such as `{EXAMPLES[key[0]]}`."
        return ParameterError(message, *key)


def _in_plain_words(message: str) -> str:
    message = re.sub("^(Input should be|Value error,) |, (unable to|got a) .*| or instance of .*", "", message)
    message = message.replace("a valid dictionary", "keys and values")
    message = message.replace("a valid integer", "a whole number").replace("a valid boolean", "true or false")
    return message.replace("a valid string", "text").replace("a valid ", "a ")


def _advice(unknown: str, holder: Any, nested: bool) -> str:
    keys = list(dict.fromkeys(_keys_of(holder, nested)))
    if (meant := next((key for key in SYNONYMS.get(unknown.lower(), ()) if key in keys), None)) is not None:
        return f" Did you mean '{meant}'?"
    if ":" in unknown:
        return " Put a space after the colon."
    return suggestion(unknown, keys) or (f" The keys here are {', '.join(keys)}." if nested else "")


def _key_in(values: Any, location: Key) -> Key:
    """The parts of pydantic's location that the user wrote; the rest name branches of unions."""
    key: list[str | int] = []
    for part in location:
        in_list = isinstance(values, list | tuple) and isinstance(part, int) and part < len(values)
        if in_list or (isinstance(values, Mapping) and part in values):
            key.append(part)
            values = values[part]
    return tuple(key)


def _keys_of(annotation: Any, nested: bool) -> Iterator[str]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield field.alias or name
            if nested:
                yield from _keys_of(field.annotation, nested)
    for argument in typing.get_args(annotation):
        yield from _keys_of(argument, nested)
