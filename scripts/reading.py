"""Processor seconds to read an output from a long table or log, in each common dialect."""

import argparse
import time

import numpy as np

from dfopt.core.problem import Output
from dfopt.evaluators.text.curves import Curve
from dfopt.evaluators.text.decoding import as_seen
from dfopt.evaluators.text.sources import Source, read_point


def texts(count, columns):
    rng = np.random.default_rng(0)
    heads = ["time", "stress", *(f"p{number}" for number in range(columns - 2))]
    rows = [[f"{0.5 * row}", *(f"{x:.6e}" for x in rng.normal(size=columns - 1))] for row in range(count)]
    dates = np.datetime64("2024-01-01T00:00") + np.arange(count)
    dated = [[str(date).replace("T", " "), *row[1:]] for date, row in zip(dates, rows, strict=True)]
    labelled = [[f"part{number}", *row] for number, row in enumerate(rows)]
    for name, join, table in (
        ("blanks", " ".join, [heads, *rows]),
        ("aligned", lambda row: "".join(cell.rjust(16) for cell in row), [heads, *rows]),
        ("commas", ",".join, [heads, *rows]),
        ("padded commas", ", ".join, [heads, *rows]),
        ("quoted", lambda row: ",".join([f'"{row[0]}"', *row[1:]]), [heads, *rows]),
        ("tabs, dates", "\t".join, [heads, *dated]),
        ("labels", " ".join, [["part", *heads], *labelled]),
    ):
        yield name, "Solver 2.1\nmass = 14.1\n\n" + "\n".join(map(join, table)) + "\nall done\n"


def seconds(text, *sources):
    def once():
        began = time.process_time()
        read_point(sources, lambda _: as_seen(text))
        return time.process_time() - began

    return min(once() for _ in range(3))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=15_000)
    parser.add_argument("--columns", type=int, default=5)
    arguments = parser.parse_args()
    print(f"{'dialect':15}{'by head':>10}{'by number':>10}{'and a name':>11}{'as a curve':>11}")
    for name, text in texts(arguments.rows, arguments.columns):
        is_dated, taken = "dates" in name, Source("stress", take="max")
        places = np.linspace(0, arguments.rows / 4, 10_000) + 1704067200 * is_dated
        measured = Output("residual", "", measured=[(place, 0.0) for place in places.tolist()], is_dated=is_dated)
        times = [
            seconds(text, taken),
            seconds(text, Source("y", column=3, take="max")),
            seconds(text, Source("mass"), taken),
            seconds(text, Source("y", curve=Curve("stress", "time", measured, len(places)))),
        ]
        print(f"{name:15}" + "".join(f"{each:10.3f}" for each in times))


if __name__ == "__main__":
    main()
