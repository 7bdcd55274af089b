"""Reads YAML with the plain scalars of YAML 1.2, so that `1e-3` is a number and `no` is text.

Values are built from the parser's events, so no tag can construct an object, and the limits apply as it reads.
"""

from __future__ import annotations

import copy
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from dfopt.core.errors import Key
from dfopt.evaluators.errors import InputError
from dfopt.evaluators.text.decoding import UNDECODED
from dfopt.evaluators.text.numbers import read_number
from dfopt.parameters.document import Document

MAX_DEPTH = 32
TOO_DEEP = f"this is nested deeper than the limit of {MAX_DEPTH}. Check the brackets."
#: Counted with every alias written out.
MAX_VALUES = 200_000
WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
#: Stands for a byte that is not UTF-8, which the parser would refuse even in a comment.
UNKNOWN = "\ufffd"
#: Keys that hold nothing but text, and the fields that are text within other keys.
TEXT_KEYS = {"command", "surrogate", "env", "templates", "warm_start", "input_prefix", "stats_format", "scheduler"}
TEXT_KEYS |= {"steps", "stdin", "derived", "fail_if", "keep", "cost"}
TEXT_KEYS |= {f"{kind}_file" for kind in ("output", "cache", "history", "solution", "stats")}
TEXT_FIELDS = {
    "outputs": {"name", "file", "regex", "json", "fit", "expr", "table"},
    "cluster": {"memory", "queue", "account"},
}


def read_yaml(path: Path, text: str) -> Document:
    lines: dict[Key, int] = {}
    values = parse_yaml(text, path, lines)
    if not isinstance(values, dict):
        start = "it is empty. Write" if values is None else "expected"
        raise InputError(path, 1, f"{start} lines of `key: value`, such as `command: ./bb.exe`.")
    return Document(path, values, lines)


def parse_yaml(text: str, source: Path | str, lines: dict[Key, int], key: Key = ()) -> Any:
    """The text's value, which is to stand at `key`. The line of each key within it is put in `lines`."""
    text = UNDECODED.sub(UNKNOWN, text)
    if control := yaml.reader.Reader.NON_PRINTABLE.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(source, line, f"YAML cannot hold the character {control[0]!a}. Remove it.")
    try:
        return _Builder(text, source, lines).document(key)
    except yaml.MarkedYAMLError as error:
        indents = set("".join(re.findall(r"(?m)^[ \t]++(?=[^#\n])", text)))
        if indents == {"\t"}:  # YAML forbids tabs, but on their own they have only one meaning
            return parse_yaml(re.sub(r"(?m)^\t+", lambda tabs: "  " * len(tabs[0]), text), source, lines, key)
        raise _explain(error, text, source) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(source, None, f"this is not valid YAML: {error}") from None


def canonical(parent: Key, name: str) -> str:
    """Our own keys may be in any case, with hyphens for underscores. The user's names stay as they are."""
    if len(parent) == 1 and parent[0] in ("variables", "env", "templates", "constants", "derived", "max_total"):
        return name
    if parent and parent[0] == "cluster":
        return name
    name = re.sub("[- ]", "_", name.strip().lower())
    return "A" if (*parent, name) == ("linear_constraints", "a") else name


class _Builder:
    def __init__(self, text: str, source: Path | str, lines: dict[Key, int]) -> None:
        self._events: Iterator[Any] = yaml.parse(text, LOADER)
        self._source = source
        self._lines = lines
        #: Each anchor's value, how many values that holds, and how deep they lie.
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._count = 0
        self._deepest = 0

    def document(self, key: Key) -> Any:
        value = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (found := self._value(event, key)) is not None:
                if value is not None:
                    raise self._error(event, "a second document begins here. Remove the `---` above it.")
                value = found
        return value

    def _value(self, event: Any, key: Key) -> Any:
        first, deepest, self._deepest = self._count, self._deepest, len(key)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"*{event.anchor} names no anchor above it. If it is text, quote it.")
            value, size, depth = self._anchors[event.anchor]
            self._grow(event, size, len(key) + depth)
            value = copy.deepcopy(value)
        else:
            self._grow(event, 1, len(key))
            value = self._node(event, key)
            if event.anchor:
                self._anchors[event.anchor] = value, self._count - first, self._deepest - len(key)
        self._deepest = max(self._deepest, deepest)
        return value

    def _grow(self, event: Any, size: int, depth: int) -> None:
        self._count += size
        self._deepest = max(self._deepest, depth)
        if depth > MAX_DEPTH:
            raise self._error(event, TOO_DEEP)
        if self._count > MAX_VALUES:
            raise self._error(
                event, f"this passes the limit of {MAX_VALUES:,} values, aliases included. Put points in a file."
            )

    def _node(self, event: Any, key: Key) -> Any:
        tag = (event.tag or "").removeprefix("tag:yaml.org,2002:")
        if tag not in ("", "!", "str", "int", "float", "bool", "null", "seq", "map"):
            raise self._error(event, f"the tag {tag} is not read. Remove it, or quote the text.")
        if isinstance(event, yaml.ScalarEvent):
            return self._text(event) if event.style or tag == "str" else _plain_scalar(self._text(event), key)
        if isinstance(event, yaml.MappingStartEvent):
            return self._mapping(key)
        items: list[Any] = []
        while not isinstance(item := next(self._events), yaml.SequenceEndEvent):
            self._lines[*key, len(items)] = _index(item) + 1
            items.append(self._value(item, (*key, len(items))))
        return items

    def _mapping(self, key: Key) -> dict[str, Any] | str:
        mapping: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                return self._placeholder(event, is_first=not mapping)
            name = canonical(key, self._text(event))
            if name in mapping:
                raise self._error(event, f"{name}: duplicate key, first on line {self._lines[*key, name]}. Remove one.")
            self._lines[*key, name] = _index(event) + 1
            value = self._value(next(self._events), (*key, name))
            if name != "<<":
                mapping[name] = value
                continue
            for other in value if isinstance(value, list) else [value]:
                if not isinstance(other, dict):
                    raise self._error(event, "`<<` merges keys and values. Give it the alias of some.")
                merged = other | merged
        return merged | mapping

    def _placeholder(self, event: Any, is_first: bool) -> str:
        """YAML takes an unquoted `{{ name }}` for a mapping whose one key is a mapping."""
        if is_first and isinstance(event, yaml.MappingStartEvent):
            name, value, *rest = (next(self._events, None) for _ in range(5))
            kinds = [yaml.MappingEndEvent, yaml.ScalarEvent, yaml.MappingEndEvent]
            are_scalars = isinstance(name, yaml.ScalarEvent) and isinstance(value, yaml.ScalarEvent)
            if are_scalars and [type(other) for other in rest] == kinds:
                return "{{ " + ":".join(filter(None, map(self._text, (name, value)))) + " }}"
        raise self._error(event, "a key must be a plain name. If this is text, quote it.")

    def _text(self, event: Any) -> str:
        if UNKNOWN in event.value:
            raise self._error(event, f"{event.value!r:.80} is not UTF-8. Save the file as UTF-8.")
        return str(event.value)

    def _error(self, event: Any, message: str) -> InputError:
        return InputError(self._source, _line(self._source, _index(event)), message)


def _plain_scalar(text: str, key: Key) -> Any:
    """Commands, names and choices keep their spelling: `007` and `1.10` are passed on as they are."""
    is_choice = key[:1] == ("variables",) and key[2:3] == ("choices",) and len(key) > 3
    if text.lower() in WORDS and WORDS[text.lower()] is None and not is_choice and len(key) < 2:
        return None
    if key and _is_text(text, key):
        return text
    value = _typed(text)
    if is_choice:
        return value if type(value) in (int, float) and str(value) == text else text
    is_start = key[:1] == ("x0",) or (key[:1] == ("variables",) and key[2:] in (("start",), ("was",)))
    return text if is_start and isinstance(value, bool) else value


def _is_text(text: str, key: Key) -> bool:
    if key[:2] == ("cluster", "options"):  # these have no declared type, but no count begins with 0
        return re.fullmatch(r"0\d+", text) is not None
    if key[0] == "steps" and key[-1] in ("limit", "timeout"):
        return False
    if key[0] == "files":
        return key[-1] != "link" and bool(text)
    is_unset = not text or ((key[0] == "cluster" or key[-1] == "fit") and WORDS.get(text.lower(), text) is None)
    return key[0] in TEXT_KEYS or (key[-1] in TEXT_FIELDS.get(str(key[0]), ()) and not is_unset)


def _typed(text: str) -> Any:
    if text.lower() in WORDS:
        return WORDS[text.lower()]
    plain = text.replace("\u2212", "-")
    if re.fullmatch(r"[-+]?\d{1,100}(_\d{3}){0,30}", plain, re.ASCII):
        return int(plain)
    number = read_number(re.sub(r"(?i)^([-+]?)\.(inf|nan)$", r"\1\2", plain))
    return text if number is None else number


def _index(event: Any) -> int:
    """The event's line, counted from 0."""
    return int(event.start_mark.line)


def _line(source: Path | str, index: int) -> int | None:
    return index + 1 if isinstance(source, Path) else None


def _explain(error: yaml.MarkedYAMLError, text: str, source: Path | str) -> InputError:
    context, problem = error.context or "", error.problem or ""
    # An unclosed bracket or quote is noticed only lines later.
    is_unclosed = any(word in context for word in ("flow", "quoted", "simple key")) and "escape" not in problem
    mark = error.context_mark if is_unclosed and error.context_mark else error.problem_mark
    index = mark.line if mark else 0
    written = "".join(text.split("\n")[index : index + 1])
    if "nesting depth" in problem:  # the parser looks ahead, and may meet its own limit first
        return InputError(source, _line(source, index), TOO_DEEP)
    if re.match(" *\t", written):
        remedy = "Indent with spaces, not tabs."
    elif "escape" in problem or "hexdecimal" in problem:
        remedy = "Put text with backslashes in single quotes."
    elif "{{" in written:
        remedy = "Put text with a placeholder in quotes."
    elif "simple key" in context:
        remedy = "Write `key: value`, with a space after the colon."
    elif is_unclosed:
        remedy = "Close the bracket or quote that opens on this line, and put commas between items."
    else:
        remedy = "Check the indentation and the line above, and quote text that holds `: ` or begins with a symbol."
    return InputError(source, _line(source, index), f"this is not valid YAML: {problem}. {remedy}")
