"""Models of hydrology, chemistry, solar cells, spectra and finance, fitted to data."""

from __future__ import annotations

import numpy as np
from scipy.linalg import expm
from scipy.signal import lfilter

from harness.problems.problem import Problem, from_anywhere, in_box


def rainfall_runoff() -> Problem:
    """HYMOD (Boyle, 2001) on two years of made-up weather. The flows are its own, with errors of 15%."""
    rng, season = np.random.default_rng(1), np.cos(np.arange(730) * 2 * np.pi / 365)
    rain = rng.gamma(0.7, 14, 730) * (rng.random(730) < 0.35 + 0.15 * season)
    weather = list(zip(rain.tolist(), (2.5 - 2 * season).tolist(), strict=True))

    def flows(capacity: float, shape: float, quick_share: float, slow_rate: float, quick_rate: float) -> np.ndarray:
        full, stored, runoff = capacity / (1 + shape), 0.0, []
        for fallen, evaporation in weather:
            unfilled = max((1 - stored / full) ** (1 / (1 + shape)) - fallen / capacity, 0)
            wetted = full * (1 - unfilled ** (1 + shape))
            runoff.append(fallen - (wetted - stored))
            stored = max(wetted * (1 - evaporation / full), 0)
        quick = quick_share * np.array(runoff)
        slow = lfilter([slow_rate], [1, slow_rate - 1], runoff - quick)
        for _ in range(3):
            quick = lfilter([quick_rate], [1, quick_rate - 1], quick)
        return (slow + quick)[60:]

    gauged = flows(380, 0.35, 0.8, 0.015, 0.46) * rng.lognormal(0, 0.15, 670)
    box = [1, 0.1, 0.1, 0.001, 0.1], [500, 2, 0.99, 0.1, 0.99]
    return in_box("rainfall-runoff", lambda x: np.mean((flows(*x.tolist()) - gauged) ** 2) / gauged.var(), *box)


def pinene_kinetics() -> Problem:
    """Five rates of the isomerization of α-pinene, from the measurements of Fuguitt and Hawkins (1947)."""
    minutes = np.array([1230, 3060, 4920, 7800, 10680, 15030, 22620, 36420])
    measured = [
        [88.35, 76.4, 65.1, 50.4, 37.5, 25.9, 14.0, 4.5],
        [7.3, 15.6, 23.1, 32.9, 42.7, 49.1, 57.4, 63.1],
        [2.3, 4.5, 5.3, 6.0, 6.0, 5.9, 5.1, 3.8],
        [0.4, 0.7, 1.1, 1.5, 1.9, 2.2, 2.6, 2.9],
        [1.75, 2.8, 5.8, 9.3, 12.0, 17.0, 21.0, 25.7],
    ]

    def misfit(rates: np.ndarray) -> float:
        reactions = np.zeros((5, 5))
        reactions[[1, 2, 3, 4, 2], [0, 0, 2, 2, 4]] = rates
        reactions -= np.diag(reactions.sum(axis=0))
        return np.sum((100 * expm(minutes[:, None, None] * reactions)[:, :, 0].T - measured) ** 2)

    return in_box("pinene kinetics", misfit, [0] * 5, 1e-3)


def solar_cell() -> Problem:
    """Two diodes and two resistors, fitted to the R.T.C. France cell at 33 °C (Easwarakhanthan and others, 1986)."""
    volts = [-2057, -1291, -588, 57, 646, 1185, 1678, 2132, 2545, 2924, 3269, 3585, 3873]
    volts += [4137, 4373, 4590, 4784, 4960, 5119, 5265, 5398, 5521, 5633, 5736, 5833, 5900]
    amperes = [7640, 7620, 7605, 7605, 7600, 7590, 7570, 7570, 7555, 7540, 7505, 7465, 7385]
    amperes += [7280, 7065, 6755, 6320, 5730, 4990, 4130, 3165, 2120, 1035, -100, -1230, -2100]
    volts, amperes, thermal = np.divide(volts, 1e4), np.divide(amperes, 1e4), 8.617333e-5 * 306.15

    def misfit(x: np.ndarray) -> float:
        (light, series, shunt), saturations, idealities = np.split(x, [3, 5])
        junction = volts + series * amperes
        dark = np.expm1(junction[:, None] / (idealities * thermal)) @ saturations
        return np.sqrt(np.mean((light - dark - junction / shunt - amperes) ** 2))

    return in_box("solar cell", misfit, [0, 0, 0, 0, 0, 1, 1], [1, 0.5, 100, 1e-6, 1e-6, 2, 2])


def spectral_peaks() -> Problem:
    """The heights, places and widths of four Lorentzian lines that overlap, from a made-up noisy spectrum."""
    shifts = np.linspace(1000, 1800, 200)[:, None]

    def spectrum(x: np.ndarray) -> np.ndarray:
        heights, places, widths = x.reshape(3, -1)
        return (heights / (1 + ((shifts - places) / widths) ** 2)).sum(axis=1)

    measured = spectrum(np.array([180, 900, 260, 740, 1190, 1348, 1510, 1596, 70, 55, 80, 28]))
    measured += 12 * np.random.default_rng(2).standard_normal(len(measured))
    box = np.repeat([(0, 1000, 5), (1500, 1800, 150)], 4, axis=1)
    x0 = [500] * 4 + [1160, 1320, 1480, 1640] + [40] * 4
    return in_box("spectral peaks", lambda x: np.sum((spectrum(x) - measured) ** 2), *box, x0)


def yield_curve() -> Problem:
    """The curve of Nelson, Siegel and Svensson (1994), fitted to its own yields in percent, with errors of 0.02."""
    years = np.array([0.25, 0.5, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 15, 20, 25, 30])

    def yields(x: np.ndarray) -> np.ndarray:
        ages = years / x[4:, None]
        slopes = -np.expm1(-ages) / ages
        return x[0] + x[1] * slopes[0] + x[2:4] @ (slopes - np.exp(-ages))

    quoted = yields(np.array([2.05, -1.82, -2.03, 8.25, 0.87, 14.38]))
    quoted += 0.02 * np.random.default_rng(3).standard_normal(len(years))
    box = [0, -15, -30, -30, 0.1, 0.1], [15, 30, 30, 30, 30, 30]
    return from_anywhere(in_box("yield curve", lambda x: np.sqrt(np.mean((yields(x) - quoted) ** 2)), *box))
