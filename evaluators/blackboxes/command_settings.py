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
    """The program to run, with its arguments, which may hold placeholders. Give a list of words, or a string that is
    split as a shell would split it. No shell runs it."""
    steps: Annotated[list[Step], Field(min_length=1, max_length=100)] | None = None
    """Several commands in place of `command`. They run in order in one directory, and what they print is read as one
    text."""
    stdin: Text | None = None
    """A template that is fed to the standard input of the command, or of each step. Give a file's name, or the text
    itself."""
    constants: dict[str, Constant] = Field(default={})
    """Named numbers or texts, for placeholders and expressions. A case may give one another value."""
    derived: dict[str, Text] = Field(default={})
    """Named formulas of the variables and constants, for placeholders and other formulas."""
    fail_if: Patterns = Field(default=[])
    """Regular expressions. If the program prints a match, or writes one to a file of outputs, it is killed and the
    evaluation fails."""
    retry_if: Patterns = Field(default=[])
    """Regular expressions, as for `fail_if`. After a match, dfopt waits and tries the point again. That is not charged,
    and is no failure."""
    retry_for: Duration = 3600.0
    """If `retry_if` goes on matching for this long, and no evaluation succeeds, the run stops."""
    restart: Annotated[list[Text], BeforeValidator(as_list, json_schema_input_type=str | list[str])] = Field(default=[])
    """Files or folders that are copied into the working directory from the nearest finished design, so that the solver
    can begin from them."""
    input: Annotated[Literal["args", "file", "stdin", "template"], AnyCase] = "args"
    """How the program gets the variables: as arguments, in a file whose path is appended, on standard input, or only
    through placeholders. With `templates`, or a variable's placeholder in `command`, the default is `template`."""
    templates: dict[Text, Text] = Field(default={})
    """Input files with placeholders such as `{{ width:12.5E }}`. Write `template: name`, and the filled file gets that
    name in the working directory."""
    files: Annotated[list[File], BeforeValidator(as_list, json_schema_input_type=File | list[File])] = Field(default=[])
    """Files and folders that are copied into each working directory. `{path: mesh.dat, link: true}` links one."""
    working_directory: Annotated[Literal["private", "shared"], AnyCase] | None = None
    """`private` gives each evaluation a new directory, and `shared` runs all in that of the parameter file.
    The default is `private` with `templates`, `files`, `steps`, `keep`, `restart` or outputs in files."""
    keep: Annotated[Literal["best", "all", "none"], AnyCase] | None = None
    """Which working directories are kept in the run directory: that of the best point, as `best`; all of them, in
    `evaluations`; or none."""
    keep_failed: Natural = 10
    """How many private directories of failed evaluations are kept."""
    env: dict[Text, str | int | float] = Field(default={})
    """Environment variables for the blackbox. Values may hold placeholders."""
    input_prefix: Text | None = None
    """Words that are passed before the values of the variables, such as `{{ dfopt.seed }} {{ dfopt.evaluation }}`."""
    output_file: Text | None = None
    """The file that holds the outputs, in place of standard output. An output's own `file` overrides it."""
    read_as_nomad: bool = False
    """Read the outputs as NOMAD does. A word may then stand for an `extra` output, and a constraint holds if it is
    broken by less than 1e-13."""
    surrogate: Command | None = None
    """A very cheap command with the same input and outputs. It guides the search, and never decides the result."""
    timeout: Duration | None = None
    """Kill an evaluation, with all its processes, after this long."""
    memory_limit: Size | None = None
    """Kill an evaluation whose processes together hold more memory than this, such as `2GB`."""
