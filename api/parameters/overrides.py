"""`--set KEY=VALUE`."""

from __future__ import annotations

import math
from typing import Any

import yaml

from dfopt.core.errors import Key
from dfopt.evaluators.errors import InputError
from dfopt.parameters.document import Document
from dfopt.parameters.yaml_reader import MAX_DEPTH, canonical, parse_yaml

SOURCE = "--set"
#: Their values are not read as YAML, unless they are lists.
AS_WRITTEN = ("command", "surrogate", "fail_if")


def apply_override(document: Document, override: str) -> None:
    """The value is YAML. Dots lead into mappings and lists, as in `variables.width.upper` or `outputs.1.max`."""
    path, equals, text = override.partition("=")
    names = path.strip().replace("[", ".").replace("]", "").split(".")
    if not equals or not all(names) or len(names) > MAX_DEPTH:
        raise InputError(SOURCE, None, f"{override!r:.200} is not KEY=VALUE. Write, for one, max_evaluations=500.")
    holder: Any = document.values
    key: Key = ()
    for depth, name in enumerate(names, 1):
        key = (*key, _step(holder, key, name))
        if isinstance(holder, dict) and holder.get(key[-1]) is None:
            holder[key[-1]] = {}
            document.elsewhere[key] = SOURCE, None
        if depth < len(names):
            holder = holder[key[-1]]
    is_command = len(key) == 1 and key[0] in AS_WRITTEN and not text.lstrip().startswith("[") and text != "null"
    holder[key[-1]] = text if is_command else parse_yaml(text, SOURCE, {}, key)
    document.elsewhere[key] = SOURCE, None


def as_override(key: str, value: Any) -> str:
    """What `--set` would be given for this value."""
    if key in AS_WRITTEN and isinstance(value, str):
        return f"{key}={value}"
    try:
        return f"{key}={yaml.safe_dump(value, default_flow_style=True, sort_keys=False, width=math.inf)}".removesuffix(
            "...\n"
        ).strip()
    except yaml.YAMLError:
        raise InputError(SOURCE, None, f"{key}: {value!r:.200} is no number, text, list or dict.") from None


def _step(holder: Any, parent: Key, name: str) -> str | int:
    if isinstance(holder, dict):
        return canonical(parent, name)
    where = ".".join(map(str, parent))
    if not isinstance(holder, list):
        raise InputError(SOURCE, None, f"{where} has no keys. Set it as a whole.")
    for position, item in enumerate(holder):
        if name == str(position) or (isinstance(item, dict) and item.get("name") == name):
            return position
    raise InputError(SOURCE, None, f"{where} has no item {name}. Give a name, or a position counted from 0.")
