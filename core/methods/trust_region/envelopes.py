"""Models a greatest of many through its terms, which are smooth where it is not (Larson and Menickelly, 2024)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dfopt.core.arrays import Indices, Matrix, Vector
from dfopt.core.methods.trust_region.sample_set import TermSamples
from dfopt.core.methods.trust_region.taylor import NOISE_HANDICAP, NOISES, Design
from dfopt.core.models.quadratic import Quadratics

#: The bound on the objective's terms is one more variable, in units so large that it takes little room in the ball.
BOUND_UNIT = 10.0

Solver = Callable[[Quadratics, int], tuple[Vector, Vector]]


@dataclass(frozen=True)
class Envelope:
    terms: Quadratics
    #: The function that each term belongs to.
    owners: Indices

    def blended(self, models: Quadratics, step: Vector, weights: Vector | None = None) -> Quadratics:
        """The models, with one quadratic for each owner that has its value at the center and at this step.

        It is the mean of its terms by their multipliers, or else the term that is greatest there.
        """
        gradient, hessian = models.gradient.copy(), models.hessian.copy()
        for owner in np.unique(self.owners).tolist():
            terms = self.terms.select(self.owners == owner)
            there = terms.at(step)
            shares = np.zeros(len(there)) if weights is None else weights[self.owners == owner]
            shares = shares / shares.sum() if shares.any() else np.eye(1, len(there), int(there.argmax()))[0]
            gradient[owner], hessian[owner] = shares @ terms.gradient, np.tensordot(shares, terms.hessian, 1)
            missed = there.max() - terms.value.max() - (gradient[owner] + hessian[owner] @ step / 2) @ step
            gradient[owner] += missed * step / max(float(step @ step), 1e-300)
        return Quadratics(models.value, gradient, hessian)

    def solve(self, models: Quadratics, length: float, solver: Solver) -> tuple[Vector, Vector, Vector]:
        """A step, and the multipliers of the constraints and of the terms. Each term shares its owner's margin."""
        others = np.setdiff1d(np.arange(len(models.value)), self.owners[self.owners > 0])
        greatest, least = np.full((2, len(models.value)), -np.inf)
        reach = self.terms.reach * max(length, length**2)
        np.maximum.at(greatest, self.owners, self.terms.value)
        np.maximum.at(least, self.owners, self.terms.value - reach)
        may_bind = self.terms.value + reach >= least[self.owners]
        terms, owners = self.terms.select(may_bind), self.owners[may_bind]
        values = terms.value - greatest[owners] + np.where(owners > 0, models.value[owners], 0)
        stacked = Quadratics(
            np.append(models.value[others], values),
            np.concatenate([models.gradient[others], terms.gradient]),
            np.concatenate([models.hessian[others], terms.hessian]),
        )
        if has_bound := int((owners == 0).any()):
            unit = BOUND_UNIT * float(reach[may_bind][owners == 0].max()) / length
            slopes = unit * np.concatenate([others == 0, -1.0 * (owners == 0)])
            hessian = np.pad(stacked.hessian, ((0, 0), (0, 1), (0, 1)))
            stacked = Quadratics(stacked.value, np.column_stack([stacked.gradient, slopes]), hessian)
            stacked.gradient[0, :-1], stacked.hessian[0] = 0, 0
        step, found = solver(stacked, has_bound)
        weights = np.zeros(len(self.owners))
        weights[may_bind] = found[len(others) - 1 :]
        multipliers = np.bincount(np.append(others[1:], owners), found, len(models.value))[1:].astype(float)
        return step[: len(step) - has_bound], multipliers, weights


class EnvelopeModeller:
    def __init__(self) -> None:
        #: For a radius of 1, and the name of the term that each is of.
        self._hessians: Matrix = np.empty((0, 0, 0))
        self._names: dict[tuple[int, int], int] = {}
        self._noise = 0.0

    def rebase(self, change: Matrix) -> None:
        if self._names:
            self._hessians = change.T @ self._hessians @ change

    def fit(
        self, found: TermSamples, variables: Matrix, radius: float, reconsiders_noise: bool
    ) -> tuple[Envelope, Design, Vector]:
        """The model, the design that it rests on, and the noise in each term."""
        samples, (count, dimension) = found.samples, found.samples.steps.shape
        names = list(zip(samples.functions.tolist(), found.positions.tolist(), strict=True))
        old = np.zeros((len(names), dimension, dimension))
        for at, name in enumerate(names):
            if name in self._names:
                old[at] = self._hessians[self._names[name]] * radius**2
        changes = samples.values - found.center
        remoteness = samples.remoteness(np.abs(changes / (np.abs(changes[:1]).max() + 1e-300)).max(axis=1))
        fits = []
        for noise in NOISES if reconsiders_noise and count > 2 * dimension else (self._noise,):
            fit = (design := Design(samples.steps, remoteness, noise, variables)).fit(found.center, changes, old)
            misfit = float(np.nan_to_num(fit.misfits).mean()) + NOISE_HANDICAP * (noise > self._noise)
            fits.append((misfit, noise, design, fit))
        _, self._noise, design, fit = min(fits, key=lambda each: each[:2])
        terms = Quadratics(*(np.nan_to_num(part, posinf=0, neginf=0) for part in vars(fit.quadratics).values()))
        self._hessians, self._names = terms.hessian / radius**2, {name: at for at, name in enumerate(names)}
        return Envelope(terms, samples.functions), design, fit.noise_levels
