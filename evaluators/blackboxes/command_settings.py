"""The keys that say how a command is run."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from dfopt.core.settings.declaration import AnyCase, Duration, Group, with_unit

BYTES = {"": 1, "b": 1} | {
    prefix + suffix: base**power
    for power, prefix in enumerate("kmgt", 1)
    for suffix, base in (("", 1024), ("b", 1000), ("ib", 1024))
}


def _bytes(value: Any) -> Any:
    return with_unit(value, BYTES, "a number of bytes, or a size such as 500MB or 2GiB")


Size = Annotated[float, Field(gt=0, allow_inf_nan=False), BeforeValidator(_bytes, json_schema_input_type=float | str)]


class CommandSettings(Group):
    command: str | list[str | int | float]
    """The blackbox: a string, split as a shell would but never run by one, or a list."""
    input: Annotated[Literal["args", "file", "stdin"], AnyCase] = "args"
    """How it gets a point: appended coordinates, an appended file's path, or standard input."""
    timeout: Duration | None = None
    """Kill an evaluation, with all its processes, after this long."""
    memory_limit: Size | None = None
    """Kill an evaluation whose processes together hold more memory than this, such as `2GB`."""
