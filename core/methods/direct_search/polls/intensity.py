"""How many points a poll and its searches have (Lameynardie, 2020, sections 3.3 and 4.3.4)."""

from __future__ import annotations

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Intensity:
    """A poll of `points`, between one set of directions and the cap."""

    rule: str
    memory: bool
    least: int
    most: int
    points: int

    @classmethod
    def initial(cls, rule: str, memory: bool, least: int, most: int) -> Intensity:
        return cls(rule, memory, least, most, most if rule == "static" else least)

    @property
    def search_points(self) -> int:
        """What the poll gains, the searches lose. 0 if the poll never changes."""
        return 0 if self.rule == "static" else self.most + self.least - self.points

    def after_failure(self) -> Intensity:
        grown = self.points + self.least if self.rule == "linear" else 2 * self.points
        return replace(self, points=min(grown, self.most))

    def after_success(self) -> Intensity:
        if self.rule == "static":
            return self
        shrunk = self.points - self.least if self.rule == "linear" else self.points // 2
        return replace(self, points=max(shrunk, self.least) if self.memory else self.least)
