"""The reference of the Python interface, from its docstrings."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Iterator
from typing import Any

import dfopt
from dfopt._options import MinimizeOptions, describe

INTRODUCTION = """\
# Python

The six names on this page are the whole public interface. [Call dfopt from Python](../recipes/python.md) shows them at
work. Besides its own arguments, `minimize` takes the [keys of a parameter file](parameters.md) as keywords, except for
those that describe a command or name a file for NOMAD.
"""
NAMES = ("minimize", "least_squares", "run", "load", "Result", "Optimizer")


def python_page() -> str:
    assert sorted(NAMES) == sorted(dfopt.__all__)
    return "\n\n".join([INTRODUCTION.strip(), *(part for name in NAMES for part in _section(name))]) + "\n"


def _section(name: str) -> Iterator[str]:
    thing = getattr(dfopt, name)
    yield f"## {name}"
    if thing is not dfopt.Result:  # users make none
        yield _signature(f"dfopt.{name}", thing)
    yield from _paragraphs(inspect.getdoc(thing).removesuffix(describe(MinimizeOptions)))
    for member, value in vars(thing).items() if thing is dfopt.Optimizer else ():
        if not member.startswith("_"):
            yield f"### {member}"
            yield from [_signature(f"optimizer.{member}", value)] if callable(value) else []
            yield inspect.getdoc(value)


def _signature(name: str, function: Callable[..., Any]) -> str:
    parameters = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    words = str(inspect.Signature([p for p in parameters if p.name != "self"]))[1:-1].split(", ")
    rows = [", ".join(words[first : first + 6]) for first in range(0, len(words), 6)]
    return f"```python\n{name}(" + f",\n{' ' * len(name)} ".join(rows) + ")\n```"


def _paragraphs(docstring: str) -> Iterator[str]:
    for paragraph in docstring.strip().split("\n\n"):
        if paragraph.startswith(">>>"):
            yield f"```pycon\n{paragraph}\n```"
        elif section := re.fullmatch(r"(?s)(\w+)s\n-+\n(.*)", paragraph):
            entries = re.findall(r"(?m)^(\S.*)\n((?:    .*\n?)+)", section[2])
            rows = [f"| `{'`, `'.join(names.split(', '))}` | {' '.join(text.split())} |" for names, text in entries]
            yield "\n".join([f"| {section[1]} | Meaning |", "| --- | --- |", *rows])
        else:
            yield paragraph
