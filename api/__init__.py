"""dfopt: a blackbox optimizer for slow simulators that crash, hang and give no derivatives.

The names in `__all__` are the whole public Python interface. The subpackages are internal.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dfopt._files import load, run
    from dfopt._least_squares import least_squares
    from dfopt._minimize import minimize
    from dfopt._optimizer import Optimizer
    from dfopt._result import Result

__all__ = ["Optimizer", "Result", "least_squares", "load", "minimize", "run"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `dfopt --help` does not wait for NumPy.
    if name in __all__:
        return getattr(import_module("dfopt._files" if name in ("load", "run") else f"dfopt._{name.lower()}"), name)
    if name == "__version__":
        return import_module("importlib.metadata").version("dfopt")
    raise AttributeError(f"module 'dfopt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
