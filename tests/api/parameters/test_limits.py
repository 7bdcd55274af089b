import os

import pytest

from dfopt.evaluators.errors import InputError
from dfopt.parameters.loading import load

LAUGHS = "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 10)}]\n" for n in range(1, 12)
)
CHAIN = "a0: &a0 [x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}]\n" for n in range(1, 2000))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("#" * 5 * 2**20, "larger than the limit of 4 MiB"),
        ("x0: " + "[" * 100_000, "nested deeper than the limit of 32"),
        (CHAIN, "nested deeper than the limit of 32"),
        (LAUGHS, "limit of 200,000 values"),
        ("x0: &loop [*loop]", "names no anchor"),
        (f"x0: {[0] * 5001}", "5,000"),
        ("x0: [0]\ninitial_samples: 1e9", "100000"),
        (f"x0: {[0] * 5000}\ninitial_samples: 100000", "times 5,000 variables pass the limit of 10,000,000"),
        (f"x0: {[0] * 5000}\nmax_poll_points: 100000", "Ask for at most 2,000"),
    ],
    ids=[
        "size",
        "nesting",
        "nested aliases",
        "aliases",
        "cycle",
        "dimension",
        "samples",
        "sample values",
        "poll values",
    ],
)
def test_yaml_past_a_limit(refusal, text, message):
    assert message in refusal(text)


@pytest.mark.parametrize("key", ["x0: big", "x0: [0]\nwarm_start: big", "x0: [0]\ntemplates: {big: deck}"])
def test_a_data_file_past_the_limit(refusal, tmp_path, key):
    (tmp_path / "big").touch()
    os.truncate(tmp_path / "big", 129 * 2**20)
    assert refusal(key).startswith("big: it is larger than the limit of 128 MiB")


@pytest.mark.parametrize(
    ("text", "message"),
    [("DIMENSION 1000000000", "limit of 5,000"), ("DIMENSION 5000\n" + "X0 * 0\n" * 1000, "limit of 2,000,000 values")],
    ids=["dimension", "vectors"],
)
def test_nomad_past_a_limit(tmp_path, text, message):
    (tmp_path / "param.txt").write_text(f"BB_EXE bb\n{text}")
    with pytest.raises(InputError, match=message):
        load(tmp_path / "param.txt")
