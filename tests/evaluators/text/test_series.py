import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dfopt.evaluators.process.streams import Capture, matching_line
from dfopt.evaluators.text.reading import ReadError
from dfopt.evaluators.text.sources import Source, read_point

TABLE = "NACA 9611\nnode  stress\n1  2.0\n2  -7.0\n3  5.0\ndone in 12 s\n"
TWO = " displacements at 1.0\n\n 1 0.1 0.2\n 2 0.3 -0.4\n\n forces at 1.0\n\n 1 10 20\n 2 30 40\n"


def read(text, **place):
    return read_point([Source("stress", **place)], lambda _: text)[0].value


@pytest.mark.parametrize(
    ("take", "value"),
    [(None, 5), ("last", 5), ("first", 2), ("min", -7), ("max", 5), ("absmax", 7), ("sum", 0), ("mean", 0)],
)
@pytest.mark.parametrize("place", [{"column": "stress"}, {"column": 2}, {"regex": r"^\d  (\S+)"}])
def test_each_way_to_take(take, value, place):
    assert read(TABLE, take=take, **place) == value


@pytest.mark.parametrize(
    ("text", "place", "value"),
    [
        ("stress = 3\nlog\nstress = 9\nstress = 4\n", {}, 9),
        ("id,part,Stress (MPa)\n1,web,3\n2,flange,8\n", {"column": "stress"}, 8),
        ("part,stress\nweb,3\nrib,8\nTotal,11\n", {"column": "stress"}, 8),
        ("3\n1 2\n2 9\n3 4\n", {"column": 2}, 9),
        ("step 1\n1 2\n2 9\nstep 2\n1 11\n2 3\n", {"column": 2}, 11),
        ("1,,9\n2,5,3\n3,5,4\n4,5,4\n", {"column": 3}, 9),
        ("1,,2,7\n2,,3,8\n", {"column": 3}, 3),
        (TWO, {"column": 3, "table": "displacements"}, 0.2),
        (TWO, {"column": 3, "table": "forces"}, 40),
    ],
)
def test_the_greatest(text, place, value):
    assert read(text, take="max", **place) == value


def test_a_value_that_is_no_number_is_not_passed_over():
    assert math.isnan(read(TABLE.replace("-7.0", "NaN"), column="stress", take="max"))


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        (TWO, 3, "tables at stdout lines 3 and 8. Give `table`"),
        (TABLE.replace("-7.0", "*****"), "stress", r"\*{5}"),
        (TABLE.replace("-7.0", "*****"), 2, "line 4"),
        (TABLE.replace("2  -7.0", "2-107.0"), "stress", "line 4 does not have the columns"),
        (TABLE.replace("3  5.0", "3"), 2, "line 5 does not have the columns"),
        (TABLE.replace("-7.0", "(7.0)"), 2, r"'\(7.0\)' at stdout line 4"),
        (TABLE.replace("5.0", "n/a"), 2, "'n/a' at stdout line 5"),
        ('part,stress\nweb,2\nrib,"1,342.5"\nlid,3\n', "stress", "'1,342.5' at stdout line 3"),
        (TABLE + "[dfopt left out 9 bytes here]\n", "stress", "too long"),
        (TABLE, 3, "has a column 3"),
        (TABLE, "strain", "has the column strain"),
    ],
)
def test_a_doubtful_table_fails(text, column, message):
    with pytest.raises(ReadError, match=message):
        read(text, column=column, take="max")


@given(
    st.lists(st.sampled_from(["", "mesh has 900 nodes", "t = 77", "warning: 88 slivers", "----"]), max_size=6),
    st.data(),
)
def test_log_lines_around_a_table_never_change_what_is_taken(logs, data):
    cut = data.draw(st.integers(0, len(logs)))
    text = "\n".join([*logs[:cut], TABLE, *logs[cut:]])
    assert read(text, column="stress", take="max") == read(text, column=2, take="max") == 5


def test_a_watched_line_outlives_any_amount_of_output():
    capture = Capture(10_000, ["^NOT CONV"])
    for chunk in [b"fine\n" * 700] * 5 + [b"NOT CON", b"VERGED\n"] + [b"fine\n" * 700] * 9:
        capture.add(chunk)
    assert matching_line(capture.text(), ["^NOT CONV"]) == "NOT CONVERGED"
