"""Writes keys as YAML that reads back the same."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import yaml

from dfopt.evaluators.text.numbers import read_number


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _text(dumper: _Dumper, text: str) -> yaml.ScalarNode:
    """PyYAML follows YAML 1.1, and would leave bare some text that we read as a number."""
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, None if read_number(text) is None else "'")


_Dumper.add_representer(str, _text)


def as_yaml(values: Mapping[str, Any]) -> str:
    """In ASCII, so that it does not depend on the locale."""
    return yaml.dump(dict(values), Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=110)
