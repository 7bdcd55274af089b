"""The default algorithm's own processor time for an evaluation, by dimension and as a run grows tenfold.

With --fronts it is by the number of objectives, once 1,000 designs of the front are known.
"""

import argparse
import time

import numpy as np

import dfopt


def bumpy(x):
    """A valley with many local minima, which keeps every part of the default at work."""
    shifted = x - np.cos(np.arange(len(x)))
    return float(np.sum(np.cumsum(shifted) ** 2) / len(x) + np.sum(1 - np.cos(5 * shifted)))


def measure(dimension, budget):
    stamps = []

    def fun(x):
        stamps.append(time.process_time())
        return bumpy(x)

    result = dfopt.minimize(fun, np.full(dimension, 3.0), bounds=[(-5, 5)] * dimension, max_evaluations=budget)
    tenth = budget // 10
    early, late = stamps[2 * tenth] - stamps[tenth], stamps[-1] - stamps[-1 - tenth]
    costs = 1e3 * (stamps[-1] - stamps[0]) / budget, 1e3 * early / tenth, 1e3 * late / tenth
    first = bumpy(np.full(dimension, 3.0))
    print(f"| {dimension} | {budget:,} | {' | '.join(f'{ms:.1f}' for ms in costs)} | {first:.3g} | {result.fun:.3g} |")


def on_a_front(objectives, dimension=8, designs=1000, more=150):
    """In milliseconds, on a sphere's octant with two constraints."""

    def evaluate(x):
        way = x[:objectives] + 0.01
        return (1 + np.sum((x[objectives:] - 0.5) ** 2)) * way / np.linalg.norm(way), [x[0] - 0.9, x[1] - 0.9]

    outputs, rng = ["obj"] * objectives + ["pb"] * 2, np.random.default_rng(0)
    optimizer = dfopt.Optimizer([0.5] * dimension, lower=0, upper=1, outputs=outputs, max_evaluations=10 * designs)
    for count in range(designs + 2 * more):
        x = np.append(0.9 * rng.random(objectives), [0.5] * (dimension - objectives))
        x = x if more <= count < designs + more else optimizer.ask()
        optimizer.tell(x, evaluate(x))
        if count < designs + more:
            started = time.process_time()
    return 1000 * (time.process_time() - started) / more


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", default=["10:20000", "80:8000", "300:2000"], metavar="N:BUDGET")
    parser.add_argument("--fronts", nargs="+", type=int, choices=range(2, 8), metavar="OBJECTIVES")
    args = parser.parse_args()
    if args.fronts:
        for objectives in args.fronts:
            print(f"{objectives} objectives: {on_a_front(objectives):.0f} ms an evaluation", flush=True)
        return
    print("| n | Evaluations | ms each | in the second tenth | in the last | Start | Best |\n" + "| --- " * 7 + "|")
    for size in args.sizes:
        measure(*map(int, size.split(":")))


if __name__ == "__main__":
    main()
