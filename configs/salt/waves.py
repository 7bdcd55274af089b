#!/usr/bin/env python3
"""Acoustic waves in a slice of ground, from shots at the surface and in two wells.

It solves the Helmholtz equation by finite differences, inside a perfectly matched layer that absorbs what leaves.

    waves.py FIELD.npy    prints what the receivers record in that field of velocities (m/s)
    waves.py --survey     writes measured.csv from the true ground, and start.txt, which is that ground without its salt
"""

import sys
from pathlib import Path

import numpy as np
from scipy.linalg import solve_banded

ROWS, COLUMNS, CELL = 32, 40, 60.0  # metres
HERTZ = (1.0, 2.5)
#: The absorbing layer's thickness in cells, and its strongest damping in 1/s.
LAYER, DAMPING = 5, 90.0
SHOTS, RECEIVERS = 10, 36


def sediment():
    return np.linspace(2000, 3000, ROWS)[:, None] * np.ones(COLUMNS)


def true_ground():
    """A dome of salt at 4,400 m/s, which overhangs its stem."""
    depth, across = np.meshgrid(np.linspace(0, 1, ROWS), np.linspace(0, 1, COLUMNS), indexing="ij")
    cap = np.hypot((depth - 0.4) / 0.17, (across - 0.55) / 0.26)
    stem = np.hypot((depth - 0.6) / 0.22, (across - 0.47) / 0.12)
    salt = (1 + np.tanh(4 * (1 - np.minimum(cap, stem)))) / 2
    return sediment() + salt * (4400 - sediment())


def stations(count):
    """The rows and columns of cells that are evenly spread up one well, along the surface and down the other."""
    path = [(row, 0) for row in range(ROWS - 1, 0, -1)] + [(0, column) for column in range(COLUMNS)]
    path += [(row, COLUMNS - 1) for row in range(1, ROWS)]
    return np.array(path)[np.linspace(0, len(path) - 1, count).round().astype(int)].T


def stretching(cells, omega):
    """The layer's complex stretching of one axis: at the cells, and at the faces between and around them."""
    places = np.arange(-0.5, cells + 2 * LAYER, 0.5) - LAYER
    into_layer = np.maximum(0, np.maximum(-places, places - (cells - 1))) / LAYER
    factors = 1 + 1j * DAMPING * into_layer**2 / omega
    return factors[1::2], factors[::2]


def pressures(velocity, hertz):
    """The complex pressure in each cell, for each shot."""
    omega, padded = 2 * np.pi * hertz, np.pad(velocity, LAYER, mode="edge").T  # depth varies fastest: a narrow band
    (down, down_faces), (across, across_faces) = stretching(ROWS, omega), stretching(COLUMNS, omega)
    vertical, horizontal = np.outer(across, 1 / down_faces), np.outer(1 / across_faces, down)
    center = np.outer(across, down) * (omega * CELL / padded) ** 2
    center -= vertical[:, :-1] + vertical[:, 1:] + horizontal[:-1] + horizontal[1:]
    vertical[:, 0] = 0  # the foot of one column is no neighbour of the head of the next
    width = len(down)
    bands = np.zeros((2 * width + 1, center.size), complex)
    bands[width] = center.ravel()
    bands[width - 1, 1:] = bands[width + 1, :-1] = vertical[:, :-1].ravel()[1:]
    bands[0, width:] = bands[-1, :-width] = horizontal[1:-1].ravel()
    shots = np.zeros((*padded.shape, SHOTS), complex)
    rows, columns = stations(SHOTS) + LAYER
    shots[columns, rows, range(SHOTS)] = -1
    solved = solve_banded((width, width), bands, shots.reshape(-1, SHOTS), check_finite=False)
    return solved.reshape(shots.shape)[LAYER:-LAYER, LAYER:-LAYER].transpose(1, 0, 2)


def records(velocity):
    """The real and imaginary pressure at each receiver, for each shot and frequency."""
    heard = np.array([pressures(velocity, hertz)[tuple(stations(RECEIVERS))] for hertz in HERTZ])
    return heard.ravel().view(float)


def velocity_error(velocity):
    """The root mean square, in m/s. Only a synthetic survey can know it."""
    return np.sqrt(np.mean((velocity - true_ground()) ** 2))


def main():
    if sys.argv[1] == "--survey":
        np.savetxt(
            Path(__file__).with_name("measured.csv"), records(true_ground()), "%.6g", header="pressure", comments=""
        )
        np.savetxt(Path(__file__).with_name("start.txt"), sediment(), "%.0f")
        return
    velocity = np.load(sys.argv[1])
    print(f"velocity_error = {velocity_error(velocity)}\n\npressure")
    print(*records(velocity), sep="\n")


if __name__ == "__main__":
    main()
