import math
import random

import pytest

from dfopt.evaluators.text.blocks import split_block
from dfopt.evaluators.text.decoding import as_seen
from dfopt.evaluators.text.reading import ReadError
from dfopt.evaluators.text.sources import Source, read_point

NOISE = random.Random(0).randbytes(20_000).decode(errors="replace")


def read(text, *sources):
    return [reading.value for reading in read_point(sources, lambda _: as_seen(text))]


def in_order(count):
    return [Source("objective"), *(Source(f"c{number}") for number in range(2, count + 1))]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1.5", [1.5]),
        ("Solver 2.1 starting\niteration 3 of 7\n1.5 -2\ndone in 0.3 s\n", [1.5, -2]),
        ("1.5\nlog\n-2\n", [1.5, -2]),
        ("12\n1.5 -2\n", [1.5, -2]),
        ("1.0D+03 2.5d-1 1.0-100 .5+100 3Q0", [1000, 0.25, 1e-100, 0.5e100, 3]),
        ("-1.2500E+00-2.5000E-01", [-1.25, -0.25]),
        ("[1.5, -2]\r\n", [1.5, -2]),
        ("(1.5, -2)", [1.5, -2]),
        ("1.5; 2;3", [1.5, 2, 3]),
        ("1,2,3", [1, 2, 3]),
        ("\ufeff\x1b[32m\u22121.5\x1b[0m\n", [-1.5]),
        ("working 10%\rworking 99%\r1.5\n", [1.5]),
        ("*********\n1.5\n*********\n", [1.5]),
        ("inf -Infinity 1.#INF", [math.inf, -math.inf, math.inf]),
        ("time = 3\nf(x) = 1.5\n", [1.5]),
        (f"{NOISE}\n7\n{NOISE}\n1.5\n", [1.5]),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_numbers_are_read_as_a_person_would(text, values):
    assert read(text, *in_order(len(values))) == values


@pytest.mark.parametrize("word", ["nan", "-nan", "NaN", "nan(ind)", "NaNQ", "-1.#IND00"])
def test_every_spelling_of_nan(word):
    assert math.isnan(read(word, *in_order(1))[0])


@pytest.mark.parametrize(
    ("text", "count", "failure", "detail"),
    [
        ("", 1, "too few numbers", "expected 1 in stdout, found 0"),
        ("1.5\n", 2, "too few numbers", "expected 2 in stdout, found 1"),
        ("Error: 5\ndiverged after 100 steps\n", 1, "too few numbers", "regex"),
        ("1.5\n2.5\n", 1, "ambiguous output", "found 2"),
        ("1 2 3\n", 2, "ambiguous output", "found 3"),
        ("1,5\n", 1, "ambiguous output", "decimal comma"),
        ("1,5 2\n", 3, "ambiguous output", "decimal comma"),
        ("f = 1\nf = 2\n", 1, "ambiguous output", "2 different values"),
        ("f = 1,5\n", 1, "not a number", "'1,5'"),
        ("1.5 *******\n", 2, "overflowed field", "Widen"),
        ("1\n2\n" * 60_000, 1, "ambiguous output", "many more"),
        ("9" * 200_000 + "x", 1, "too few numbers", "found 0"),
        (f"{NOISE}\n7\n{NOISE}", 1, "too few numbers", "found 0"),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_unclear_output_fails_with_its_cause(text, count, failure, detail):
    with pytest.raises(ReadError) as raised:
        read(text, *in_order(count))
    assert raised.value.failure == failure
    assert detail in raised.value.detail


LOG = """\
step 1  max stress = 300.0 MPa
step 2  max stress = 2.4D+02 MPa
mass: 12.5 kg, cost = 7.
{"status": "running"}
{
  "modes": [{"hz": 11}, {"hz": 2.5e1}], "a.b": "3", "ok": true, "none": null
}
4 5
6
"""


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ({"regex": r"max stress = (\S+)"}, 240),
        ({"regex": "max stress"}, 240),
        ({"regex": r"^step 1 .* = ([\d.]+)"}, 300),
        ({"regex": "cost"}, 7),
        ({"json": "modes[1].hz"}, 25),
        ({"json": "modes.0.hz"}, 11),
        ({"json": "a.b"}, 3),
        ({"json": "ok"}, 1),
        ({"position": 2}, 5),
        ({"position": -1}, 6),
    ],
    ids=str,
)
def test_an_output_is_found_in_a_log(place, value):
    assert read(LOG, Source("y", **place)) == [value]


@pytest.mark.parametrize(
    ("text", "place", "failure"),
    [
        (LOG, {"regex": "strain"}, "output not found"),
        (LOG, {"regex": r"stress = ([\d.]+)"}, "ambiguous output"),
        (LOG, {"json": "modes[2].hz"}, "output not found"),
        (LOG, {"json": "none"}, "not a number"),
        (LOG, {"position": 4}, "too few numbers"),
        ("stress = 1\nstress = *****", {"regex": r"stress = (\S+)"}, "overflowed field"),
        ("1 ***** 3\n4 5 6", {"position": 2}, "overflowed field"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_an_output_is_never_guessed(text, place, failure):
    with pytest.raises(ReadError) as raised:
        read(text, Source("y", **place))
    assert raised.value.failure == failure


def test_named_outputs_are_read_from_their_labels():
    readings = read_point([Source("mass"), Source("stress")], lambda _: "max stress = 9\nSTRESS= 2e2\nmass: 1.50 kg")
    assert [reading[:3] for reading in readings] == [(1.5, "1.50", "stdout line 3"), (200, "2e2", "stdout line 2")]


def test_positions_count_among_words_where_no_line_is_all_numbers():
    assert read("mass 1.5 stress=200", Source("stress", position=2)) == [200]


@pytest.mark.parametrize(
    ("text", "has_died", "lines"),
    [
        ("1\n2\n3\n", False, ["1", "2", "3"]),
        ("starting\n1\nlog\n2\n3", False, ["1", "2", "3"]),
        ("1\nERROR\n3\n", False, ["1", "ERROR", "3"]),
        ("1\n\n3\n", False, ["1", "", "3"]),
        ("1\n3\n", False, []),
        ("starting\n1\nERROR\n3\n", False, []),
        ("1\n2\n", True, ["1", "2"]),
        ("1\n2.7", True, ["1"]),
        ("1\nERROR\n3\n", True, ["1"]),
        ("1\n2\n3\n4\n", True, []),
    ],
)
def test_a_line_is_given_to_a_point_only_when_that_is_certain(text, has_died, lines):
    block = split_block(text, ["objective"], 3, has_died)
    assert [part.text for part in block.parts[: block.certain]] == lines
