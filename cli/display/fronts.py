"""What a run with several objectives found, in plain words."""

from __future__ import annotations

from typing import NamedTuple

from dfopt.evaluators.run.digest import Digest, Milestone
from dfopt.evaluators.wording import count, listing, number, one_line, percent


class Objective(NamedTuple):
    name: str
    position: int
    is_maximized: bool

    def of(self, milestone: Milestone) -> float:
        return milestone.values[self.position]

    @property
    def end(self) -> str:
        return f"{'greatest' if self.is_maximized else 'least'} {self.name}"


def objectives(digest: Digest) -> list[Objective]:
    outputs = digest.outputs
    assert outputs is not None
    return [
        Objective(outputs.items[at].name, at, up) for at, up in zip(outputs.objectives, outputs.senses, strict=True)
    ]


def values(digest: Digest, milestone: Milestone, digits: int = 6) -> str:
    """Such as "mass 12.5 and cost 80"."""
    return listing([f"{one_line(each.name, 40)} {number(each.of(milestone), digits)}" for each in objectives(digest)])


def headline(digest: Digest) -> str:
    balanced = values(digest, digest.front.balanced)
    balanced += ". Under noise, every value is an estimate of a mean" if digest.is_stochastic else ""
    if len(digest.front) == 1:
        return f"The front has one design, the best found in every objective: {balanced}."
    return f"The front has {count(len(digest.front), 'design')}. The balanced one has {balanced}."


def gain(digest: Digest) -> str:
    """How the front compares with a feasible start."""
    assert digest.outputs is not None and digest.start is not None
    start, points = digest.outputs.minimized(digest.start.values), digest.front.points
    if better := int(((points <= start).all(axis=1) & (points < start).any(axis=1)).sum()):
        return f"The start is beaten by {better:,} of them: as good in every objective, and better in one."
    return "No design beats the start in every objective."


def highlights(digest: Digest) -> list[tuple[str, Milestone]]:
    """The balanced design and the ends, each after its title."""
    ends = zip(objectives(digest), digest.front.ends, strict=True)
    return [("balanced", digest.front.balanced), *((each.end, end) for each, end in ends if len(digest.front) > 1)]


def recent_growth(digest: Digest) -> tuple[int, float]:
    """A quarter of the evaluations so far, and the share of the hypervolume that the last so many added."""
    recent = max(1, digest.spent // 4)
    return recent, 1 - digest.front.shares_at([digest.spent - recent])[0]


def growth(digest: Digest) -> str:
    recent, share = recent_growth(digest)
    amount = percent(share) if share >= 1e-4 else "under 0.01%" if share else "none"
    return f"the last {count(recent, 'evaluation')} added {amount} of the hypervolume"
