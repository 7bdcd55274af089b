"""Every parser gives a value or our own error."""

import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dfopt.evaluators.errors import InputError
from dfopt.evaluators.text.blocks import split_block
from dfopt.evaluators.text.decoding import as_seen
from dfopt.evaluators.text.reading import ReadError
from dfopt.evaluators.text.sources import Source, read_point
from dfopt.parameters.loading import load
from dfopt.parameters.nomad.keywords import GROUPS
from dfopt.parameters.schema import Parameters

pytestmark = pytest.mark.usefixtures("sphere")
more = settings(max_examples=3 * settings.default.max_examples)

NUMBERS = ["0", "1", "2", "-1", "0.5", "1e308", "-1e308", "1e-320", "9" * 30, "nan", "inf", "1,5", "1.000", "1.0-100"]
ODD = ["", "-", "*", "'", '"', "#", "%", "\\", "é", "٣", "\t", "\x1b", "a" * 300, "~", "..", "/", "{{ x1 }}", "{{"]


def phrases(words, separators=(" ",), most=6):
    pairs = st.tuples(st.sampled_from([*words, *NUMBERS, *ODD]), st.sampled_from(separators))
    return st.lists(pairs.map("".join), max_size=most).map("".join)


def loads(folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    with contextlib.suppress(InputError):
        assert load(folder / next(iter(files))).job.problem.starts


FIELDS = (
    "name type min max equals barrier file regex json position path link start lower upper step scale choices digits"
)
SCALARS = st.sampled_from([*NUMBERS, *ODD, "null", "true", "obj", "log", "integer", "bb", "template", "&a 1", "*a"])
VALUES = st.recursive(
    SCALARS,
    lambda inner: (
        st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]")
        | st.dictionaries(st.sampled_from(FIELDS.split()), inner, max_size=3).map(
            lambda keys: "{" + ", ".join(f"{key}: {value}" for key, value in keys.items()) + "}"
        )
    ),
    max_leaves=5,
)


@more
@given(st.dictionaries(st.sampled_from(sorted(Parameters.model_fields)), VALUES, min_size=1, max_size=2))
def test_yaml(tmp_path, keys):
    keys = {"command": "./bb"} | ({} if "variables" in keys else {"x0": "[1, 2]"}) | keys
    loads(tmp_path, {"p.yaml": "".join(f"{key}: {value}\n" for key, value in keys.items())})


@more
@given(
    st.dictionaries(
        st.sampled_from([keyword for group in GROUPS if group.treatment != "ignored" for keyword in group.keywords]),
        phrases(["(", ")", "0-1", "yes", "no", "r0.1", "I", "OBJ", "PB", "ORTHO", "bb", "$sh", "%5.2eSOL"], most=4),
        max_size=2,
    )
)
def test_nomad(tmp_path, keys):
    keys = {"DIMENSION": "2", "BB_EXE": "bb", "X0": "( 1 2 )"} | keys
    loads(tmp_path, {"param.txt": "".join(f"{key} {value}\n" for key, value in keys.items())})


@more
@given(
    st.sampled_from(["x0: data", "warm_start: data", "cache_file: data", "templates: {data: deck}"]),
    st.binary(max_size=40)
    | phrases(
        ["x1", "x2", "objective", "failure", "sep=;", "(", ")", "BB_EVAL_OK", "BB_OUTPUT_TYPE", "{{ x2:3.1E }}", "5%"],
        (" ", ",", ";", "\n"),
        12,
    ),
)
def test_data_files(tmp_path, key, data):
    loads(tmp_path, {"p.yaml": f"command: ./bb\nlower: [0, 0]\n{key}", "data": data})


@given(st.binary(max_size=60))
def test_any_bytes(tmp_path, data):
    loads(tmp_path, {"p.yaml": data})


@more
@given(st.text(max_size=30) | phrases(["a", "=", "*****", '{"a":', "}", "[", "]", "1D3"], (" ", "", ",", "\n"), 10))
def test_outputs(text):
    assert len(split_block(as_seen(text), ["y"], 3, False).parts) in (0, 3)
    for place in ({}, {"regex": "a"}, {"regex": r"a(\S*)|(=)"}, {"json": "a"}, {"json": "0"}, {"position": -2}):
        with contextlib.suppress(ReadError):
            (reading,) = read_point([Source("a", **place)], lambda _: as_seen(text))
            assert isinstance(reading.value, float)
