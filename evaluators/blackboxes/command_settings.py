"""The keys that say how a command is run."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from dfopt.core.settings.declaration import AnyCase, Duration, Group, Natural, Text, as_list, with_unit

BYTES = {"": 1, "b": 1} | {
    prefix + suffix: base**power
    for power, prefix in enumerate("kmgt", 1)
    for suffix, base in (("", 1024), ("b", 1000), ("ib", 1024))
}


def _bytes(value: Any) -> Any:
    return with_unit(value, BYTES, "a number of bytes, or a size such as 500MB or 2GiB")


def _by_path(value: Any) -> Any:
    return {"path": value} if isinstance(value, str) else value


Size = Annotated[float, Field(gt=0, allow_inf_nan=False), BeforeValidator(_bytes, json_schema_input_type=float | str)]
Command = str | list[str | int | float]


class FileSpec(Group):
    path: Text
    """A file, a folder or a pattern such as `*.lib`."""
    name: Text | None = None
    """Its name in the working directory. By default it is the path, or its last part if it leads outside."""
    link: bool = False
    """Link it and do not copy it. That suits large files that the simulator only reads."""


File = Annotated[FileSpec, BeforeValidator(_by_path, json_schema_input_type=str | FileSpec)]


class CommandSettings(Group):
    command: Command
    """The blackbox: a string, split as a shell would but never run by one, or a list. It may hold placeholders."""
    input: Annotated[Literal["args", "file", "stdin", "template"], AnyCase] = "args"
    """How it gets a point: appended coordinates, an appended file's path, standard input, or placeholders alone.
    With `templates`, or a variable's placeholder in `command`, the default is `template`."""
    templates: dict[Text, Text] = Field(default={})
    """Files with placeholders such as `{{ width:12.5E }}`, each with its name in the working directory."""
    files: Annotated[list[File], BeforeValidator(as_list, json_schema_input_type=File | list[File])] = Field(default=[])
    """Files and folders that are copied into each working directory. `{path: mesh.dat, link: true}` links one."""
    working_directory: Annotated[Literal["private", "shared"], AnyCase] | None = None
    """`private` gives each evaluation a new directory, and `shared` runs all in that of the parameter file.
    The default is `private` if there are `templates`, `files` or outputs in files."""
    keep_failed: Natural = 10
    """How many private directories of failed evaluations are kept."""
    env: dict[Text, str | int | float] = Field(default={})
    """Environment variables for the blackbox. Values may hold placeholders."""
    input_prefix: Text | None = None
    """Words that come before a point's coordinates, such as `{{ dfopt.seed }} {{ dfopt.evaluation }}`."""
    output_file: Text | None = None
    """The file that holds the outputs, in place of standard output. An output's own `file` overrides it."""
    surrogate: Command | None = None
    """A cheap command with the same input and outputs. It orders each poll, and serves the `surrogate` search."""
    timeout: Duration | None = None
    """Kill an evaluation, with all its processes, after this long."""
    memory_limit: Size | None = None
    """Kill an evaluation whose processes together hold more memory than this, such as `2GB`."""
