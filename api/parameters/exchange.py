"""The keys that take results from other files, or give them."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from dfopt.core.settings.declaration import AnyCase, Group, Text, as_list


class WarmStart(Group):
    """Results from before the run."""

    warm_start: Annotated[list[Text], BeforeValidator(as_list, json_schema_input_type=str | list[str])] = Field(
        default=[]
    )
    """Run directories, or CSV files with a column for each variable and output. Their points are not run again."""
    count_imported: bool = False
    """Charge the results of `warm_start` and `cache_file` to `max_evaluations`."""


class Exchange(WarmStart):
    """Results that come from other files, or go to them."""

    cache_file: Text | None = None
    """A cache in NOMAD's format. Its points are not run again, and new ones are added to it."""
    history_file: Text | None = None
    """Write each point and its outputs to this file, as NOMAD does."""
    solution_file: Text | Annotated[list[Text], Field(min_length=1)] | None = None
    """Keep the best feasible point, or each of a front, and its outputs in this file or these, as NOMAD does."""
    stats_file: Text | None = None
    """Write a line to this file at each improvement, as NOMAD does."""
    stats_format: Text = "BBE OBJ"
    """The columns of `stats_file` in NOMAD's words, such as `BBE ( SOL ) %.3eOBJ`."""
    stats_lines: Annotated[Literal["improvements", "feasible-improvements", "all", "front"], AnyCase] = "improvements"
    """The evaluations that get a line in `stats_file`. With `front`, it holds only the answer once the run ends."""

    @property
    def solution_files(self) -> list[str]:
        return [self.solution_file] if isinstance(self.solution_file, str) else self.solution_file or []
