"""Ask and tell: the first points, the algorithms by name, and when a run has ended."""

from dfopt.core.engine.ask_tell import Engine

__all__ = ["Engine"]
