"""Solves with matrices that are positive semidefinite, adding to their diagonals as little as it takes."""

from __future__ import annotations

import numpy as np

from dfopt.core.arrays import Matrix


def cholesky(matrix: Matrix) -> Matrix:
    """The lower factor."""
    from scipy.linalg import lapack  # slow to import, and a direct search needs none

    for ridge in (0, 1e-12, 1e-9, 1e-6, 1e-3):
        factor, failed = lapack.dpotrf(matrix + np.diag(ridge * matrix.diagonal()) if ridge else matrix, lower=True)
        if not failed:
            return np.asarray(factor)
    return np.diag(np.sqrt(matrix.diagonal()))


def solve_positive(matrix: Matrix, right: Matrix) -> Matrix:
    from scipy.linalg import lapack

    scale = 1 / np.sqrt(np.maximum(matrix.diagonal(), 1e-300))
    balanced = matrix * scale * scale[:, None] + 1e-14 * np.eye(len(scale))
    result: Matrix = lapack.dpotrs(cholesky(balanced), right * scale[:, None], lower=True)[0] * scale[:, None]
    return result
