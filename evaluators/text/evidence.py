"""Outputs with no key of their own: by their names in the text, or else by bare position, and never by a guess."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dfopt.core.problem.outputs import is_default_name
from dfopt.evaluators.text.matches import Match, spellings
from dfopt.evaluators.text.names import Rank
from dfopt.evaluators.text.notations import Row
from dfopt.evaluators.text.numbers import is_count, last_place, read_number
from dfopt.evaluators.text.page import Page
from dfopt.evaluators.text.reading import AMBIGUOUS, TOO_FEW, ReadError, Reading, Way
from dfopt.evaluators.text.series import best, way_of

OBJECTIVE = "objective"
#: What a person would take for the objective, where it has no name.
OBJECTIVE_LABELS = ("obj", "f", "fx", "f(x)", "cost", "result", "obj_fn")
#: A number of fewer digits agrees with too many others for that to show that they are one.
TELLING_DIGITS = 3
#: Lines of numbers that are counted for a message.
MAX_ROWS = 100_000
POSITION = "its position among the numbers"
Found = Mapping[str, Sequence[Match]]


class Mention(NamedTuple):
    """A word that the text gives as the value of a name."""

    word: str
    line: int
    match: Match

    @property
    def is_cell(self) -> bool:
        return self.match.column is not None

    @property
    def is_hint(self) -> bool:
        return self.match.rank == Rank.HINT


def sought(names: Sequence[str]) -> list[str]:
    """An unnamed objective may go by another word."""
    taken = spellings(tuple(names))
    return [*names, *(label for label in OBJECTIVE_LABELS if OBJECTIVE in names and not taken.match(label))]


def mentions_of(page: Page, names: Sequence[str], found: Found) -> list[list[Mention]]:
    """For each output, those that match its name best."""
    chosen = {name: best(page, name, found.get(name, ())) for name in names}
    if OBJECTIVE in names and all(match.rank == Rank.HINT for match in chosen[OBJECTIVE]):
        guesses = [match for label in OBJECTIVE_LABELS if label not in names for match in found.get(label, ())]
        firm = [match for match in guesses if match.rank != Rank.HINT]
        chosen[OBJECTIVE] = sorted(firm or [*chosen[OBJECTIVE], *guesses], key=lambda match: match.line)
    return [[Mention(word, line, match) for match in chosen[name] for line, word in _values(match)] for name in names]


def by_evidence(page: Page, names: Sequence[str], found: Found) -> list[Reading]:
    rows = _bare_rows(page, len(names))
    bare = [(row.line, word) for row in rows for word in row.words]
    is_all = bool(rows) and len(list(itertools.islice(page.filled(range(len(page.lines))), len(rows) + 1))) == len(rows)
    mentions = [[] for _ in names] if is_all else mentions_of(page, names, found)
    firm = [[mention for mention in each if not mention.is_hint] for each in mentions]
    rivals = [next((m for m in reversed(each) if not _is_same(m.word, each[-1].word)), None) for each in firm]
    if all(firm) and not any(rivals):
        named = [each[-1] for each in firm]
        if bare and all(agree(one.word, word) for one, (_, word) in zip(named, bare, strict=True)):
            return [_finer(page, name, one, *cell) for name, one, cell in zip(names, named, bare, strict=True)]
        if not bare or _outweigh(page, names, named, rows):
            return [page.reading(m.word, name, m.line, way_of(m.match)) for name, m in zip(names, named, strict=True)]
    elif all(firm) and (not bare or any(r and (r.is_cell or r.match.values[1:]) for r in rivals)):
        name, each, rival = next((name, each, r) for name, each, r in zip(names, firm, rivals, strict=True) if r)
        values = f"{len({mention.word for mention in each})} different values in {page.name}"
        where = f"line {rival.line}" if rival.line == each[-1].line else f"lines {rival.line} and {each[-1].line}"
        raise ReadError(AMBIGUOUS, f"{name} has {values}, as on {where}. Pick one with `take`, such as `take: last`")
    if not bare:
        raise _why_unread(page, names, firm)
    _check_order(page, names, rows[0].line)
    readings = []
    for name, each, (line, word) in zip(names, mentions, bare, strict=True):
        is_confirmed = bool(each) and not each[-1].is_hint and agree(each[-1].word, word)
        reading = page.reading(word, name, line, Way() if is_confirmed else Way(POSITION, is_weak=not is_all))
        readings.append(reading._replace(remarks=_objections(page, name, each, rows, line, word)))
    return readings


def agree(one: str, other: str) -> bool:
    """Whether two words can be one number, printed to more digits and to fewer."""
    first, second = read_number(one), read_number(other)
    if first is None or second is None:
        return False
    return repr(first) == repr(second) or abs(first - second) <= 0.51 * max(last_place(one), last_place(other))


def _values(match: Match) -> list[tuple[int, str]]:
    if (table := match.table) is None or match.column is None:
        return match.values
    if table.is_wordy:
        return []  # words above words and a number are more often a log
    rows = table.rows | {line: cells for line, cells in table.doubtful.items() if 0 < table.fork < line}
    return [(line, cells[match.column]) for line, cells in rows.items() if cells[match.column]]


def _bare_rows(page: Page, count: int) -> list[Row]:
    """The one line with a number for each output, or else all lines of numbers together; not if both would do."""
    whole, others, rest = dict[tuple[str, ...], Row](), list[Row](), 0
    for row in page.rows():
        if len(row.words) == count:
            whole[row.words] = row
        elif (rest := rest + len(row.words)) <= count:
            others.append(row)
        if len(whole) > 1 or len(row.words) > count:
            return []
    if whole:
        is_clear = rest != count or (_are_counts(others) and not all(map(is_count, *whole)))
        return list(whole.values()) if is_clear else []
    return others if rest == count else []


def _outweigh(page: Page, names: Sequence[str], named: Sequence[Mention], rows: Sequence[Row]) -> bool:
    """Names come first, but for a last line that looks like the answer, and for a name that is only our guess."""
    if OBJECTIVE in names and named[names.index(OBJECTIVE)].match.label.lower() != OBJECTIVE:
        return any(mention.is_cell and mention.line == rows[0].line for mention in named)
    if all(mention.is_cell for mention in named):
        return True
    if OBJECTIVE in names:
        return _are_counts(rows) and rows[-1].line < named[names.index(OBJECTIVE)].line
    is_last = not "".join(page.lines[rows[0].end + 1 :]).strip()
    return _are_counts(rows) or not is_last or named[-1].line == rows[0].line


def _objections(page: Page, name: str, mentions: list[Mention], rows: list[Row], line: int, word: str) -> list[str]:
    """A name that contradicts a bare number is an error, or a remark if it is more like a log than an answer."""
    mentions = [mention for mention in mentions if not (mention.is_hint and mention.match.values[1:])]
    if not mentions or agree((last := mentions[-1]).word, word) or (is_default_name(name) and name != OBJECTIVE):
        return []  # a program's c2 need not be our c2
    is_guess = last.is_hint or (name == OBJECTIVE and last.match.label.lower() != OBJECTIVE)
    is_before = last.line < line and not last.is_cell
    is_weak = (is_guess and last.line != line) or (name == OBJECTIVE and is_before)
    if is_weak and (read_number(last.word) is None or (last.match.unit and name == OBJECTIVE)):  # as `f = 50 Hz`
        return []
    said = f"line {last.line} gives {name} " + (f"as {last.word:.40}" if last.word else "no value")
    message = f"{page.name} {said}, and by position it is {word} on line {line}"
    is_progress = is_before and len({mention.word for mention in mentions}) > 1
    is_rival = name == OBJECTIVE and last.line > line and not is_count(last.word) and not rows[0].words[1:]
    if _are_counts(rows) or is_rival or not (is_weak or is_progress):
        raise ReadError(AMBIGUOUS, f"{message}. Choose with `regex` or `position`")
    return [] if is_weak and is_before else [f"{message}, which is used. To choose, give it a `regex` or `position`."]


def _check_order(page: Page, names: Sequence[str], line: int) -> None:
    """A line of words that is no table's heading may still show that the numbers come in another order."""
    above = next((number for number in range(line - 1, max(line - 3, 0), -1) if page.lines[number].strip()), 0)
    known = spellings(tuple(name for name in names if not is_default_name(name)))
    words = re.findall(r"\w+", page.lines[above][:1000])
    listed = list(dict.fromkeys(named[0] for word in words if (named := known.match(word))))
    if listed != sorted(listed, key=names.index) and not any(read_number(word) is not None for word in words):
        message = f"{page.place(above)} lists {', '.join(listed):.200}, which is not the order of `outputs`"
        raise ReadError(AMBIGUOUS, f"{message}. Reorder them, or give each a `position`")


def _why_unread(page: Page, names: Sequence[str], firm: Sequence[Sequence[Mention]]) -> ReadError:
    rows = list(itertools.islice(page.rows(), MAX_ROWS))
    count, total = len(names), sum(len(row.words) for row in rows)
    if total < count and (stars := re.search(r"^[-+.\deEdD \t]*+\*\*[-+.\deEdD \t*]*+$", page.text, re.MULTILINE)):
        message = f"{page.name} has {stars[0].strip()[:80]!r}. Widen the format that prints it"
        return ReadError("overflowed field", message)
    tally = f"expected {count} in {page.name}, found {'many more' if len(rows) == MAX_ROWS else total}"
    if re.search(r"^[-+ \t]*+\d++,\d++(?:[eE][-+]?\d++)?(?:$|[ \t;])", page.text, re.MULTILINE):
        return ReadError(AMBIGUOUS, f"{tally}. If that is a decimal comma, set `env: {{LC_ALL: C}}`")
    if any(firm):
        missing = next(name for name, each in zip(names, firm, strict=True) if not each)
        tally = f"some outputs are named, but not {missing}. By position, {tally}"
    if total < count:
        remedy = "Check `outputs`, or give each a `regex` that finds it among other text"
        return ReadError(TOO_FEW, f"{tally} on lines that hold only numbers. {remedy}")
    lines = ", ".join(str(row.line) for row in rows[:5]) + (" and more" if rows[5:] else "")
    remedy = "List them all in `outputs`, or pick each with `regex` or `position`"
    return ReadError(AMBIGUOUS, f"{tally}, on line{'s' * bool(rows[1:])} {lines}. {remedy}")


def _are_counts(rows: Sequence[Row]) -> bool:
    return all(len(row.words) == 1 and is_count(row.words[0]) for row in rows)


def _is_same(one: str, other: str) -> bool:
    return one == other or (read_number(one) is not None and read_number(one) == read_number(other))


def _finer(page: Page, name: str, named: Mention, line: int, word: str) -> Reading:
    is_telling = len(re.split("[eEdD]", named.word)[0].replace(".", "").lstrip("-+0")) >= TELLING_DIGITS
    if is_telling and last_place(word) < last_place(named.word):
        return page.reading(word, name, line, Way())
    return page.reading(named.word, name, named.line, Way())
