"""A journal entry as one line of JSON that begins with its own checksum."""

from __future__ import annotations

import json
import math
import re
import sys
import zlib
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from dfopt.core.problem.outcome import Outcome
from dfopt.core.problem.parts import Parts
from dfopt.evaluators.store.entries import FORMAT, Asked, Closing, Entry, Evaluation, Opening

START = b'{"crc":"'
PREFIX = len(b'{"crc":"00000000",')
KINDS: dict[str, type[Entry]] = {"opening": Opening, "asked": Asked, "evaluation": Evaluation, "closing": Closing}
PLAIN_TYPES = {"int": int, "float": (int, float), "str": str, "bool": bool, "dict": dict, "list": list}
#: For each kind of entry, its fields and the types that they must read back as.
FIELDS: dict[type[Entry], dict[str, Any]] = {
    kind: {field.name: PLAIN_TYPES.get(str(field.type).partition("[")[0], object) for field in fields(kind)}
    for kind in KINDS.values()
}
#: Fields that are left out while they are empty.
OPTIONAL = {"layout", "mentioned", "may_read_seed", "same_results", "unchanged", "source", "stale", "changed"}
OPTIONAL |= {"is_partial", "signalled", "has_watched", "written", "belief", "found", "takes_seed"}
OPTIONAL |= {"by_hand", "last_asked", "last_trial", "may_cut", "corrects", "constants", "share"}
STRING_OR_INFINITY = re.compile(r'("(?:[^"\\]|\\.)*")|Infinity')
_to_json = json.JSONEncoder(separators=(",", ":")).encode


class NewerFormatError(Exception):
    """The line is from a journal that this version must not read."""


def encode(entry: Entry) -> bytes:
    values: dict[str, Any] = {"type": type(entry).__name__.lower()}
    if isinstance(entry, Opening):
        values["format"] = entry.format
    values |= {
        name: getattr(entry, name) for name in FIELDS[type(entry)] if name not in OPTIONAL or getattr(entry, name)
    }
    if "x" in values:
        values["x"] = values["x"].tolist()
    if outcome := values.pop("outcome", None):
        if outcome.failure:
            values |= {"failure": outcome.failure, "detail": outcome.detail}
        else:
            values["values"] = _finite(outcome.values)
        if outcome.curves is not None and not outcome.failure:
            values["curves"] = outcome.curves.tolist()
        if outcome.drawings and not outcome.failure:
            values["drawings"] = {name: points.tolist() for name, points in outcome.drawings.items()}
        if outcome.is_cut:
            values["cut"] = True
        if outcome.parts and not outcome.failure:
            values["parts"] = [_plain_parts(output, parts) for output, parts in outcome.parts.items()]
    if "belief" in values:
        values["belief"] = values["belief"] | {"values": _finite(values["belief"]["values"])}
    text = _to_json(values)
    if isinstance(entry, Opening):  # a missing bound, as a number that is valid JSON and reads back as infinite
        text = STRING_OR_INFINITY.sub(lambda match: match[1] or "1e999", text)
    body = text[1:].encode()
    return b'%s%08x",%s\n' % (START, zlib.crc32(body), body)


def _plain_parts(output: int, parts: Parts) -> dict[str, Any]:
    keys = {key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in vars(parts).items()}
    return {"output": output} | {key: value for key, value in keys.items() if value is not None}


def _parts(keys: dict[str, Any]) -> Parts:
    positions = np.array(keys["positions"], dtype=np.intp) if "positions" in keys else None
    return Parts(keys["sign"], keys["count"], keys["labels"], np.array(keys["values"], dtype=float), positions)


def _finite(values: Sequence[float]) -> list[float | str]:
    """JSON has no word for what is not finite."""
    return [value if math.isfinite(value) else str(value) for value in values]


def decode(line: bytes) -> Entry | None:
    """The entry, or None if the line is damaged."""
    try:
        values = json.loads(line.decode())
        if values.get("format", FORMAT) > FORMAT:  # its checksum may be of another kind
            raise NewerFormatError(values["format"])
        if int(values["crc"], 16) != zlib.crc32(line.strip()[PREFIX:]):
            return None
        return _entry(values)
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        return None


def _entry(values: dict[str, Any]) -> Entry | None:
    kind = KINDS[values["type"]]
    if "x" in values:
        values["x"] = np.fromiter(map(float, values["x"]), float)
    if kind is Evaluation:
        values["origin"] = sys.intern(values["origin"])  # a run keeps every evaluation in memory
        values["stale"] = tuple(map(str, values.get("stale", ())))
        curves = np.array(values["curves"], dtype=float) if "curves" in values else None
        if failure := values.get("failure"):
            values["outcome"] = Outcome((), str(failure), str(values.get("detail", "")))
        else:
            parts = {keys["output"]: _parts(keys) for keys in values.get("parts", ())}
            drawings = {name: np.array(points, dtype=float) for name, points in values.get("drawings", {}).items()}
            values["outcome"] = Outcome(
                tuple(map(float, values["values"])),
                curves=curves,
                is_cut="cut" in values,
                parts=parts,
                drawings=drawings,
            )
    elif "retried" in values:
        values["retried"] = [[float(value) for value in point] for point in values["retried"]]
    if "belief" in values:
        values["belief"]["values"] = [float(value) for value in values["belief"]["values"]]
    types = FIELDS[kind]
    known = {name: value for name, value in values.items() if name in types}
    return kind(**known) if all(isinstance(value, types[name]) for name, value in known.items()) else None
