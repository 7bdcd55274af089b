"""When a run stops."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from dfopt.core.settings.declaration import Count, Duration, Group, Number

BUDGETS = ("max_evaluations", "max_time", "max_iterations", "max_total")


class Limits(Group):
    max_evaluations: Count | None = None
    """Stop after this many evaluations, counted across resumes. Raise it to continue a run."""
    max_time: Duration | None = None
    """Start no new evaluation after this long. It is counted anew each time that you start dfopt. Give seconds, or a
    time such as `90s` or `2h`."""
    max_iterations: Count | None = None
    """Stop after this many iterations of the algorithm."""
    max_total: Annotated[dict[str, Number], Field(min_length=1)] | None = None
    """Stop once an output's sum over all evaluations reaches a limit, such as `{cpu_hours: 500}`."""
    target: Number | None = None
    """Stop as soon as a feasible point has an objective that is at least this good."""

    @property
    def has_budget(self) -> bool:
        """Whether some limit is sure to end the run, so that it may go on after converging."""
        return any(getattr(self, key) is not None for key in BUDGETS)
