"""Where to put things: atoms, wind turbines, sensors, and the slip circle of a slope."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist, pdist

from harness.problems.problem import Problem, from_anywhere, in_box


def argon_cluster(atoms: int = 6) -> Problem:
    """The energy of Lennard-Jones atoms. The first is at the origin, the second on an axis, the third in a plane."""
    is_free = np.tri(atoms, 3, -1, dtype=bool)

    def energy(x: np.ndarray) -> float:
        places = np.zeros((atoms, 3))
        places[is_free] = x
        attractions = pdist(places) ** -6
        return 4 * np.sum(attractions**2 - attractions)

    return from_anywhere(in_box("argon cluster", energy, [-1.7] * is_free.sum(), 1.7))


def wind_farm(turbines: int = 12) -> Problem:
    """The percentage of power lost on a square kilometre, in Gaussian wakes (Bastankhah and Porté-Agel, 2014)."""
    diameter, thrust, winds = 130, 8 / 9, np.exp(2j * np.pi * np.arange(16) / 16)
    rose = 1 + 0.6 * winds.real + 0.4 * (winds**2).imag

    def loss(x: np.ndarray) -> float:
        places = x[::2] + 1j * x[1::2]
        offsets = (places[:, None] - places) / winds[:, None, None] / diameter
        widths = 0.0325 * np.abs(offsets.real) + 8**-0.5
        deficits = (1 - np.sqrt(1 - thrust / (8 * widths**2))) * np.exp(-((offsets.imag / widths) ** 2) / 2)
        speeds = 1 - np.linalg.norm(deficits * (offsets.real > 0), axis=2)
        crowding = np.maximum(1 - np.abs(offsets[0][np.triu_indices(turbines, 1)]) / 1.5, 0).sum()
        return 100 * (1 - np.average(np.mean(speeds**3, axis=1), weights=rose)) + 10 * crowding

    return from_anywhere(in_box("wind farm", loss, [0] * 2 * turbines, 1000))


def sensor_network(sensors: int = 8) -> Problem:
    """The variance that kriging leaves in a region, weighted by the people of its three towns."""
    grid = np.mgrid[0:10:20j, 0:10:20j].reshape(2, -1).T
    people = 0.05 + np.exp(-cdist(grid, [(2, 7.5), (7, 2), (8, 8)], "sqeuclidean") / [1, 4, 0.5]) @ [1, 0.6, 1.5]

    def variance(x: np.ndarray) -> float:
        places = x.reshape(-1, 2)
        among, towards = (np.exp(-cdist(places, others) / 2.5) for others in (places, grid))
        explained = np.sum(towards * np.linalg.solve(among + 0.02 * np.eye(sensors), towards), axis=0)
        return np.average(1 - explained, weights=people)

    return from_anywhere(in_box("sensor network", variance, [0] * 2 * sensors, 10))


def slip_circle(slices: int = 200) -> Problem:
    """The least factor of safety of a 12 m slope over a weak seam, by Bishop's method (1955).

    The variables are where the circle leaves and enters the ground, and half the angle of its arc.
    """

    def ground(distance: np.ndarray) -> np.ndarray:
        return np.clip(distance / 2, 0, 12)

    def safety(x: np.ndarray) -> float:
        (toe, crest), half_angle = x[:2] + 1j * ground(x[:2]), x[2]
        centre = (toe + crest) / 2 + 1j * (crest - toe) / (2 * np.tan(half_angle))
        radius, width = abs(toe - centre), (x[1] - x[0]) / slices
        middles = x[0] + width * (np.arange(slices) + 0.5)
        sines = (middles - centre.real) / radius
        cosines = np.sqrt(1 - sines**2)
        bases = centre.imag - radius * cosines
        weights = 19 * width * np.maximum(ground(middles) - bases, 0)
        in_seam = (bases > -4) & (bases < -2.5)
        cohesion, friction = np.where(in_seam, 8, 15) * (weights > 0), np.tan(np.radians(np.where(in_seam, 8, 27)))
        factor = 1.5
        for _ in range(20):
            resisting = (cohesion * width + weights * friction) / np.maximum(cosines + sines * friction / factor, 0.2)
            factor = resisting.sum() / (weights @ sines)
        return factor

    return in_box("slip circle", safety, [-20, 14, 0.15], [10, 50, 1.1])
