"""Keeps a trust region's models from one step to the next."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dfopt.core.arrays import HUGE, Indices, Matrix, Vector
from dfopt.core.evidence.history import Record
from dfopt.core.methods.trust_region.residuals import ResidualModeller, SumOfSquares
from dfopt.core.methods.trust_region.sample_set import SampleSet
from dfopt.core.methods.trust_region.taylor import CONSTRAINT_HANDICAP, NOISE_HANDICAP, Design
from dfopt.core.models.censored import fit_censored
from dfopt.core.models.quadratic import Quadratics

MIN_NOISE, MAX_NOISE = 1e-4, 10.0


@dataclass(frozen=True)
class LocalFit:
    """What is known around the center, in the ellipsoid's coordinates."""

    samples: SampleSet
    design: Design
    models: Quadratics
    #: The estimated standard deviation of each function's noise.
    noise_levels: Vector
    #: Models of the objective's terms, where it is a sum of squares.
    squares: SumOfSquares | None = None


class Modeller:
    def __init__(self, functions: int, dimension: int) -> None:
        #: For a radius of 1.
        self._hessians: Matrix = np.zeros((functions, dimension, dimension))
        self._noise: Vector = np.zeros(functions)
        self._tries_less_noise = False
        self._squares = ResidualModeller()

    def rebase(self, change: Matrix) -> None:
        """Follow a change of the ellipsoid's coordinates."""
        self._hessians = change.T @ self._hessians @ change
        self._squares.rebase(change)

    def fit(self, found: SampleSet, center: Record, radius: float, reconsiders_noise: bool) -> LocalFit:
        values = np.append(center.f, np.where(found.switches, -1, center.c.clip(-HUGE, HUGE)))
        old = self._hessians * radius**2
        gradients, hessians, noise_levels = np.zeros(old.shape[:2]), np.zeros_like(old), np.zeros(len(values))
        misfits, designs = np.full(len(values), np.inf), []

        def adopt(functions: Indices, models: Quadratics) -> None:
            is_sound = np.isfinite(models.reach)
            gradients[functions[is_sound]] = models.gradient[is_sound]
            hessians[functions[is_sound]] = models.hessian[is_sound]

        usual = self._noise.copy()
        candidates = [usual, self._other_noise()] if reconsiders_noise else [usual]
        for functions, steps, remoteness, changes, _ in found.groups:
            for noises in candidates[: 1 + (len(steps) > 2 * steps.shape[1])]:
                for noise in np.unique(noises[functions]).tolist():
                    columns = noises[functions] == noise
                    some, design = functions[columns], Design(steps, remoteness, noise, found.variables)
                    fit = design.fit(values[some], changes[:, columns], old[some])
                    handicap = np.where(some > 0, CONSTRAINT_HANDICAP, NOISE_HANDICAP) * np.sign(noise - usual[some])
                    wins = (fit.misfits + handicap < misfits[some]) | (noises is usual)
                    adopt(some[wins], fit.quadratics.select(wins))
                    misfits[some[wins]], noise_levels[some[wins]] = fit.misfits[wins], fit.noise_levels[wins]
                    self._noise[some[wins]] = noise
                    designs += [design] * bool(some[0] == 0 and wins[0])
        for function, steps, limits, sides in found.clipped:
            model, noise_levels[function] = fit_censored(steps, limits, sides)
            adopt(np.array([function]), model)
            if values[function] == 0:
                values[function] = min(model.value[0], 0)
        self._hessians = hessians / radius**2
        design, squares = designs[-1], None
        if (first := found.groups[0]).residuals is not None:
            squares, design, noise_levels[0] = self._squares.fit(first, found.variables, radius, reconsiders_noise)
            adopt(np.zeros(1, dtype=np.intp), squares.near(np.zeros(old.shape[1])))
        return LocalFit(found, design, Quadratics(values, gradients, hessians), noise_levels, squares)

    def _other_noise(self) -> Vector:
        """Ten times more and ten times less, by turns."""
        self._tries_less_noise = not self._tries_less_noise
        less = np.where(self._noise > 2 * MIN_NOISE, self._noise / 10, 0)
        return np.where(self._tries_less_noise & (self._noise > 0), less, (10 * self._noise).clip(MIN_NOISE, MAX_NOISE))
