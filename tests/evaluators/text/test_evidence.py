"""The order of evidence: an output's own key, then its name, then bare position."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dfopt.evaluators.text.blocks import split_block
from dfopt.evaluators.text.reading import ReadError
from dfopt.evaluators.text.sources import Source, read_point

NAMES = ["mass", "stress"]
#: Each says that the mass is 14.25 and the stress 196.5.
NAMED = [
    "mass = 14.25\nstress = 196.5",
    "STRESS: 196.5 MPa, Mass [kg] = 14.25",
    "196.5 stress\n14.25 mass",
    " stress   196.500000\n mass   14.2500000 kg",
    "stress,196.5\nmass,14.25",
    "stress ....... 196.5\nmass ......... 14.25",
    "{'stress': np.float64(196.5), 'mass': array([14.25])}",
    '{"stress": "196.5", "mass": 14.25}',
    "stress =\n\n  196.5000\n\nmass =\n\n   14.2500\n",
    '[1] "stress = 196.5"\n[1] "mass = 14.25"',
    "$stress\n[1] 196.5\n\n$mass\n[1] 14.25",
    "stress,mass\n196.5,14.25",
    '"stress";"mass"\n196.5;14.25',
    "# stress mass\n196.5 14.25",
    "%  step  stress (MPa)  mass [kg]\n  ---- ------ ------\n  7  196.5  14.25",
    "stress\tmass\n[MPa]\t[kg]\n196.5\t14.25",
    "| stress | mass |\n| --- | --- |\n| 196.5 | 14.25 |",
    "status,stress,mass\nok,196.5,14.25",
    "   stress   mass\n0   196.5  14.25",
    '"","stress","mass"\n"1",196.5,14.25',
    "     stress  mass\n[1,]  196.5 14.25",
    "load case   stress   mass\n3   196.5   14.25",
]
BARE = [
    "14.25 196.5",
    "14.25\n196.5",
    "[1]  14.25 196.50",
    "[1] 14.25\n[2] 196.5",
    "[[1]]\n[1] 14.25\n\n[[2]]\n[1] 196.5",
    "      [,1]  [,2]\n[1,] 14.25 196.5",
    "   1.0e+02 *\n\n    0.1425    1.9650",
    "ans =\n\n  1.0e+02 *\n\n   0.1425\n   1.9650\n",
    "  1.0e+02 *\n\n Column 1:\n\n   0.1425\n\n Column 2:\n\n   1.9650",
    "   14.2500000       196.500000    ",
    "[ 14.25 196.5 ]",
    "array([ 14.25,\n       196.5 ], dtype=float32)",
    "(np.float64(14.25), [np.float64(196.5)])",
    "tensor([ 14.2500, 196.5000])",
]
WORDY_LOG = [
    "",
    "Solver 2.1 starting",
    " Calculated polar for: NACA 9611",
    " 1 1 Reynolds number fixed",
    "iteration 3 of 7, residual = 1.5e-3",
    "time: 0.31",
    "[0] 12.5",
    "12 iterations",
    "computing mass",
    "mass: computing",
    "all done",
    "2026-01-31 12:00:01 ok",
    "=========",
]
NUMERIC_LOG = [" 366", " 14307", "1 0.5", "0.032", "1 2 3", "max stress = 300"]


def read(text, *sources):
    sources = [Source(source) if isinstance(source, str) else source for source in sources]
    return [reading.value for reading in read_point(sources, lambda _: text)]


def around(answer, log):
    lines = st.lists(st.sampled_from(log), max_size=4)
    return st.tuples(lines, st.sampled_from(answer), lines).map(lambda t: "\n".join([*t[0], t[1], *t[2]]) + "\n")


@pytest.mark.parametrize("text", NAMED + BARE)
def test_what_programs_print(text):
    assert read(text, *NAMES) == [14.25, 196.5]


@settings(max_examples=400)
@given(around(NAMED + BARE, WORDY_LOG))
def test_lines_of_words_around_an_answer_change_nothing(text):
    assert read(text, *NAMES) == [14.25, 196.5]


@settings(max_examples=400)
@given(around(NAMED + [text for text in BARE if "\n" not in text], WORDY_LOG + NUMERIC_LOG))
def test_lines_of_numbers_around_an_answer_never_change_it(text):
    try:
        assert read(text, *NAMES) == [14.25, 196.5]
    except ReadError as error:
        assert error.failure == "ambiguous output" and "line" in error.detail
        assert any(f"`{key}`" in error.detail for key in ("position", "regex", "take"))


@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=40), st.sampled_from([str, repr]))
def test_numpy_arrays_of_any_length(values, show):
    text = show(np.array(values))
    assert read(f"log\n{text}\n", *(f"r{i}" for i in range(len(values)))) == pytest.approx(values, abs=1e-7, rel=1e-7)


@pytest.mark.parametrize(
    ("text", "names", "values"),
    [
        ("366\n14307\nmass = 14.25\nstress = 196.5", NAMES, [14.25, 196.5]),
        ("mass = 14.25\nstress = 196.5\n366\n14307", NAMES, [14.25, 196.5]),
        ("mass = 14.3\n14.2501", ["mass"], [14.2501]),
        ("mass = 20\nmass = 14.3\n14.2501", ["mass"], [14.2501]),
        ("max stress = 3.5\nmass = 1", ["max_stress", "mass"], [3.5, 1]),
        ("CL = 1.5\nCl = 2.5", ["Cl", "CL"], [2.5, 1.5]),
        ("366\nobjective = 1.5", ["objective"], [1.5]),
        ("computing mass\n1 2 3\nMass: 14.25", ["mass"], [14.25]),
        ("objective = 3.5\n-3.5", ["objective"], [-3.5]),
        ("f = 9\nf = 8\n1.5 -2", ["objective", "c2"], [1.5, -2]),
        ("f c1 c2\n1.5 2 3", ["objective", "c2", "c3"], [1.5, 2, 3]),
        ("computing objective\n1.5 -2", ["objective", "c2"], [1.5, -2]),
        ("x1,x2,f\n1,2,1.5", ["objective"], [1.5]),
        (" 1.5000E+00 obj_fn", ["objective"], [1.5]),
        (" 1.5,  2*0.25", ["a", "b", "c"], [1.5, 0.25, 0.25]),
        ("1.0e-03 *\n 1.5 0\n2.5", ["a", "b", "c"], [0.0015, 0, 2.5]),
    ],
)
def test_the_stronger_evidence_wins(text, names, values):
    assert read(text, *names) == values


@pytest.mark.parametrize(
    ("text", "names", "detail"),
    [
        ("366\n14307\nmass = 14.25", NAMES, "line 3 gives mass as 14.25, and by position it is 366 on line 1"),
        ("366\n14307\nmass,stress", NAMES, "mass has no value at stdout line 3"),
        ("stress,weight\n196.5,14.25", NAMES, "gives stress as 196.5"),
        ("Results for stress and mass:\n196.5 14.25", NAMES, "line 1 lists stress, mass"),
        ("stress mass\n1 2\nwarning\n196.5 14.25", NAMES, "lines 2 and 4. Pick one with `take`"),
        ("step mass\n1 10.5\n2 ******", ["mass"], "2 different values"),
        ("mass = 3.5\n-3.5", ["mass"], "by position it is -3.5"),
        ("mass = failed\n366", ["mass"], "'failed'"),
        ("Total mass = 14.25\n366", ["mass"], "line 1 gives mass as 14.25"),
        ("f = 14.25\n366", ["objective"], "gives objective as 14.25"),
        ("g,f\n-2,1.5", ["objective", "c2"], "gives objective as 1.5"),
        ("1.5\n-2\n3 4", NAMES, "on lines 1, 2, 3"),
        ("[1] 12.5", NAMES, "found 1"),
        ("[0] 12.5", NAMES, "found 0"),
        ("[1. 2. ... 5.\n 6. 7.]", NAMES, "found 0"),
        ("1.0e+06 *\n\n 1.0001 0.0000", NAMES, "the common factor leaves no digit of stress"),
    ],
)
def test_doubt_is_a_failure_that_names_the_line(text, names, detail):
    with pytest.raises(ReadError) as raised:
        read(text, *names)
    assert detail in raised.value.detail


POLAR = " XFOIL Version 6.99\n Calculated polar for: NACA 9611\n  alpha    CL     CD\n ------ ------ ------\n"


@pytest.mark.parametrize(
    ("text", "place", "value"),
    [
        (POLAR + "  8.000  1.7000  0.011\n", {}, 1.7),
        (POLAR + "  8.000  1.7000  0.011\n", {"position": 2}, 1.7),
        (POLAR + "  7.000  1.6  0.01\n  8.000  1.7  0.011\n", {"position": -2}, 1.7),
        ("lift = 1.7 N\ndrag: 3", {"position": 1}, 1.7),
        ("The lift is 1.7", {"position": -1}, 1.7),
        ("[1] 1.7", {"position": 1}, 1.7),
        ("y =\n\n 1.0e+03 *\n\n 1.7000 2.0000", {"regex": r"^ (\S+) \d"}, 1700),
    ],
)
def test_a_key_finds_its_number(text, place, value):
    assert read(text, Source("CL", **place)) == [value]


@pytest.mark.parametrize(
    ("text", "place"),
    [
        (POLAR, {}),
        (POLAR, {"position": 2}),
        ("NACA 9611", {"position": 1}),
        ("366\n" + POLAR, {"position": 1}),
        ("366\n" + POLAR + "  8.000  1.7000  0.011\n", {"position": 2}),
        ("y =\n\n 1.0e+03 *\n\n 1.7000 2.0000", {"regex": r"y =\s+(\S+)"}),
    ],
)
def test_a_key_never_takes_a_title_or_a_log_for_the_answer(text, place):
    with pytest.raises(ReadError):
        read(text, Source("CL", **place))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("stress,mass\n2,1\n4,3\n", [[1, 2], [3, 4]]),
        ("mass stress\n1 2\n3 4\n", [[1, 2], [3, 4]]),
        ("[1] 1 2\n[1] 3 4\n", [[1, 2], [3, 4]]),
        ("[[1. 2.]\n [3. 4.]]\n", [[1, 2], [3, 4]]),
        ("stress = 2, mass = 1\nlog\nstress = 4, mass = 3\n", [[1, 2], [3, 4]]),
        ("1.0e+03 *\n\n1.5 2.5\n\n3 4\n", [[1500, 2500], [3, 4]]),
        ("1.0e+03 *\n\n1.5 2.5\n3 4\n", []),
        ("7 8\nmass = 1\nstress = 2\n7 8\nmass = 3\nstress = 4\n", []),
        ("stress,weight\n2,1\n4,3\n", []),
    ],
)
def test_a_block_is_read_by_the_same_evidence_or_not_at_all(text, values):
    assert [read(part.text, *NAMES) for part in split_block(text, NAMES, 2, False).parts] == values


@pytest.mark.parametrize(
    ("text", "sources", "values", "is_remarked"),
    [
        ("12.5 -1\nf = 50 Hz\n", ["objective", "c2"], [12.5, -1], False),
        ("12\nf = 50 Hz\n", ["objective"], [12], False),
        ("12.5 -1\ncost = 3\n", ["objective", "c2"], [12.5, -1], True),
        ("14.25 196.5\nmax stress = 300\n", NAMES, [14.25, 196.5], True),
        ("mass = 20\nmass = 15\n14.25\n", ["mass"], [14.25], True),
        ("366\n14307\n12.5 -1\n", ["objective", "c2"], [12.5, -1], False),
        ("mass = 14 kg, 3 of them\n", ["mass"], [14], False),
        ("mass = 14.25, 3 iterations\n", ["mass"], [14.25], False),
        ("Solver starting\nlift = 1.7\ndone\n", [Source("objective", position=1)], [1.7], True),
        ("Solver starting\nThe lift is 1.7\n", [Source("objective", position=-1)], [1.7], True),
    ],
)
def test_what_the_first_release_read_rightly(text, sources, values, is_remarked):
    readings = read_point([Source(each) if isinstance(each, str) else each for each in sources], lambda _: text)
    assert [reading.value for reading in readings] == values
    assert any(reading.remarks for reading in readings) == is_remarked


@pytest.mark.parametrize("end", ["ERROR: no solution\n", "  alpha    CL\n ------ ------\n"])
def test_a_position_among_words_is_refused_if_the_solver_then_gives_up(end):
    with pytest.raises(ReadError, match="falls among the words"):
        read(f"tolerance = 0.001\n{end}", Source("objective", position=-1))
