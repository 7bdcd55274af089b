"""Runs a method on a blackbox with random noise, and decides when to repeat a point and when to move on."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import stdtrit

from dfopt.core.arrays import Vector
from dfopt.core.engine.repeating import LEAST_CONFIRMATIONS, Repeating
from dfopt.core.evidence import CONFIRMATION, REPEAT
from dfopt.core.evidence.means import mean_outcome, standard_draws, statement
from dfopt.core.methods.noise.belief import CONSTRAINT_MARGIN, MAX_SITES, Belief, Estimate
from dfopt.core.methods.protocol import Algorithm, Context, Proposal, Record

ORIGIN = "noise model"
#: The chance that a normal draw is less than two standard deviations above its mean.
TWO_SIGMAS = 0.97725
#: A target is reached once at least so many fresh draws show it, with this confidence.
LEAST_TARGET_DRAWS, SURE = 4, 0.999
MAX_MODEL_DIMENSION = 100
ATTEMPTS = 5
#: A window of 2n + 4 evaluations that gains less than this many times the noise hands over to the model of the means.
HANDOVER_GAIN = 3.0
#: A point this many times the noise below the one believed best hands back.
BREAKTHROUGH_GAIN = 8.0
#: Of so many evaluations, one goes to the other methods, one to the model's minimizer, and one to a repeat.
METHOD_PERIOD, MINIMIZER_PERIOD, REPEAT_PERIOD = 12, 6, 15
#: In telling their spread, the model's noise counts as this many more of them.
BORROWED_DRAWS = 20
#: With no budget, the run ends after this many times n + 1 evaluations that gain less than half the noise.
NOISY_PATIENCE = 50


class Noisy(Repeating):
    """The method runs as usual while it gains more than the noise, which a repeat of its best point shows.

    From then on a model of the means ranks the points. Under `auto`, or once the method has converged, it also
    chooses most of them.
    """

    confirming_share = 0.05

    def __init__(self, context: Context, method: Algorithm) -> None:
        super().__init__(context, method)
        self._window = 2 * context.space.dimension + 4 + context.width - 1
        self._belief: Belief | None = None
        #: The best record at the last check of the noise, and the draws by then.
        self._checked: tuple[Record | None, int] = None, 0
        self._gain: Vector = np.full(1, np.inf)
        self._fitted = 0
        #: The estimate that nothing has clearly beaten since, and the draws by then.
        self._standing: tuple[Vector | None, int] = None, 0
        #: The row that is being confirmed, and how many draws it had before.
        self._confirming: tuple[int, int] | None = None
        #: The row that seems to have reached the target, and for each that ever has, how many draws it had then.
        self._claimant: int | None = None
        self._claims: dict[int, int] = {}

    @property
    def belief(self) -> dict[str, Any]:
        row, means, error = self._estimate()
        residuals, errors = (self._belief and self._belief.fit_at(row)) or (None, None)
        stated = statement(self._context.outputs, self._context.design(row), means, error, residuals)
        return stated | ({"errors": errors._asdict()} if errors else {})

    def _estimate(self) -> Estimate:
        """Of the point that is believed best. Its standard error is NaN until some point has been repeated."""
        context, belief = self._context, self._belief
        row = self._confirming[0] if self._confirming else belief.best.row if belief else context.best.row
        draws = standard_draws(context.outputs, context.design(row).draws)
        noise = context.noise(4)[0] if context.goal.evidence.repeats else math.nan
        means = standard_draws(context.outputs, [mean_outcome(context.outputs, context.design(row).draws)])[0]
        own = Estimate(row, means, noise / math.sqrt(len(draws)))
        estimate = (belief and belief.estimate(row)) or own
        fresh = draws[self._confirming[1] if self._confirming else len(draws) :, 0]
        if len(fresh) < 3 or row in context.history.residuals:  # the mean of a sum of squares counts the noise too
            return estimate
        # Few draws tell their own spread poorly: under skewed noise, lucky ones also lie close together.
        variance, freedom = float(np.var(fresh, ddof=1)), len(fresh) - 1
        if belief and context.noise()[0]:
            pooled = (freedom * variance + BORROWED_DRAWS * belief.objective_noise**2) / (freedom + BORROWED_DRAWS)
            variance, freedom = max(variance, pooled), freedom + BORROWED_DRAWS
        error = math.sqrt(variance / len(fresh)) * float(stdtrit(freedom, TWO_SIGMAS)) / 2
        return Estimate(row, np.append(fresh[0] + np.mean(np.subtract(fresh, fresh[0])), estimate.values[1:]), error)

    def confirm(self, draws: float = 2 * LEAST_CONFIRMATIONS) -> None:
        context = self._context
        super().confirm(draws)
        if self.is_confirming and self._confirming is None:
            if self._belief is not None or (len(context.history) > self._window and self._is_noisy):
                self._update(is_due=True)
            row = self._estimate().row
            self._confirming = row, len(context.design(row).draws)

    def _search(self) -> Proposal | None:
        if self._claimant is not None:
            return self._context.again(self._claimant, REPEAT)
        is_own_turn = self._samples and self._turn % METHOD_PERIOD != 0
        if not is_own_turn and (proposal := self._method.propose()):
            return proposal
        if self._method.finished and self._belief is None and self._is_noisy:
            self._update()
        return self._sample() if self._samples and not self._is_settled else None

    def _confirmation(self) -> Proposal:
        assert self._confirming is not None
        return self._context.again(self._confirming[0], CONFIRMATION)

    @property
    def _is_over(self) -> bool:
        return self._samples or self._method.finished

    def observe(self, record: Record) -> None:
        self._method.observe(record)
        belief = self._belief
        is_far_better = belief is not None and record.f < belief.best.values[0] - BREAKTHROUGH_GAIN * belief.noise
        is_sure = is_far_better and (record.c + CONSTRAINT_MARGIN * self._context.noise()[1:] <= 0).all()
        if is_sure and self._confirming is None and record is self._context.best:
            self._belief, self._checked = None, (record, self._context.goal.observations)
        self.count_draw()

    def count_draw(self) -> None:
        context, (earlier, then) = self._context, self._checked
        if context.history.best is None:
            return
        if self._belief is not None:
            self._update()
            self._give_up_infeasible()
        elif context.goal.observations - then >= self._window:
            self._repeats_owed = 1
            self._checked, self._gain = (context.best, context.goal.observations), _gain(earlier, context.best)
        elif earlier is not None and self._is_noisy and self._is_noise_limited:
            self._update()
        if context.settings.target is not None:
            self._test_target(-context.settings.target if context.goal.problem.maximize else context.settings.target)

    def _test_target(self, target: float) -> None:
        """The draws that make a point seem to reach it are the lucky ones of many, so only later draws count."""
        context, (row, values, error) = self._context, self._estimate()
        self._claimant = row if values[0] + 2 * error <= target and (values[1:] <= 0).all() else None
        draws = context.design(row).draws
        fresh = [] if self._claimant is None else draws[self._claims.setdefault(row, len(draws)) :]
        self.has_reached_target = False
        if len(fresh) >= LEAST_TARGET_DRAWS:
            mean, *each = standard_draws(context.outputs, [mean_outcome(context.outputs, fresh), *fresh])[:, 0]
            margin = stdtrit(len(each) - 1, SURE) * np.std(each, ddof=1) / math.sqrt(len(each))
            self.has_reached_target = bool(mean + margin <= target)

    @property
    def _is_noisy(self) -> bool:
        return bool(self._context.noise().any()) and self._context.space.dimension > 0

    @property
    def _is_noise_limited(self) -> bool:
        """Whether it has gained little, and comes so close to its best point that the noise matters."""
        history, best, noise = self._context.history, self._context.best, self._context.noise(2)
        rows = np.setdiff1d(np.arange(max(len(history) - 2 * self._window, 0), len(history)), [best.row])
        gaps = np.abs(np.column_stack([history.f[rows] - best.f, history.c[rows] - best.c]))
        is_close = (gaps <= 2 * HANDOVER_GAIN * noise).any(axis=0) & (noise > 0)
        return bool((is_close & (self._gain <= HANDOVER_GAIN * noise)).any())

    @property
    def _samples(self) -> bool:
        settings = self._context.settings
        is_free = settings.algorithm == "auto" or (self._method.finished and settings.has_budget)
        return self._belief is not None and is_free and self._context.space.dimension <= MAX_MODEL_DIMENSION

    @property
    def _is_settled(self) -> bool:
        patience = NOISY_PATIENCE * (self._context.space.dimension + 1)
        return not self._context.settings.has_budget and self._context.goal.observations - self._standing[1] > patience

    def _give_up_infeasible(self) -> None:
        """Fresh draws may show that the point being confirmed breaks a constraint, where another does not."""
        belief = self._belief
        if self._confirming is None or belief is None or (own := belief.estimate(self._confirming[0])) is None:
            return
        if (own.values[1:] > 0).any() and (belief.best.values[1:] <= 0).all():
            self._confirming = belief.best.row, len(self._context.design(belief.best.row).draws)

    def _update(self, is_due: bool = False) -> None:
        context, total = self._context, self._context.goal.observations
        if self._belief is None or self._belief.space is not context.space:
            rows = context.history.working_set()
            spread = float(np.median(np.abs(context.history.f[rows][-self._window :] - context.best.f)))
            noise = float(context.noise(3)[0]) or min(0.03 * spread, 1e100) or 1.0
            self._belief = Belief(context, context.best, noise)
        elif is_due or total - self._fitted >= (1 if self._confirming else max(2, len(self._belief.rows) // 50)):
            self._belief.update()
        else:
            return
        self._fitted, best, standing = total, self._belief.best, self._standing[0]
        if standing is None or best.values[0] < standing[0] - self._belief.noise / 2:
            self._standing = best.values, total

    def _sample(self) -> Proposal:
        """A new point of the cloud; or a repeat, now and then to learn the noise, and once the model is full."""
        context, belief = self._context, self._belief
        assert belief is not None
        if self._turn % MINIMIZER_PERIOD == 1 and (proposal := context.fresh(belief.minimizer(), ORIGIN)):
            return proposal
        for _ in range(ATTEMPTS):
            z = belief.cloud.points[context.rng.integers(len(belief.cloud.points))]
            wants_repeat = self._turn % REPEAT_PERIOD == 2 or (len(belief.rows) >= MAX_SITES and self._turn % 4 != 0)
            if wants_repeat:
                break
            if (proposal := context.locate(z, ORIGIN)) and context.is_new(proposal):
                return proposal
            if proposal and (known := context.history.find(proposal.key)) and not known.failed:
                return context.again(known.row, REPEAT)
        distances = cdist(belief.cloud.coordinates(z[None]), belief.cloud.coordinates(context.history.z[belief.rows]))
        return context.again(int(belief.rows[distances.argmin()]), REPEAT)


def _gain(earlier: Record | None, best: Record) -> Vector:
    """In the objective, and in each constraint that is broken or that the noise may have let it pass."""
    if earlier is None:
        return np.full(1, np.inf)
    objective = earlier.f - best.f if earlier.feasible else np.inf
    return np.append(objective, np.maximum(np.abs(earlier.c - best.c), -best.c))
