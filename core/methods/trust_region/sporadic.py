"""Tells failures that strike anywhere from those that mark a boundary, by trying again close by."""

from __future__ import annotations

MAX_EVIDENCE = 3.0
#: After a retry has failed too, so many failures pass before the next.
PATIENCE = 8


class Sporadic:
    def __init__(self) -> None:
        self._evidence = 0.0
        self._is_retrying = False

    @property
    def is_likely(self) -> bool:
        return self._evidence > 0.5

    def retries(self, failed: bool) -> bool:
        """Hear how a step ended. True if it should be tried again, a little shorter."""
        if self._is_retrying:
            self._evidence = min(self._evidence - 1 if failed else self._evidence + 1, MAX_EVIDENCE)
        elif failed and self._evidence < 0:
            self._evidence += 1 / PATIENCE
        self._is_retrying = failed and self._evidence >= 0
        return self._is_retrying
