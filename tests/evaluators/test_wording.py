import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dfopt.evaluators.wording import duration, excerpt, inert, listing, percent


@given(st.text(st.characters(max_codepoint=0x9F)))
def test_no_control_character_survives_but_newline_and_tab(text):
    assert {c for c in inert(text) if unicodedata.category(c) == "Cc"} <= {"\n", "\t"}


@pytest.mark.parametrize(
    ("seconds", "words"),
    [(0.0153, "15.3 ms"), (0.9999, "1.0 s"), (59.99, "1 min 0 s"), (3725, "1 h 2 min"), (30 * 86400, "30 d 0 h")],
)
def test_duration(seconds, words):
    assert duration(seconds) == words


def test_a_share_is_never_rounded_up_to_everything():
    assert [percent(share) for share in (0.25, 0.99999, 1, 12.5)] == ["25%", "over 99.9%", "100%", "1,250%"]


def test_long_lists_and_logs_say_what_they_leave_out():
    assert listing(list("abcdef"), 2) == "a, b and 4 more"
    assert excerpt("x" * 3500, 3).endswith("x [3,000 more characters]")
    assert excerpt("\n".join("abcdefgh"), 3).split("\n") == ["  a", "  [5 lines left out]", "  g", "  h"]
