"""The keys that say how a command is run."""

from __future__ import annotations

import re
import warnings
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from dfopt.core.errors import ParameterError
from dfopt.core.problem.runs import Constant
from dfopt.core.settings.declaration import (
    AnyCase,
    Count,
    Duration,
    Group,
    Natural,
    Text,
    as_list,
    with_unit,
)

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


def _compiled(pattern: str) -> str:
    try:
        with warnings.catch_warnings(action="ignore"):
            re.compile(pattern)
    except (re.error, RecursionError, OverflowError) as error:
        raise ParameterError(f"this is not a valid regular expression: {error}.") from None
    return pattern


Regex = Annotated[Text, AfterValidator(_compiled)]


class FileSpec(Group):
    path: Text
    """A file, a folder or a pattern such as `*.lib`."""
    name: Text | None = None
    """Its name in the working directory. By default it is the path, or its last part if it leads outside."""
    link: bool = False
    """Link it and do not copy it. That suits large files that the simulator only reads."""


File = Annotated[FileSpec, BeforeValidator(_by_path, json_schema_input_type=str | FileSpec)]


class StepSpec(Group):
    command: Command
    """As the file's `command` is written."""
    stdin: Text | None = None
    """As the file's `stdin`, for this step alone."""
    limit: Count | None = None
    """Run at most so many of this step at once, as when it needs a licence. The wait counts towards no time limit."""
    timeout: Duration | None = None
    """Kill this step after this long."""


def _by_command(value: Any) -> Any:
    return value if isinstance(value, dict) else {"command": value}


def _telling(pattern: str) -> str:
    if re.search(pattern, ""):
        raise ValueError("this matches any output. Write the words that a bad run prints")
    return pattern


Step = Annotated[StepSpec, BeforeValidator(_by_command, json_schema_input_type=Command | StepSpec)]
Patterns = Annotated[
    list[Annotated[Regex, AfterValidator(_telling)]], BeforeValidator(as_list, json_schema_input_type=str | list[str])
]


class CommandSettings(Group):
    command: Command | None = None
    """The blackbox: a string, split as a shell would but never run by one, or a list. It may hold placeholders."""
    steps: Annotated[list[Step], Field(min_length=1, max_length=100)] | None = None
    """In place of `command`: several, run in order in one directory. Their output is read as one."""
    stdin: Text | None = None
    """A template that is fed to the command, or to each step: a file's name, or the text itself."""
    constants: dict[str, Constant] = Field(default={})
    """Named numbers or texts, for placeholders and expressions. A case may give one another value."""
    derived: dict[str, Text] = Field(default={})
    """Named expressions of variables and constants, for placeholders and other expressions."""
    fail_if: Patterns = Field(default=[])
    """Regular expressions. A match in standard output or error, or in a file of outputs, ends the run as failed."""
    retry_if: Patterns = Field(default=[])
    """Regular expressions, as `fail_if`. A match waits and runs again, and is neither charged nor a failure."""
    retry_for: Duration = 3600.0
    """How long `retry_if` may go on matching, with no success on any worker, before the run stops."""
    restart: Annotated[list[Text], BeforeValidator(as_list, json_schema_input_type=str | list[str])] = Field(default=[])
    """Files or folders that are copied in from the nearest finished design, where there is one."""
    input: Annotated[Literal["args", "file", "stdin", "template"], AnyCase] = "args"
    """How it gets a point: appended coordinates, an appended file's path, standard input, or placeholders alone.
    With `templates`, or a variable's placeholder in `command`, the default is `template`."""
    templates: dict[Text, Text] = Field(default={})
    """Files with placeholders such as `{{ width:12.5E }}`, each with its name in the working directory."""
    files: Annotated[list[File], BeforeValidator(as_list, json_schema_input_type=File | list[File])] = Field(default=[])
    """Files and folders that are copied into each working directory. `{path: mesh.dat, link: true}` links one."""
    working_directory: Annotated[Literal["private", "shared"], AnyCase] | None = None
    """`private` gives each evaluation a new directory, and `shared` runs all in that of the parameter file.
    The default is `private` with `templates`, `files`, `steps`, `keep`, `restart` or outputs in files."""
    keep: Annotated[Literal["best", "all", "none"], AnyCase] | None = None
    """Which working directories stay: the best point's, as `DIR/best`; all, in `DIR/evaluations`; or none."""
    keep_failed: Natural = 10
    """How many private directories of failed evaluations are kept."""
    env: dict[Text, str | int | float] = Field(default={})
    """Environment variables for the blackbox. Values may hold placeholders."""
    input_prefix: Text | None = None
    """Words that come before a point's coordinates, such as `{{ dfopt.seed }} {{ dfopt.evaluation }}`."""
    output_file: Text | None = None
    """The file that holds the outputs, in place of standard output. An output's own `file` overrides it."""
    read_as_nomad: bool = False
    """Let a word stand for an `extra` output, and take a constraint that is broken by under 1e-13 to hold."""
    surrogate: Command | None = None
    """A cheap command with the same input and outputs. It orders each poll, and serves the `surrogate` search."""
    timeout: Duration | None = None
    """Kill an evaluation, with all its processes, after this long."""
    memory_limit: Size | None = None
    """Kill an evaluation whose processes together hold more memory than this, such as `2GB`."""
