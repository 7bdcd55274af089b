"""The journal gives back what it was given, and of a damaged one all that is sound."""

import json
import math
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dfopt.core.problem.outcome import Outcome
from dfopt.evaluators.errors import JournalError, StorageError
from dfopt.evaluators.store.entries import Closing, Evaluation, Opening
from dfopt.evaluators.store.journal import JournalWriter, read_journal
from dfopt.evaluators.store.lines import decode, encode

ENTRIES = [
    Opening(
        time=1.5,
        version="0.1.0",
        identity={"command": ["./bb", '\\"Infinity']},
        problem={"lower": -math.inf},
        settings={"seed": 3},
    ),
    Evaluation(np.array([0.1, -2.0]), Outcome((1 / 3, math.inf)), "start", 1, 1),
    Evaluation(np.array([5e-324, 1e300]), Outcome((), "timeout", 'two\nlines, é, {"crc":"'), "poll", 2, 2),
    Evaluation(np.array([1.0, 2.0]), Outcome((0.0, 1.0)), "poll", 3, 3),
    Closing(2.5, "max_evaluations", 1),
]
LINES = [encode(entry) for entry in ENTRIES]
WHOLE = b"".join(LINES)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.just(10**400) | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
    max_leaves=5,
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("journal") / "journal.jsonl"


def read(path, data):
    path.write_bytes(data)
    contents = read_journal(path)
    return [encode(entry) for entry in contents.entries], contents.damaged


def signed(values):
    body = json.dumps({key: value for key, value in values.items() if key != "crc"})[1:].encode()
    return b'{"crc":"%08x",%s\n' % (zlib.crc32(body), body)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False)), st.lists(st.floats()))
def test_numbers_come_back_exactly_from_strict_json(x, values):
    line = encode(Evaluation(np.array(x), Outcome(tuple(values)), "poll"))
    json.loads(line, parse_constant=pytest.fail)
    entry = decode(line)
    assert repr(entry.x.tolist()) == repr(x) and repr(list(entry.outcome.values)) == repr(values)


def test_an_infinite_bound_comes_back_from_strict_json():
    json.loads(LINES[0], parse_constant=pytest.fail)
    assert decode(LINES[0]) == ENTRIES[0]


def test_a_cut_at_any_byte_is_repaired(path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    for size in range(len(WHOLE)):
        whole_lines = (WHOLE[: size + 1]).count(b"\n")  # one that lacks only its newline is sound
        assert read(path, WHOLE[:size]) == (LINES[:whole_lines], [])
        writer = JournalWriter(path, read_journal(path).size)
        writer.append(ENTRIES[-1])
        writer.close()
        assert path.read_bytes() == b"".join([*LINES[:whole_lines], LINES[-1]])


def test_a_changed_digit_is_named_and_the_rest_is_kept(path):
    assert read(path, WHOLE.replace(b"0.3333", b"0.4333")) == (LINES[:1] + LINES[2:], [2])


def test_entries_are_saved_from_a_line_that_lost_its_newline(path):
    zeroed = LINES[0] + LINES[1][:30] + bytes(4096) + LINES[2].replace(b"\n", b"\0") + LINES[3] + LINES[4]
    assert read(path, zeroed) == (LINES[:1] + LINES[2:], [2])


@pytest.mark.parametrize(
    "saved", [b"\xef\xbb\xbf" + WHOLE, WHOLE.replace(b"\n", b"\r\n"), WHOLE.replace(b"\n", b"\n\n"), WHOLE.rstrip()]
)
def test_passing_through_an_editor_does_no_harm(path, saved):
    assert read(path, saved) == (LINES, [])


def test_a_newer_format_is_refused_and_a_newer_field_is_not(path):
    opening = json.loads(LINES[0])
    with pytest.raises(JournalError, match=r"format 99, from a newer dfopt\. Upgrade"):
        read(path, WHOLE + signed(opening | {"format": 99}))
    assert read(path, signed(opening | {"colour": "blue"})) == (LINES[:1], [])


def test_a_deleted_journal_is_noticed(tmp_path):
    writer = JournalWriter(tmp_path / "journal.jsonl", 0)
    (tmp_path / "journal.jsonl").unlink()
    with pytest.raises(StorageError, match="deleted"):
        writer.append(ENTRIES[0])
    writer.close()


@settings(max_examples=settings().max_examples * 8)
@given(st.integers(0, len(WHOLE)), st.integers(0, 200), st.binary(max_size=20) | st.just(b"[" * 10**4))
def test_damage_never_invents_an_entry_or_costs_an_untouched_one(path, start, length, noise):
    damaged = WHOLE[:start] + noise + WHOLE[start + length :]
    try:
        lines, _ = read(path, damaged)
    except JournalError as error:
        assert "newer" in str(error)
    else:
        assert {line for line in LINES if line in damaged} <= set(lines) <= set(LINES)


@settings(max_examples=settings().max_examples * 8)
@given(st.sampled_from(LINES), st.data())
def test_a_signed_line_of_nonsense_gives_an_entry_or_is_damage(path, line, data):
    values = json.loads(line)
    values[data.draw(st.sampled_from(sorted(values)))] = data.draw(JSON)
    try:
        lines, damaged = read(path, signed(values))
    except JournalError as error:
        assert "newer" in str(error)
    else:
        assert len(lines) + len(damaged) == 1
