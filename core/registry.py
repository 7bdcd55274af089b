"""Finds a part by name, importing only what a run uses."""

from __future__ import annotations

from importlib import import_module
from typing import Any


def load(package: str, location: str) -> Any:
    """The object at "module:name" within a package."""
    module, name = location.split(":")
    return getattr(import_module(f"{package}.{module}"), name)
