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
        ("stress(1) = 5\nstress(2) = 9\n", {}, 9),
        ("stress (web) = 9\nstress (rib) = 5\n", {}, 9),
        ("stress 5 9 7\n", {}, 9),
        ("1\t3\t5\n2\t\t6\n", {"column": 3}, 6),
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


def reading(text, **place):
    return read_point([Source("stress", **place)], lambda _: text)[0]


@pytest.mark.parametrize("gap", [",", ";", "\t", " ", "    ", " | "])
@pytest.mark.parametrize(
    ("last", "take", "value", "remark"),
    [
        (("max load", 750), "max", 750, None),
        (("summer", 350), "sum", 700, None),
        (("Total", 350), "max", 250, "leaves out the row"),
        (("Mean", 175.0), "last", 250, "which is the mean of the others"),
        (("Max", 250), "sum", 350, "which is the greatest of the others"),
        (("Total", 351), "max", 351, "does not sum up the others"),
    ],
)
def test_a_row_is_left_out_only_if_it_is_a_summary_by_label_and_by_value(gap, last, take, value, remark):
    text = "\n".join(f"{a}{gap}{b}" for a, b in [("case", "stress"), ("idle", 100), ("cruise", 250), last])
    found = reading(text, take=take)
    assert found.value == value
    assert [remark in each and "line 4" in each for each in found.remarks] == [True] * bool(remark)


def test_subtotals_and_rounded_sums_are_summaries():
    text = "part,stress\na,0.33\nb,0.33\nSubtotal,0.67\nc,0.33\nSubtotal,0.33\nGrand total,1.00\n"
    found = reading(text, take="sum")
    assert found.value == pytest.approx(0.99) and len(found.remarks) == 3


@pytest.mark.parametrize(
    ("heads", "value"),
    [
        ("Stress,stress,stress(r)", 2),
        ("stress(r),STRESS,stress (MPa)", 3),
        ("Stress (MPa),max stress,stress2", 1),
        ('"a, b",Stress / MPa,ROOM 1', 2),
        ("time,100,stress", 3),
    ],
)
def test_the_head_that_matches_best_is_read(heads, value):
    assert read(f"{heads}\n1,2,3\n", column="stress") == value


@pytest.mark.parametrize("heads", ["stress,x,stress", "Stress,STRESS,x", "stress (top),x,stress (bottom)"])
def test_two_heads_that_match_equally_are_both_shown(heads):
    with pytest.raises(ReadError) as raised:
        read(f"{heads}\n1,2,3\n", column="stress")
    assert all(f"`{head}`" in raised.value.detail for head in heads.split(",") if head != "x")


@pytest.mark.parametrize(
    "text",
    [
        "stress = 100 300 200",
        "stress = 100 300 ksi",
        "stress = 100.0,300.0,200.0",
        "stress = {100, 300, 200}",
        "stress: 100.0, 300.0, 200.0 MPa",
        "stress = 100 MPa 300 MPa 200 MPa",
        "stress = [100, 300,\n     200]",
        "stress = (100 300 200), mass = 900",
        "stress =\n\n   100\n   300\n   200\n",
        " stress =   100.0   200.0   50.0\n   300.0\n",
        '{"stress": [100, 300, 200], "mass": 900}',
    ],
)
def test_several_values_after_a_name_need_take(text):
    assert read(text, take="max") == 300
    with pytest.raises(ReadError, match="`take`"):
        read(text)


@pytest.mark.parametrize("number", ["12 345.6", "1 250 000", "12\u202f345", "1,234.5", "1'234", "1.2 x 10^6"])
@pytest.mark.parametrize("take", [None, "max"])
def test_a_number_with_gaps_is_never_cut_short(number, take):
    with pytest.raises(ReadError, match="line 1"):
        read(f"stress = {number} Pa", take=take)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("Strain Stress\n1 12\nPotential Kinetic\n-4 90\n", 12),
        ("x stress\n5 12\n\nmode hertz\n1 90\n", 12),
        ("x stress\n1 12\nx hertz\n2 90\n", 12),
        ("x stress\n1 12\n2 13\nmesh refined\n3 90\n", 90),
        ("x stress\n5 12\nWARNING: slivers\n1 90\n", 90),
        ("x stress\n5 12\nzone remeshed\n1 9\n", 12),
        ("x,stress,c\n11,12,13\nd,e,f\n-4,90,3\n", 12),
        ("node stress\n1 12\n2 13\nmax 90\n", 90),
        ("iter best stress\n1 5 12\n2 7 4 # a remark\n", 12),
        ("mass stress converged\n1 12 1\n", 12),
        ("time stress heat\nsec lbf Btu\n1 12 3\n", 12),
    ],
)
def test_a_column_ends_at_the_next_heading_and_goes_on_past_a_log(text, value):
    assert read(text, column="stress", take="max") == value


@pytest.mark.parametrize("text", ["x stress\n5 12\nzone remeshed\n1 90\n", "x stress\n5 12\n6 13\ntip 90\n"])
def test_a_doubtful_row_that_matters_is_an_error_until_a_title_is_given(text):
    with pytest.raises(ReadError, match=r"line 4.*may or may not be a row"):
        read(text, column="stress", take="max")
    titled = reading(text, column="stress", take="max", table="^x")
    assert titled.value < 90 and "line 4" in titled.remarks[0]


def test_a_label_may_follow_its_number():
    assert read("stress,part\n3,web\n8,rib\n11,Total\n", take="max") == 8


def test_a_first_row_with_words_for_its_number_is_not_taken_for_units_in_silence():
    assert "`lid,unstable` at stdout line 2" in reading("part,stress\nlid,unstable\nweb,3\n", take="max").remarks[0]


@pytest.mark.parametrize(
    ("text", "column"),
    [("A\nid x\n\nB\nid x\n1 50\n", "x"), ("A\nid x\n\nB\nid x\n1 50\n", 2), ("A\n1 G 5\n\nB\n1 G 50\n2 G 9\n", 3)],
)
def test_a_title_never_reaches_the_table_after_its_own(text, column):
    with pytest.raises(ReadError, match="under A"):
        read(text, column=column, table="A")


@pytest.mark.parametrize("text", ["stress = 100 failed 300", "stress = 100 **** 300", "stress = 5 kN\nstress = 900 N"])
def test_values_after_a_name_are_refused_if_one_is_lost_or_in_another_unit(text):
    with pytest.raises(ReadError):
        read(text, take="max")


@pytest.mark.parametrize(
    "text",
    [
        "x stress\n1 5\n2 6\nZone  remeshed\n3 90\n",
        "X Stress\n1 5\n2 6\nZone Remeshed\n3 90\n",
        "x stress\n1 5\nwarning: slivers\n2-190.0\n3 6\n",
    ],
)
def test_a_log_that_looks_like_a_heading_or_hides_a_damaged_row_drops_nothing(text):
    with pytest.raises(ReadError, match=r"line [45]"):
        read(text, take="absmax")


def test_a_log_with_wide_gaps_does_not_end_a_wider_table():
    assert read("x a b stress\n7 1 1 5\nCheckpoint  written\n3 1 1 90\n", take="max") == 90
