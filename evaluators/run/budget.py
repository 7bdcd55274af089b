"""Tells of a budget that would be spent before the search has got going."""

from __future__ import annotations

from dfopt.core.space import Space
from dfopt.evaluators.job import Job
from dfopt.evaluators.wording import count

#: Evaluations for each free variable: up to two that show which way to go, and one more for going there.
LEAST = 3
#: A budget of so many times n + 1 is no longer called few by the closing advice.
ADVISED = 10


def budget_warning(job: Job) -> str | None:
    """None too if the run is only meant to evaluate given points: its starts, a sample or a sweep."""
    budget = job.settings.max_evaluations
    if budget is not None and job.problem.runs is not None and budget < (cases := len(job.problem.runs.cases)):
        return (
            f"max_evaluations counts runs, and is {budget:,}. One design needs {cases:,}, one for each case. Raise it."
        )
    if budget is None or budget <= len(job.problem.starts) or job.sweep is not None:
        return None
    space = Space(job.problem)
    known = budget + len(job.imported)
    if known * (1 if job.problem.runs is None else job.problem.runs.levels) >= LEAST * space.dimension:
        return None
    advised = ADVISED * (space.dimension + 1)
    if 2**space.dimension < advised:  # so few discrete variables may have fewer points than that
        advised = int(min(advised, space.size))
    if known >= advised:
        return None
    return (
        f"max_evaluations is {budget:,}, which is too few for {count(space.dimension, 'free variable')}. Learning "
        "which way to go can take two evaluations for each, so the result may be little better than the start. "
        f"Raise it to {advised:,} or more, or free fewer variables."
    )
