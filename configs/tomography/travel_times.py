#!/usr/bin/env python3
"""Travel times of straight rays through a slice of ground, between two wells and the surface.

Reads a file with a field of velocities (m/s) on each line. For each it prints the root-mean-square misfit of the
travel times (ms), then the root-mean-square error of the field (m/s), which only a synthetic survey can know.
"""

import math
import sys

ROWS, COLUMNS, CELL = 48, 64, 10.0  # metres
STATIONS = 8


def true_velocity(row, column):
    """Faster with depth, around a fast lens."""
    lens = math.exp(-(((row - 20) / 11) ** 2) - ((column - 40) / 16) ** 2)
    return 1800 + 20 * row + 700 * lens


def ray(source, receiver):
    """The cells at evenly spaced points along a ray, and the length that each point stands for."""
    (row, column), (down, across) = source, (receiver[0] - source[0], receiver[1] - source[1])
    shares = [(i + 0.5) / COLUMNS for i in range(COLUMNS)]
    cells = [int(row + share * down) * COLUMNS + int(column + share * across) for share in shares]
    return cells, CELL * math.hypot(down, across) / len(cells)


def survey():
    places = [(i + 0.5) / STATIONS for i in range(STATIONS)]
    left, right = ([(place * ROWS, column) for place in places] for column in (0, COLUMNS))
    surface = [(0, place * COLUMNS) for place in places]
    return [ray(a, b) for these, those in ((left, right), (surface, left + right)) for a in these for b in those]


def travel_times(velocities, rays):
    return [1000 * length * sum(1 / velocities[cell] for cell in cells) for cells, length in rays]


def rms_difference(these, those):
    return math.dist(these, those) / math.sqrt(len(these))


def main():
    rays, truth = survey(), [true_velocity(row, column) for row in range(ROWS) for column in range(COLUMNS)]
    observed = travel_times(truth, rays)
    with open(sys.argv[1]) as fields:  # noqa: PTH123
        for line in fields:
            velocities = [float(word) for word in line.split()]
            print(rms_difference(travel_times(velocities, rays), observed), rms_difference(velocities, truth))


if __name__ == "__main__":
    main()
