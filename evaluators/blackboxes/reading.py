"""Finds each output in what a blackbox printed or wrote."""

from __future__ import annotations

import itertools
import json
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from dfopt.core.errors import suggestion
from dfopt.evaluators.blackboxes.numbers import Reading, Row, number_words, read_number, rows

#: Lines of numbers that are looked at before the output is called ambiguous.
MAX_ROWS = 100_000
#: What a person would take for the objective, where it has no name.
OBJECTIVE_LABELS = ("objective", "obj", "f", "fx", "f(x)", "cost", "result")
NEXT_WORD = re.compile(r"[ \t:=]*+([^\s,;]*+)")


class ReadError(Exception):
    """The outputs cannot be read. `failure` is the short cause by which failures are grouped."""

    def __init__(self, failure: str, detail: str) -> None:
        super().__init__(failure, detail)
        self.failure, self.detail = failure, detail


@dataclass(frozen=True)
class Source:
    """Where one output is. With no `regex`, `json` or `position`, it is the next number in order."""

    name: str
    #: None is standard output.
    file: str | None = None
    regex: str | None = None
    json: str | None = None
    position: int | None = None

    @property
    def is_in_order(self) -> bool:
        return (self.regex, self.json, self.position) == (None, None, None)


def read_point(sources: Sequence[Source], text_of: Callable[[str | None], str]) -> list[Reading]:
    """One point's outputs. `text_of` gives the text of a file, or of standard output for None."""
    readings: dict[Source, Reading] = {}
    for file in dict.fromkeys(source.file for source in sources):
        text, where = text_of(file), file or "stdout"
        here = [source for source in sources if source.file == file]
        if in_order := [source for source in here if source.is_in_order]:
            names = [source.name for source in in_order]
            readings.update(zip(in_order, _in_order(text, names, where), strict=True))
        for source in here:
            if source.regex is not None:
                readings[source] = _by_regex(text, source.name, source.regex, where)
            elif source.json is not None:
                readings[source] = _by_key(text, source.name, source.json, where)
            elif source.position is not None:
                readings[source] = _by_position(text, source.name, source.position, where)
    return [readings[source] for source in sources]


class Block(NamedTuple):
    """The lines of a block's first points. Those after the `certain` ones are right only if no point failed before."""

    lines: list[str]
    certain: int


def split_block(text: str, count: int, points: int, has_died: bool) -> Block:
    lines = text.split("\n", MAX_ROWS)
    if has_died or not lines[-1]:  # a dying process may have cut its last line short
        lines.pop()
    whole = [line for line in lines if len(number_words(line)) == count]
    if not has_died:
        candidates = (whole, lines, [line for line in lines if line.strip()])
        return next((Block(found, points) for found in candidates if len(found) == points), Block([], 0))
    if len(whole) >= points:  # all were answered, so any of them may be at fault
        return Block([], 0)
    # Any other line may be a log, or the answer of a point that failed.
    return Block(whole, next((at for at, line in enumerate(whole) if line != lines[at]), len(whole)))


def _in_order(text: str, names: Sequence[str], where: str) -> list[Reading]:
    """The one line with a number for each name, or all lines of numbers together, or lines of `name = number`."""
    count, found = len(names), list(itertools.islice(rows(text), MAX_ROWS))
    total = sum(len(row.words) for row in found)
    whole = {row.words: row for row in found if len(row.words) == count}
    if len(whole) == 1 and len(found) < MAX_ROWS and all(len(row.words) <= count for row in found):
        return list(_readings(whole.values(), where))
    if total == count:
        return list(_readings(found, where))
    if labelled := _by_labels(text, names, where):
        return labelled
    if total < count and (stars := re.search(r"^[-+.\deEdD \t]*+\*\*[-+.\deEdD \t*]*+$", text, re.MULTILINE)):
        raise ReadError("overflowed field", f"{where} has {stars[0].strip()[:80]!r}. Widen the format that prints it")
    tally = f"expected {count} in {where}, found {total if len(found) < MAX_ROWS else 'many more'}"
    if re.search(r"^[-+ \t]*+\d++,\d++(?:[eE][-+]?\d++)?(?:$|[ \t;])", text, re.MULTILINE):
        raise ReadError("ambiguous output", f"{tally}. If that is a decimal comma, set `env: {{LC_ALL: C}}`")
    if total < count:
        remedy = "Check `outputs`, or give each a `regex` that finds it among other text"
        raise ReadError("too few numbers", f"{tally} on lines that hold only numbers. {remedy}")
    remedy = "List them all in `outputs`, or pick each with `regex` or `position`"
    raise ReadError("ambiguous output", f"{tally}. {remedy}")


def _readings(found: Iterable[Row], where: str) -> Iterator[Reading]:
    for row in found:
        for word in row.words:
            yield _reading(word, "", f"{where} line {row.line}")


def _reading(word: str, name: str, place: str) -> Reading:
    word = word.strip()
    if (value := read_number(word)) is None:
        failure = "overflowed field" if "**" in word else "not a number"
        raise ReadError(failure, f"{name} is {word[:80]!r} at {place}")
    return Reading(value, word, place)


def _place(text: str, position: int, where: str) -> str:
    line = text.count("\n", 0, position) + 1
    return f"{where} line {line}"


def _next_word(text: str, position: int) -> str:
    """The word after a label. A comma ends it, unless digits follow: `1,5` is not 1."""
    match = NEXT_WORD.match(text, position)
    assert match is not None
    rest = re.compile(r",\d++").match(text, match.end())
    return match[1] + rest[0] if rest else match[1].rstrip("}]").removesuffix(".")


def _by_labels(text: str, names: Sequence[str], where: str) -> list[Reading] | None:
    readings = []
    for name in names:
        labels = "|".join(map(re.escape, OBJECTIVE_LABELS if name == "objective" else [name]))
        # After another word, as in `max stress = 3`, the label is that of something else.
        pattern = rf"(?:^|[,;{{\d])[ \t]*+\"?(?:{labels})\"?[ \t]*+[:=]"
        matches = itertools.islice(re.finditer(pattern, text, re.IGNORECASE | re.MULTILINE), MAX_ROWS)
        words = {_next_word(text, match.end()): match.end() for match in matches}
        if not words:
            return None
        if len(words) > 1:
            remedy = "Give it a `regex`, which takes the last"
            raise ReadError("ambiguous output", f"{name} has {len(words)} different values in {where}. {remedy}")
        word, position = words.popitem()
        readings.append(_reading(word, name, _place(text, position, where)))
    return readings


def _by_regex(text: str, name: str, regex: str, where: str) -> Reading:
    """The last match, since a solver prints its final value last."""
    for match in deque(re.finditer(regex, text, re.MULTILINE), maxlen=1):
        word = next(filter(None, match.groups()), "") if match.re.groups else _next_word(text, match.end())
        if match.re.groups and _is_cut_short(text, match, word):
            remedy = "Capture the whole number, as with (\\S+)"
            raise ReadError("ambiguous output", f"the regex of {name} takes {word!r} from a longer number. {remedy}")
        return _reading(word, name, _place(text, match.end(), where))
    raise ReadError("output not found", f"nothing in {where} matches the regex of {name}, {regex}")


def _is_cut_short(text: str, match: re.Match[str], word: str) -> bool:
    """Whether the group stops inside a number, as `([\\d.]+)` does in `1.5E-03`."""
    end = next((match.end(group) for group, taken in enumerate(match.groups(), 1) if taken), match.end())
    rest = re.compile(r"\d|\.\d*[1-9]|[eEdD][-+]?0*[1-9]").match(text, end)
    return rest is not None and read_number(word.strip() + rest[0]) is not None


def _by_position(text: str, name: str, position: int, where: str) -> Reading:
    numbers = ((row.line, word) for row in rows(text) for word in row.words)
    if next(rows(text), None) is None:
        lines = enumerate(text.split("\n"), 1)
        words = ((line, word) for line, content in lines for word in re.split(r"[\s=:;()\[\]]+|,\s", content))
        numbers = ((line, word) for line, word in words if "**" in word or read_number(word) is not None)
    elif re.search(r"\d[ \t]*+\*{3}|\*{3}[ \t]*+-?\d", text):  # such a line is passed over, which shifts the count
        raise ReadError("overflowed field", f"{where} has asterisks among its numbers, so {name} cannot be counted")
    taken = deque(itertools.islice(numbers, position) if position > 0 else numbers, maxlen=abs(position))
    if len(taken) < abs(position):
        raise ReadError("too few numbers", f"{name} is at position {position}, and {where} has {len(taken)} numbers")
    line, word = taken[-1 if position > 0 else 0]
    return _reading(word, name, f"{where} line {line}")


def _by_key(text: str, name: str, key: str, where: str) -> Reading:
    for document in _documents(text):
        try:
            value = _lookup(document, key)
        except LookupError:
            continue
        if isinstance(value, bool):
            return Reading(float(value), str(value).lower(), f"{where} key {key}")
        return _reading(value if isinstance(value, str) else json.dumps(value), name, f"{where} key {key}")
    keys = [known for document in _documents(text) if isinstance(document, dict) for known in document]
    raise ReadError("output not found", f"no JSON in {where} has the key {key}.{suggestion(key, keys[:1000])}")


def _documents(text: str) -> list[Any]:
    """The JSON values that begin a line, last first. Numbers are kept as printed."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    documents: deque[Any] = deque(maxlen=100)
    end = failures = 0
    for match in re.finditer(r'^[ \t]*+(?=\{|\[\s*+[-\d"{\[])', text, re.MULTILINE):
        if match.end() >= end and failures < 1000:  # each failure costs a count of the lines before it
            try:
                document, end = decoder.raw_decode(text, match.end())
                documents.append(document)
            except (ValueError, RecursionError):
                failures += 1
    return list(documents)[::-1]


def _lookup(value: Any, key: str) -> Any:
    """Follow a path such as `modes[0].frequency`, in which a key may itself hold dots."""
    parts = re.sub(r"\[(-?\d+)\]", r".\1", key).removeprefix(".").split(".")
    while parts:
        if isinstance(value, list) and re.fullmatch(r"-?[0-9]{1,9}", parts[0]):
            value, parts = value[int(parts[0])], parts[1:]
            continue
        lengths = range(len(parts), 0, -1) if isinstance(value, dict) else ()
        if not (length := next((n for n in lengths if ".".join(parts[:n]) in value), 0)):
            raise LookupError(key)
        value, parts = value[".".join(parts[:length])], parts[length:]
    return value
