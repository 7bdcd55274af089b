"""Estimates gradients and Hessians at a center from scattered points, changing the last Hessians least.

Each function is taken to be a quadratic plus a random remainder of higher order, which grows with the distance
from the center. With few points this is Powell's (2004) least-change interpolation; with many it is a regression
in which far points count little. The same algebra says along which direction the gradient is least sure.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.linalg import cholesky
from dfopt.core.models.quadratic import Quadratics, bends

#: The precision of a gradient before any point is known.
FLAT = 1e-9
#: The variance of the cubic terms at one radius, relative to that of the change in curvature.
CUBIC_VARIANCE = 0.025
#: The share of the remainder at a point that its neighbours do not predict.
ROUGH_SHARE = 0.1
#: The further variance of the curvature along each of the user's own variables, for each variable.
SEPARABLE_VARIANCE = 0.3
#: An old Hessian is scaled down if the points bear out less than this share of it.
LEAST_TRUST = 0.5
#: The log-likelihood by which more noise must win, since a kink or a cubic term can pass for it.
NOISE_HANDICAP, CONSTRAINT_HANDICAP = 1.0, 3.0
#: The variances of noise to choose among for many terms at once, relative to that of their curvature at one radius.
NOISES = (0.0, 1e-4, 1e-2, 1.0)


class Fit(NamedTuple):
    quadratics: Quadratics
    #: For each function: the negative log-likelihood of its values, up to a constant; and its noise, as a deviation.
    misfits: Vector
    noise_levels: Vector


class Design:
    """Steps from the center, in radii. `remoteness` is a squared length for each, inflated for an outlier.

    `noise` is a variance, relative to that of the change in curvature at one radius.
    """

    def __init__(self, steps: Matrix, remoteness: Vector, noise: float, variables: Matrix) -> None:
        self.steps = steps
        self.noise = noise
        inner = steps @ steps.T
        higher, far = CUBIC_VARIANCE * inner, CUBIC_VARIANCE * remoteness
        covariance = inner * inner * (1 + higher * (1 + higher / 2)) + noise
        self._variables = variables * (SEPARABLE_VARIANCE * len(variables)) ** 0.25
        self._squares = np.square(steps @ self._variables.T)
        covariance += self._squares @ self._squares.T
        covariance.flat[:: len(steps) + 1] += remoteness**2 * (1e-12 + ROUGH_SHARE * far * (1 + far)) + noise + 1e-30
        self._factor = cholesky(covariance)
        self._white = self._whiten(steps)
        self._precision = np.nan_to_num(self._white.T @ self._white, posinf=0, neginf=0) + FLAT * np.eye(steps.shape[1])

    @property
    def axis_strength(self) -> float:
        """What a point at one radius along a variable adds, alone. The more variables, the more may be curvature."""
        return 1 / (1 + SEPARABLE_VARIANCE * len(self._variables))

    def weak_directions(self) -> tuple[Vector, Matrix]:
        """How well the gradient is known along each of some orthogonal directions, in rows, least sure first.

        A point at one radius along a direction adds about 1.
        """
        strengths, directions = np.linalg.eigh(self._precision)
        return strengths * np.sqrt(1 + self.noise), directions.T

    def fit(self, values: Vector, changes: Matrix, hessians: Matrix, as_one: bool = False) -> Fit:
        """Models with these values at the center and these changes at the steps, starting from these Hessians.

        With `as_one` they are the terms of one sum of squares, and are judged together.
        """
        steps, count = self.steps, len(values)
        spare = len(steps) - steps.shape[1]
        white = self._whiten(np.concatenate([changes, bends(steps, hessians, count)], axis=1))
        precision_factor = cholesky(self._precision)
        slopes = lapack.dpotrs(precision_factor, self._white.T @ white, lower=True)[0]
        white -= self._white @ slopes
        observed, expected = white[:, :count], white[:, count:]
        # Without this, one huge value would haunt the Hessian long after its point had been left behind.
        axis = None if as_one else 0
        trust = np.broadcast_to((observed * expected).sum(axis) / ((expected * expected).sum(axis) + 1e-300), count)
        trust = np.where((trust < LEAST_TRUST) & (spare > 0), trust.clip(0, 1), 1.0)
        residuals = observed - trust * expected
        weights = lapack.dtrtrs(self._factor, residuals[:, : len(hessians)], lower=True, trans=1)[0]
        hessians = trust[: len(hessians), None, None] * hessians + 2 * (weights.T[:, None, :] * steps.T) @ steps
        hessians += 2 * ((weights.T @ self._squares)[:, None, :] * self._variables.T) @ self._variables
        gradients = (slopes[:, :count] - trust * slopes[:, count:]).T
        amplitude = np.linalg.norm(residuals, axis=0) / np.sqrt(max(spare, 1)) + 1e-300
        volume = np.log(self._factor.diagonal()).sum() + np.log(precision_factor.diagonal()).sum()
        misfits = spare * np.log(np.array([np.linalg.norm(amplitude) + 1e-300]) if as_one else amplitude) + volume
        return Fit(Quadratics(values, gradients, hessians), misfits, amplitude * np.sqrt(self.noise))

    def roughness(self, changes: Matrix, hessians: Matrix) -> Vector:
        """What a fit leaves of each column of changes. There may be several for each Hessian, on a first axis."""
        white = self._whiten(np.concatenate([bends(self.steps, hessians, changes.shape[2]), *changes], axis=1))
        white -= self._white @ lapack.dpotrs(cholesky(self._precision), self._white.T @ white, lower=True)[0]
        white = white.reshape(len(white), 1 + len(changes), -1)
        expected, observed = white[:, :1], white[:, 1:]
        trust = ((observed * expected).sum(0) / ((expected * expected).sum(0) + 1e-300)).clip(0, 1)
        return np.asarray(np.linalg.norm(observed - trust * expected, axis=0))

    def _whiten(self, columns: Matrix) -> Matrix:
        white: Matrix = lapack.dtrtrs(self._factor, columns, lower=True)[0]
        return white
