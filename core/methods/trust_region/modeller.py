"""Keeps a trust region's models from one step to the next."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dfopt.core.arrays import HUGE, Indices, Matrix, Vector
from dfopt.core.evidence.history import Record
from dfopt.core.methods.trust_region.envelopes import Envelope, EnvelopeModeller
from dfopt.core.methods.trust_region.residuals import ResidualModeller, SumOfSquares
from dfopt.core.methods.trust_region.sample_set import MAX_CURVATURES, SampleSet
from dfopt.core.methods.trust_region.taylor import CONSTRAINT_HANDICAP, NOISE_HANDICAP, Design
from dfopt.core.methods.trust_region.warp import Warp
from dfopt.core.models.censored import fit_censored
from dfopt.core.models.quadratic import Quadratics

#: A constraint's change is cut to this many times what would make its point an outlier.
CAPPED_EXCESS = 100.0
MIN_NOISE, MAX_NOISE = 1e-4, 10.0


@dataclass(frozen=True)
class LocalFit:
    """What is known around the center, in the ellipsoid's coordinates."""

    samples: SampleSet
    design: Design
    models: Quadratics
    #: The estimated standard deviation of each function's noise.
    noise_levels: Vector
    warp: Warp
    #: Models of the objective's terms, where it is a sum of squares.
    squares: SumOfSquares | None
    #: Models of the terms of each function that is their greatest.
    envelope: Envelope | None


class Modeller:
    def __init__(self, functions: int, dimension: int, is_stochastic: bool) -> None:
        self._is_stochastic = is_stochastic
        curved = functions if functions * dimension**2 <= MAX_CURVATURES else 1
        #: For a radius of 1.
        self._hessians: Matrix = np.zeros((curved, dimension, dimension))
        self._noise: Vector = np.zeros(functions)
        self._tries_less_noise = False
        self._warp = Warp(np.full(functions, np.inf), np.zeros(functions))
        self._fits = 0
        self._squares, self._envelope = ResidualModeller(), EnvelopeModeller()

    def rebase(self, change: Matrix) -> None:
        """Follow a change of the ellipsoid's coordinates."""
        self._hessians = change.T @ self._hessians @ change
        self._squares.rebase(change)
        self._envelope.rebase(change)

    def fit(self, found: SampleSet, center: Record, radius: float, reconsiders_noise: bool) -> LocalFit:
        values = np.append(center.f, np.where(found.switches, -1, center.c.clip(-HUGE, HUGE)))
        self._fits += 1
        warp = self._follow_scales(found, values, radius, reconsiders_noise or self._fits == 1)
        raw, values, old = values, warp(values), self._hessians * radius**2
        gradients, hessians, noise_levels = (
            np.zeros((len(values), old.shape[1])),
            np.zeros_like(old),
            np.zeros(len(values)),
        )
        misfits, designs = np.full(len(values), np.inf), []

        def adopt(functions: Indices, models: Quadratics) -> None:
            is_sound = np.isfinite(models.reach)
            gradients[functions[is_sound]] = models.gradient[is_sound]
            is_curved = is_sound & (functions < len(hessians))
            hessians[functions[is_curved]] = models.select(is_curved).hessian

        usual = self._noise.copy()
        candidates = [usual, self._other_noise()] if reconsiders_noise else [usual]
        for group in found.groups:
            functions, steps = group.functions, group.steps
            rows = np.tile(raw, (len(steps), 1))
            rows[:, functions] = group.values
            changes = (warp(rows) - values)[:, functions]
            # All functions share one set of weights, so the objective's outliers are moved away and the others' capped.
            remoteness = group.squares if functions[0] else group.remoteness(changes[:, 0])
            changes /= np.where(functions > 0, np.maximum(group.excess(changes) / CAPPED_EXCESS, 1), 1)
            for noises in candidates[: 1 + (len(steps) > 2 * steps.shape[1])]:
                for noise in np.unique(noises[functions]).tolist():
                    columns = noises[functions] == noise
                    some, design = functions[columns], Design(steps, remoteness, noise, found.variables)
                    fit = design.fit(values[some], changes[:, columns], old[some[some < len(old)]])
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
        models, envelope = Quadratics(values, gradients, hessians), None
        if found.terms is not None:
            envelope, design, levels = self._envelope.fit(found.terms, found.variables, radius, reconsiders_noise)
            noise_levels[envelope.owners[::-1]] = levels[::-1]  # that of each function's greatest term
            models = envelope.blended(models, np.zeros(old.shape[1]))
        return LocalFit(found, design, models, noise_levels, warp, squares, envelope)

    def _follow_scales(self, found: SampleSet, center: Vector, radius: float, reconsiders: bool) -> Warp:
        """Move the warp to the center, and choose its poles again if asked to or if a value has passed one."""
        self._hessians *= self._warp.growth(center)[: len(self._hessians), None, None]
        warp, poles = Warp(self._warp.poles, center), np.full(len(center), np.inf)
        for group in found.groups:
            at = group.functions
            if len(group.steps) < group.steps.shape[1] + 2:
                continue
            poles[at] = warp.poles[at]
            if reconsiders or not warp.is_clear_of(group):
                design = Design(group.steps, group.squares, float(self._noise[at[0]]), found.variables)
                poles[at] = warp.likeliest_poles(
                    group, design, radius**2 * self._hessians[at[at < len(self._hessians)]]
                )
            if group.residuals is not None or self._is_stochastic:  # a logarithm would make much of a lucky draw
                poles[0] = np.inf
        if found.terms is not None:
            poles[found.terms.samples.functions] = np.inf
        self._warp = Warp(poles, center)
        return self._warp

    def _other_noise(self) -> Vector:
        """Ten times more and ten times less, by turns."""
        self._tries_less_noise = not self._tries_less_noise
        less = np.where(self._noise > 2 * MIN_NOISE, self._noise / 10, 0)
        return np.where(self._tries_less_noise & (self._noise > 0), less, (10 * self._noise).clip(MIN_NOISE, MAX_NOISE))
