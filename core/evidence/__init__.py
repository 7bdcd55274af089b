"""What was observed, and what it says of each design."""

from dfopt.core.evidence.answer import FAILED, Best, Score
from dfopt.core.evidence.goal import Goal
from dfopt.core.evidence.observations import CONFIRMATION, REPEAT, Observation

__all__ = ["CONFIRMATION", "FAILED", "REPEAT", "Best", "Goal", "Observation", "Score"]
