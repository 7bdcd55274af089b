"""Models a sum of squares through its terms, as DFO-LS (Cartis et al., 2019) and POUNDERS (Wild, 2017) do.

Each residual has a quadratic of its own. Where a few points give only their slopes, that is the Gauss-Newton model.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.methods.trust_region.sample_set import Samples
from dfopt.core.methods.trust_region.taylor import NOISE_HANDICAP, NOISES, Design
from dfopt.core.models.quadratic import Quadratics

#: The most numbers in all the residuals' Hessians that are carried from one step to the next.
MAX_CARRIED = 200_000


@dataclass(frozen=True)
class SumOfSquares:
    terms: Quadratics

    def at(self, step: Vector) -> float:
        residuals = self.terms.at(step)
        return float(residuals @ residuals)

    def near(self, step: Vector) -> Quadratics:
        """The quadratic that matches it around this step."""
        residuals, jacobian = self.terms.at(step), self.terms.jacobian(step)
        hessian = 2 * (jacobian.T @ jacobian + np.tensordot(residuals, self.terms.hessian, 1))
        return Quadratics(np.array([residuals @ residuals]), 2 * (residuals @ jacobian)[None], hessian[None]).moved(
            -step
        )

    def replacing(self, step: Vector, models: Quadratics) -> Quadratics:
        """The models, with that quadratic as their objective."""
        own = self.near(step)
        parts = zip(
            (own.value, own.gradient, own.hessian), (models.value, models.gradient, models.hessian), strict=True
        )
        return Quadratics(*(np.concatenate([first, rest[1:]]) for first, rest in parts))

    def through(self, step: Vector, models: Quadratics) -> Quadratics:
        """The models, with the objective's slope changed to foretell the true sum at this step."""
        gradient = models.gradient.copy()
        gain = self.at(step) - self.at(0 * step) - (models.gradient[0] + models.hessian[0] @ step / 2) @ step
        gradient[0] += gain * step / max(float(step @ step), 1e-300)
        return Quadratics(models.value, gradient, models.hessian)


class ResidualModeller:
    def __init__(self) -> None:
        #: For a radius of 1. None until there are some, and where there would be too many.
        self._hessians: Matrix | None = None
        self._noise = 0.0

    def rebase(self, change: Matrix) -> None:
        if self._hessians is not None:
            self._hessians = change.T @ self._hessians @ change

    def fit(
        self, samples: Samples, variables: Matrix, radius: float, reconsiders_noise: bool
    ) -> tuple[SumOfSquares, Design, float]:
        """The model, the design that it rests on, and the noise in the sum."""
        residuals, (count, dimension) = samples.residuals, samples.steps.shape
        assert residuals is not None
        # A point is an outlier by how its residuals change, since their squares rise steeply everywhere.
        remoteness = samples.remoteness(np.linalg.norm(residuals[1:] - residuals[0], axis=1))
        is_carried = residuals.shape[1] * dimension**2 <= MAX_CARRIED
        if not is_carried and residuals.shape[1] > len(residuals):
            # All that the models can say lies in the span of these few vectors, and a rotation keeps every sum.
            residuals = np.asarray(np.linalg.qr(residuals.T, mode="r")).T
        old = np.zeros((residuals.shape[1], dimension, dimension))
        if is_carried and self._hessians is not None:
            old = self._hessians * radius**2
        fits = []
        for noise in NOISES if reconsiders_noise and count > 2 * dimension else (self._noise,):
            design = Design(samples.steps, remoteness, noise, variables)
            fit = design.fit(residuals[0], residuals[1:] - residuals[0], old, as_one=True)
            fits.append((float(fit.misfits[0]) + NOISE_HANDICAP * (noise > self._noise), noise, design, fit))
        _, self._noise, design, fit = min(fits, key=lambda each: each[:2])
        terms = Quadratics(*(np.nan_to_num(part, posinf=0, neginf=0) for part in vars(fit.quadratics).values()))
        self._hessians = terms.hessian / radius**2 if is_carried else None
        return SumOfSquares(terms), design, 2 * float(np.linalg.norm(residuals[0] * fit.noise_levels))
