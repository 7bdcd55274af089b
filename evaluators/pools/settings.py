"""The keys that say where evaluations run."""

from __future__ import annotations

from dfopt.core.settings.declaration import Group, Natural


class PoolSettings(Group):
    retries: Natural = 0
    """Run a failed evaluation again this many times before recording the failure."""
