"""Outputs whose place the user has stated: by `regex`, `json` or `position`."""

from __future__ import annotations

import itertools
import json
import re
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from dfopt.core.errors import suggestion
from dfopt.core.problem.parts import Parts, Take, reduced
from dfopt.evaluators.text.matches import Match
from dfopt.evaluators.text.notations import FACTOR, scaled
from dfopt.evaluators.text.numbers import is_count, read_number
from dfopt.evaluators.text.page import Page
from dfopt.evaluators.text.pairs import next_word, pairs
from dfopt.evaluators.text.reading import AMBIGUOUS, NOT_FOUND, TOO_FEW, ReadError, Reading, Way
from dfopt.evaluators.text.reducing import taken
from dfopt.evaluators.text.series import Series
from dfopt.evaluators.text.shapes import PAIRED, without_numbers

#: What shows that a group stops inside a number, as `([\d.]+)` does in `1.5E-03`.
REST_OF_NUMBER = re.compile(r"\d|\.\d*[1-9]|[eEdD][-+]?0*[1-9]")
#: A failure, or heads with a rule and no row below.
TROUBLE = re.compile(r"error|fail|diverg|abort|not conv|no conv|-- +--+\Z", re.IGNORECASE)


def by_regex(page: Page, name: str, regex: str, take: Take | None = None) -> Reading:
    """By default the last match, since a solver prints its final value last."""
    matches = list(re.finditer(regex, page.text, re.MULTILINE))
    if not matches:
        raise ReadError(NOT_FOUND, f"nothing in {page.name} matches the regex of {name}, {regex}")
    groups = [next((group for group, caught in enumerate(match.groups(), 1) if caught), 0) for match in matches]
    ends = (match.start(group) + len(match[group].rstrip()) for match, group in zip(matches, groups, strict=True))
    lines = page.lines_of(itertools.accumulate(ends, max))
    used = list(zip(matches, groups, lines, strict=True))
    used = used[-1:] if take in (None, "last") else used[:1] if take == "first" else used
    values = [(line, _caught(page, name, match, group, line)) for match, group, line in used]
    reading = taken(page, name, Series(Way("its regex"), values=values), take or "last")
    return reading._replace(lines=lines, place=reading.place.removesuffix(f", the {take or 'last'} of 1"))


def _caught(page: Page, name: str, match: re.Match[str], group: int, line: int) -> str:
    word = (next_word(page.text, match.end()) if not match.re.groups else match[group] if group else "").strip()
    if (
        group
        and (rest := REST_OF_NUMBER.match(page.text, match.end(group)))
        and read_number(word + rest[0]) is not None
    ):
        remedy = "Capture the whole number, as with (\\S+)"
        raise ReadError(AMBIGUOUS, f"the regex of {name} takes {word!r} from a longer number. {remedy}")
    if page.vectors and FACTOR.match(page.printed[line]):
        raise ReadError(AMBIGUOUS, f"the regex of {name} takes the common factor at {page.place(line)}. Use `position`")
    return scaled(word, next((row.power for row in page.vectors.values() if row.line <= line <= row.end), 0))


def by_position(page: Page, name: str, position: int, matches: Sequence[Match]) -> Reading:
    """`matches` are those of its name, if the user has given it one."""
    is_among_words, step = not any(page.rows(position < 0)), 1 if position > 0 else -1
    if is_among_words:
        numbers: Iterator[tuple[int, str]] = iter(list(_among_words(page))[::step])
    elif "***" in page.text and re.search(r"\d[ \t]*+\*{3}|\*{3}[ \t]*+-?\d", page.text):  # that shifts the count
        raise ReadError("overflowed field", f"{page.name} has asterisks among its numbers, so {name} cannot be counted")
    else:
        numbers = ((row.line, word) for row in page.rows(position < 0) for word in row.words[::step])
    if len(counted := list(itertools.islice(numbers, abs(position)))) < abs(position):
        raise ReadError(TOO_FEW, f"{name} is at position {position}, and {page.name} has {len(counted)} numbers")
    line, word = counted[-1]
    heads = [match for match in matches if match.column is not None]
    if heads and not any(m.table and m.table.rows.get(line, [])[m.column :][:1] == [word] for m in heads):
        message = f"position {position} is at {page.place(line)}, outside the column {name} of line {heads[0].line}"
        raise ReadError(AMBIGUOUS, f"{message}. Correct `position`, or remove it to read that column")
    if not is_among_words:
        return page.reading(word, name, line, Way("its position"))
    # Among words, a title or a log offers numbers too, above all when the solver has failed to print its answer.
    labels = [pair.labels[0][0] for pair in pairs(page, line) if pair.labels and (line, word) in pair.values]
    rest, is_named = "\n".join(page.lines[line + 1 :]).strip(), any((line, word) in m.values for m in matches)
    is_pair = bool(labels) and bool(re.search("[:=]", page.lines[line]) or not is_count(word))
    if not is_named and (TROUBLE.search(rest) or not (is_pair or (not rest and not is_count(word)))):
        message = f"{page.name} has no line of numbers, and position {position} falls among the words of line {line}"
        raise ReadError(TOO_FEW, f"{message}. If {name} is there, give it a `regex`")
    where = f"its position, after `{without_numbers(labels[0]):.40}`" if labels else "its position among words"
    is_sure = is_named or all(not text.strip() or PAIRED.search(text) or "=" in text for text in page.lines)
    remark = f"{name} is taken from among the words {page.quote(line)} at {page.place(line)}. A `regex` is safer."
    reading = page.reading(word, name, line, Way(where, is_weak=True))
    return reading if is_sure or "\n" not in page.text.strip() else reading._replace(remarks=[remark])


def _among_words(page: Page) -> Iterator[tuple[int, str]]:
    for line, content in enumerate(page.lines):
        for word in re.split(r"[\s=:;()\[\]]+|,\s", content):
            if "**" in word or read_number(word) is not None:
                yield line, word


def by_key(page: Page, name: str, key: str, take: Take | None = None) -> Reading:
    place, way = f"{page.name} key {key}", Way("its key in JSON")
    for document in (documents := _documents(page.text)):
        try:
            value = _lookup(document, key)
        except LookupError:
            continue
        if take is not None and isinstance(value, list):
            return _from_array(page, name, value, take, place)._replace(way=way)
        word = value if isinstance(value, str) else json.dumps(value)
        return Reading(float(value) if isinstance(value, bool) else page.number(word, name, place), word, place, way)
    keys = [known for document in documents if isinstance(document, dict) for known in document]
    raise ReadError(NOT_FOUND, f"no JSON in {page.name} has the key {key}.{suggestion(key, keys[:1000])}")


def _from_array(page: Page, name: str, array: list[Any], take: Take, place: str) -> Reading:
    """Arrays within it are read row by row."""
    while any(isinstance(item, list) for item in array):
        array = [inner for item in array for inner in (item if isinstance(item, list) else [item])]
    if not array:
        raise ReadError(NOT_FOUND, f"{name} has no value: {place} is empty")
    words = [item if isinstance(item, str) else json.dumps(item) for item in array]
    numbers = np.array([page.number(word, name, place) for word in words])
    value, at = reduced(numbers, take)
    place = f"{place}, the {take} of {len(words):,}"
    return Reading(value, "" if at is None else words[at], place, parts=Parts.behind(numbers, take))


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
