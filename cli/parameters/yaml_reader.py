"""Reads YAML with the plain scalars of YAML 1.2, so that `1e-3` is a number and `no` is text."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import yaml

from dfopt.cli.errors import InputError
from dfopt.cli.parameters.document import Document
from dfopt.core.errors import Key
from dfopt.evaluators.blackboxes.numbers import read_number

WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


def read_yaml(path: Path, text: str) -> Document:
    lines: dict[Key, int] = {}
    values = parse_yaml(text, path, lines)
    if not isinstance(values, dict):
        raise InputError(path, 1, "expected lines of `key: value`, such as `command: ./bb.exe`.")
    return Document(path, values, lines)


def parse_yaml(text: str, source: Path | str, lines: dict[Key, int]) -> Any:
    """The text's value. The line of each key is put in `lines`."""

    def build(node: yaml.Node, key: Key) -> Any:
        if isinstance(node, yaml.ScalarNode):
            return node.value if node.style else _plain_scalar(node.value)
        if isinstance(node, yaml.SequenceNode):
            lines.update({(*key, position): item.start_mark.line + 1 for position, item in enumerate(node.value)})
            return [build(item, (*key, position)) for position, item in enumerate(node.value)]
        mapping = {}
        for name_node, item in node.value:
            name, line = str(name_node.value), name_node.start_mark.line + 1
            if name in mapping:
                raise InputError(source, line, f"{name}: duplicate key, first on line {lines[*key, name]}. Remove one.")
            lines[*key, name] = line
            mapping[name] = build(item, (*key, name))
        return mapping

    try:
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        raise InputError(source, line, f"this is not valid YAML: {error.problem}.") from None
    except yaml.YAMLError as error:
        raise InputError(source, None, f"this is not valid YAML: {error}") from None
    return None if root is None else build(root, ())


def _plain_scalar(text: str) -> Any:
    if text.lower() in WORDS:
        return WORDS[text.lower()]
    if re.fullmatch(r"[-+]?\d{1,100}(_\d{3})*", text, re.ASCII):
        return int(text)
    number = read_number(re.sub(r"(?i)^([-+]?)\.(inf|nan)$", r"\1\2", text))
    return text if number is None else number
