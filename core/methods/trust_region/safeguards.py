"""What keeps a trust region on course where its models cannot: failures and clipped constraints."""

from __future__ import annotations

from dfopt.core.evidence.history import History, Record

MAX_EVIDENCE = 3.0
#: After a retry has failed too, so many failures pass before the next.
PATIENCE = 8
#: After so many steps that break a clipped constraint, it returns to its last feasible center.
MAX_BROKEN_STEPS = 8


class Sporadic:
    """Tells failures that strike anywhere from those that mark a boundary, by trying again close by."""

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


class Watchdog:
    """Brings the center back when steps keep breaking clipped constraints (after Chamberlain et al., 1982).

    The merit function lets it stray, as smooth constraints lead back. Clipped ones may not.
    """

    def __init__(self, history: History, center: Record) -> None:
        self._history = history
        self._anchor = center if center.feasible else None
        self._steps_astray = 0
        #: Whether it has had to bring the center back. From then on, a step that breaks such a constraint has failed.
        self.is_holding = False

    def count_step(self, record: Record) -> None:
        self._steps_astray = self._steps_astray + 1 if self._breaks_clipped(record) else 0

    def bars(self, record: Record) -> bool:
        return self.is_holding and self._breaks_clipped(record)

    def recall(self, center: Record) -> Record | None:
        """The last feasible center, if it is time to return to it."""
        if center.feasible:
            self._anchor = center
        elif self._anchor is not None and self._steps_astray > MAX_BROKEN_STEPS:
            self.is_holding = True
            return self._anchor
        return None

    def _breaks_clipped(self, record: Record) -> bool:
        return bool((record.c[self._history.shapes.is_clipped] > 0).any())
