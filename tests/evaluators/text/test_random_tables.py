"""A random table, in a random dialect and among random log lines, is read exactly or refused. It is never misread."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dfopt.evaluators.text.reading import ReadError
from dfopt.evaluators.text.sheets import Sheet
from dfopt.evaluators.text.sources import Source, read_point

TAKES = {
    "last": lambda values: values[-1],
    "first": lambda values: values[0],
    "min": min,
    "max": max,
    "absmax": lambda values: max(map(abs, values)),
    "sum": sum,
    "mean": lambda values: sum(values) / len(values),
}
#: Each is close to the name that is sought, or is awkward in itself.
OTHER_HEADS = ["Stress", "stress(r)", "stress2", "mass", "T", "heating", "max stress", "ROOM 1 air", "p, total"]
LABELS = ["idle", "cruise", "summer", "landing", "max load", "Source A", "web", "J17", "minimal", "rib, upper"]
#: A person tells these from rows and heads at a glance.
PLAIN_LOG = [
    "",
    "Solver 2.1 starting",
    "mesh has 900 nodes",
    "WARNING: 88 slivers were found",
    "t = 77",
    "elapsed: 12.5 s",
    "iteration 3 of 7, residual = 1.5e-3",
    "computing stress",
    "all done",
    "2026-01-31 12:00:01 INFO the solver is ready",
    "-----------",
]
#: These have the shape of a row or of a heading.
SLY_LOG = [
    "mesh ok",
    "zone alpha remeshed",
    "elapsed 12",
    "took 3 0.5",
    "12 slivers",
    "ok, next",
    "4017",
    "max error 0.1",
]
SLY_LOG += ["stress limit exceeded", "a b c d", "cells 4000", "1 2 3 4 5 6 7 8", "Total time 9.5"]
FORMATS = ["{:.3f}", "{:.6e}", "{:g}", "{!r}", "{:.4E}", "{:+.2f}"]


def random_table(rng):
    """Its lines, the number of lines of heads, the sought column from 1, and that column's values."""
    delimiter = rng.choice([",", ";", "\t", "|", " ", "left", "right"])
    allowed = [(lambda text: True), (lambda text: " " not in text)][delimiter == " "]
    count, form = rng.randint(1, 6), rng.choice(FORMATS)

    def numbers():
        return [form.format(round(rng.uniform(-900, 900), 3)) for _ in range(count)]

    labels = rng.sample([label for label in LABELS if allowed(label)], count)
    first = rng.choice(
        [
            ("node", [str(row + 1) for row in range(count)]),
            ("time", [f"{0.5 * row}" for row in range(count)]),
            ("x", numbers()),
            ("date", [f"2031-03-{row + 1:02d}" for row in range(count)]),
            ("case", labels),
        ]
    )
    others = [(head, numbers()) for head in rng.sample(list(filter(allowed, OTHER_HEADS)), rng.randint(0, 3))]
    others += [("kind", ["G"] * count)] * (rng.random() < 0.2)
    sought = ("stress" + rng.choice(["", "", " (MPa)", " [MPa]"]), numbers())
    others.insert(position := rng.randint(0, len(others)), sought)
    if delimiter in ",;\t|" and count > 2 and rng.random() < 0.3:
        rng.choice(others)[1][rng.randrange(1, count)] = ""
    values = [float(cell) for cell in sought[1] if cell]
    rows = [list(row) for row in zip(*([head, *cells] for head, cells in [first, *others]), strict=True)]
    if count > 1 and first[0] == "case" and rng.random() < 0.4:
        sums = [sum(float(cell or 0) for cell in cells) if head != "kind" else 0 for head, cells in others]
        rows.append(["Total", *(form.format(round(total, 6)) for total in sums)])
    has_units = rng.random() < 0.2
    rows[1:1] = [["[s]", *["[MPa]"] * len(others)]] * has_units
    return written(rows, delimiter, rng), 1 + has_units, position + 2, values


def written(rows, delimiter, rng):
    if delimiter in ("left", "right"):
        width = max(len(cell) for row in rows for cell in row) + 2
        return [
            "".join(cell.ljust(width) if delimiter == "left" else cell.rjust(width) for cell in row) for row in rows
        ]
    gap, quotes_heads = delimiter + " " * (delimiter in ",;|" and rng.random() < 0.3), rng.random() < 0.2
    quoted = [
        [f'"{c}"' if (delimiter != " " and delimiter in c) or (quotes_heads and row is rows[0]) else c for c in row]
        for row in rows
    ]
    lines = [gap.join(row) for row in quoted]
    return [("# " if rng.random() < 0.2 and not quotes_heads else "") + lines[0], *lines[1:]]


def among_logs(rng, logs, may_interrupt):
    lines, heads, column, values = random_table(rng)
    if may_interrupt and len(values) > 1 and rng.random() < 0.5:
        at = rng.randint(heads + 1, len(lines) - 1)
        lines[at:at] = rng.sample(logs, rng.randint(1, 2))
    text = "\n".join([*rng.sample(logs, rng.randint(0, 3)), *lines, *rng.sample(logs, rng.randint(0, 3))])
    return text + "\n", column, values


def read(text, column, take):
    return read_point([Source("y", column=column, take=take)], lambda _: text)[0].value


tables = given(st.integers(0, 2**32).map(random.Random), st.sampled_from(list(TAKES)))
many = settings(max_examples=12 * settings().max_examples)


@many
@tables
def test_a_table_among_plain_logs_is_read_by_its_head(rng, take):
    text, _, values = among_logs(rng, PLAIN_LOG, may_interrupt=False)
    assert read(text, "stress", take) == pytest.approx(TAKES[take](values)), text


@many
@tables
def test_a_table_among_any_logs_is_never_misread(rng, take):
    text, number, values = among_logs(rng, PLAIN_LOG + SLY_LOG, may_interrupt=True)
    for column in ("stress", number):
        try:
            assert read(text, column, take) == pytest.approx(TAKES[take](values)), (text, column)
        except ReadError as error:
            assert "line" in error.detail or "no table" in error.detail


@many
@given(st.integers(0, 2**32).map(random.Random))
def test_a_file_of_the_users_is_read_alike(tmp_path, rng):
    lines, _, _, values = random_table(rng)
    (path := tmp_path / "measured.csv").write_text("\r\n".join(["Bench 3, stress", "", *lines]), encoding="utf-16")
    sheet = Sheet(path, ["stress"], print)
    column = sheet.columns(["stress"])["stress"]
    rows = sheet.data([column], [column])
    try:
        read = [sheet.spelling(rows, [column]).read(row.cell(column)) for row in rows if row.cell(column)]
    except ValueError as error:  # beside semicolons, 1.234 may be over a thousand
        assert "could be" in str(error) and ";" in lines[0]
    else:
        assert read == values, lines
