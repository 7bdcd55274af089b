"""Models an output that is clipped: a shortfall that is 0 wherever it is met, or a percentage that stops at 100.

A clipped value only says on which side the true one lies. The true function is taken to be a Gaussian process, and
its mean given such values is found by expectation propagation (Minka, 2001), as in Tobit regression.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack
from scipy.special import erfcx

from dfopt.core.arrays import Mask, Matrix, Vector
from dfopt.core.linalg import cholesky
from dfopt.core.models.quadratic import Quadratics

SWEEPS, DAMPING = 8, 0.6
#: For a clipped output: the variances of curvature and of noise, relative to the slope's, to choose among.
CLIPPED_PRIORS = ((1e-1, 0), (1e-3, 0), (1e-5, 0), (1e-7, 0), (1e-2, 1e-3), (1e-2, 3e-2), (1e-2, 0.5))
#: The variance of its remainder, relative to the curvature's; and that of its value, relative to the slope's.
CLIPPED_REMAINDER, CLIPPED_LEVEL = 0.003, 4.0


def fit_censored(steps: Matrix, values: Vector, sides: Vector) -> tuple[Quadratics, float]:
    """A quadratic for values that are exact where `sides` is 0, upper limits where it is -1, and lower ones at +1."""
    exact = sides == 0
    size = float(np.abs(values).max()) or 1.0
    values = values / size
    inner = steps @ steps.T
    kinds = CLIPPED_PRIORS if exact.sum() > steps.shape[1] / 2 + 2 else CLIPPED_PRIORS[:1]
    fits = [_Prior(inner, curvature, noise, values, exact) for curvature, noise in kinds]
    prior = min(fits, key=lambda fit: fit.misfit)
    weights = size * prior.weights(values, sides)
    hessian = 2 * prior.curvature * (weights * steps.T) @ steps
    return Quadratics(
        np.array([CLIPPED_LEVEL * weights.sum()]), (weights @ steps)[None], hessian[None]
    ), size * prior.noise_level


class _Prior:
    def __init__(self, inner: Matrix, curvature: float, noise: float, values: Vector, exact: Mask) -> None:
        self.curvature = curvature
        squares = inner.diagonal()
        self._covariance = CLIPPED_LEVEL + inner + curvature * inner * inner
        self._covariance.flat[:: len(inner) + 1] += (
            curvature * CLIPPED_REMAINDER * squares**3 + noise + 1e-12 * (1 + squares)
        )
        self._factor = cholesky(self._covariance[np.ix_(exact, exact)])
        self._white = lapack.dtrtrs(self._factor, values[exact], lower=True)[0]
        self._amplitude = float(np.sqrt(np.mean(self._white**2))) + 1e-100
        self.noise_level = self._amplitude * noise**0.5
        self.misfit = float(exact.sum() * np.log(self._amplitude) + np.log(self._factor.diagonal()).sum())

    def weights(self, values: Vector, sides: Vector) -> Vector:
        """The posterior mean is the covariance with each point, times these."""
        exact, weights = sides == 0, np.zeros(len(values))
        cross = lapack.dtrtrs(self._factor, self._covariance[np.ix_(exact, ~exact)], lower=True)[0]
        if not exact.all():
            covariance = self._covariance[np.ix_(~exact, ~exact)] - cross.T @ cross
            sign, amplitude = sides[~exact], self._amplitude
            room = sign * (cross.T @ self._white - values[~exact]) / amplitude
            weights[~exact] = amplitude * sign * _truncate(room, covariance * sign * sign[:, None])
        rest = self._white - cross @ weights[~exact]
        weights[exact] = lapack.dtrtrs(self._factor, rest, lower=True, trans=1)[0]
        return weights


def _truncate(mean: Vector, covariance: Matrix) -> Vector:
    """w such that `mean + covariance @ w` is the mean of that normal distribution, given that all of it is positive."""
    deviations = np.sqrt(np.maximum(covariance.diagonal(), 1e-14))
    mean, correlation = mean / deviations, covariance / deviations / deviations[:, None]
    precision, shift, weights = np.zeros((3, len(mean)))
    now, variance = mean, np.ones(len(mean))
    for _ in range(SWEEPS):
        # Each point's distribution without its own limit, and the Gaussian factor that has the same effect as that.
        spread = variance / np.maximum(1 - precision * variance, 1e-6)
        middle = spread * (now / variance - shift)
        score = (middle / np.sqrt(spread)).clip(-30, 30)
        hazard = np.sqrt(2 / np.pi) / erfcx(-score / np.sqrt(2))
        kept = (1 - hazard * (hazard + score)).clip(1e-4, 1)
        precision += DAMPING * ((1 / kept - 1) / spread - precision)
        cut = np.maximum(middle + hazard * np.sqrt(spread), 0)
        shift += DAMPING * ((cut / kept - middle) / spread - shift)
        root = np.sqrt(precision)
        factor = cholesky(np.eye(len(mean)) + root * correlation * root[:, None])
        half = lapack.dtrtrs(factor, root[:, None] * correlation, lower=True)[0]
        variance = np.maximum(1 - np.einsum("ij,ij->j", half, half), 1e-12)
        weights = shift - root * lapack.dpotrs(factor, root * (mean + correlation @ shift), lower=True)[0]
        now = mean + correlation @ weights
    return np.asarray(weights / deviations)
