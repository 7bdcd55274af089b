"""The trust-region method alone."""

from __future__ import annotations

from dfopt.core.methods.protocol import Context, Proposal, Record
from dfopt.core.methods.trust_region.region import TrustRegion


class StandaloneTrustRegion:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._region: TrustRegion | None = None

    @property
    def finished(self) -> bool:
        return self._region is not None and self._region.finished

    def propose(self) -> Proposal | None:
        self._region = self._region or TrustRegion(self._context, self._context.best, rehearses=True)
        return self._region.propose()

    def observe(self, record: Record) -> None:
        if self._region is not None:
            self._region.observe(record)
