"""The ask-and-tell optimizer: a pure function of its seed and of the sequence of asks and tells."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.engine.algorithms import make_algorithm
from dfopt.core.engine.cutting import BEYOND, cutoff
from dfopt.core.engine.divergence import Divergence
from dfopt.core.engine.repeating import Repeating
from dfopt.core.engine.starting import Start
from dfopt.core.evidence import CONFIRMATION, FAILED, REPEAT, Best, Goal, Observation, Score
from dfopt.core.evidence.history import History, Record
from dfopt.core.evidence.terms import envelopes_of
from dfopt.core.methods.protocol import Context, Proposal, Surrogate
from dfopt.core.problem import Outputs, Problem
from dfopt.core.problem.cost import CostOracle
from dfopt.core.problem.outcome import Outcome, Request
from dfopt.core.problem.outputs import violation
from dfopt.core.problem.runs import Constants
from dfopt.core.problem.variable import refuse_too_many_values
from dfopt.core.registry import load
from dfopt.core.settings import Settings
from dfopt.core.space import Space

#: So many proposals in a row that are ruled out end the run.
MAX_RULED_OUT = 3000
#: What stands for an output of a point that was ruled out.
WITHHELD = 1e20


class Engine:
    """Proposes points and takes their outcomes in any order, with others pending. No point is proposed twice,
    but under `stochastic`.

    It knows nothing of the budget beyond whether there is one, so raising a limit continues the same sequence.
    """

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        width: int = 1,
        surrogate: Surrogate | None = None,
        is_sampled: bool = False,
    ) -> None:
        for key in ("max_poll_points", "population", "direction_count", "surrogate_evaluations"):
            refuse_too_many_values(key, getattr(settings, key), len(problem.variables))
        self.problem = problem
        space = Space(problem)
        rng = np.random.default_rng(settings.seed)
        history = History(space.dimension, settings.stochastic, problem.front_objectives)
        cost = CostOracle(settings.cost, problem) if settings.cost else None
        self.goal: Goal[Observation] = Goal(problem, settings.stochastic, admits=lambda x: True)
        self.context = Context(space, settings, history, rng, self.goal, width, surrogate, cost, is_sampled=is_sampled)
        self._start: Start | None = Start(self.context, problem.starts)
        self._algorithm = make_algorithm(self.context, problem)
        self._noisy: Repeating | None = None
        if settings.stochastic:
            name = "noisy_front:NoisyFront" if problem.front_objectives else "noisy:Noisy"
            self._algorithm = self._noisy = load(__package__, name)(self.context, self._algorithm)
        #: The key of each pending point, by its number.
        self._keys: dict[int, bytes] = {}
        self._divergence = Divergence(self.context)
        self._ended: str | None = None
        self._has_ruled_out = False
        self.trials = 0
        #: Under `stochastic`, until the next draw.
        self._belief: dict[str, Any] = {}

    @property
    def belief(self) -> dict[str, Any]:
        """As it is journalled. Empty unless the blackbox is stochastic."""
        if self._noisy is not None and not self._belief and self.context.history.best is not None:
            with np.errstate(all="ignore"):
                self._belief = self._noisy.belief
        return self._belief

    @property
    def best(self) -> Best[Observation] | None:
        self.goal.believe(self.belief)
        return self.goal.best

    @property
    def is_sure_of_target(self) -> bool:
        """Whether it is no luck if the best point seems to have reached the target."""
        return self._noisy is None or self._noisy.has_reached_target

    @property
    def cutoff(self) -> float | None:
        """The objective beyond which a run is of no use, if that can be said."""
        limit = None if self._noisy is not None else cutoff(self.context.history)
        return limit and (-limit if self.problem.maximize else limit)

    def wind_up(self, left: float, budget: int) -> None:
        """Hear how much of the budget is left. Under `stochastic`, the last of it estimates the answer."""
        if self._noisy is not None and not self._noisy.is_confirming and left <= self._noisy.confirmations(budget):
            with np.errstate(all="ignore"):
                self._noisy.confirm(math.inf)
            self._belief = {}

    @property
    def stop_reason(self) -> str | None:
        """Why there is nothing more to propose, once an `ask` has found so."""
        return self._ended

    def ask(self) -> Request | None:
        """The next point; or None if the run has ended or a pending point must be told first."""
        context = self.context
        for _ in range(MAX_RULED_OUT):
            if self._ended or (proposal := self._propose()) is None:
                return None
            if (c := self.problem.ruled_out(proposal.x)) is None:
                return self._issue(proposal)
            self._rule_out(proposal, c)
        self._ended = None if context.pending else "converged" if self.best else "ruled_out"
        return None

    def lacking(self, x: Vector, is_wanted_whole: bool) -> list[Constants]:
        """The runs that a design has yet to have. Here it has only one, with no constants."""
        return [] if x.tobytes() in self.context.history or x.tobytes() in self.context.pending else [{}]

    def expect(self, x: Vector, origin: str = "told", constants: Constants | None = None) -> Request:
        """Count as pending a point that was not asked for in this sequence."""
        proposal = self._located(x, origin)
        is_new = self.context.is_new(proposal)
        return self._issue(proposal if is_new else proposal._replace(key=self.context.spare_key(proposal.key)))

    def _issue(self, proposal: Proposal) -> Request:
        self.trials += 1
        self.context.pending[proposal.key], self._keys[self.trials] = proposal, proposal.key
        return Request(self.trials, proposal.x, proposal.origin)

    def _rule_out(self, proposal: Proposal, c: Vector) -> None:
        """As from a simulator that checks its input first, and withholds the other outputs. `c` is NaN for those."""
        context, history, self._has_ruled_out = self.context, self.context.history, True
        if proposal.x.tobytes() in history:  # it may be a repeat, under noise
            return
        with np.errstate(all="ignore"):
            if context.settings.stochastic:  # the model of the means takes no such values
                record = history.add(proposal.key, proposal.z)
            else:
                known, excess = np.nan_to_num(c, nan=WITHHELD), violation(np.nan_to_num(c[context.outputs.extreme]))
                record = history.add(proposal.key, proposal.z, Score(excess, WITHHELD, WITHHELD), known)
            if context.space.dimension:
                self._algorithm.observe(record)

    def _propose(self) -> Proposal | None:
        context = self.context
        context.width = max(context.width, len(context.pending) + 1)  # workers may join in mid-run
        with np.errstate(all="ignore"):
            start = None if self._noisy is not None and self._noisy.is_confirming else self._start
            proposal = None if start is None or start.finished else start.propose()
            if proposal is not None or (start is not None and not start.finished):
                reason = "all_failed"
            elif context.space.dimension == 0 and self._noisy is not None:
                self._noisy.confirm()
                proposal, reason = self._noisy.propose(), "all_fixed"
            elif context.space.dimension == 0:
                reason = "all_fixed"
            elif self._divergence.is_unbounded:
                reason = "unbounded"
            else:
                self._start = None
                proposal, reason = self._algorithm.propose(), "converged"
        if proposal is None:
            is_barred = self._has_ruled_out and not self.goal.observations
            self._ended = None if context.pending else "ruled_out" if is_barred else reason
        return proposal

    def screen(self, outcome: Outcome) -> Outcome:
        """The outcome as the optimizer will count it: a failure if its numbers are unfit."""
        outputs, expected = self._outputs_for(outcome), self.context.history.residual_count
        if not outputs.residuals and outcome.curves is not None and expected not in (0, len(outcome.curves)):
            return Outcome((), "wrong output count", f"expected {expected} residuals, got {len(outcome.curves)}")
        return outputs.screen(outcome)

    def tell(self, trial: Request, outcome: Outcome, x: Vector | None = None) -> None:
        """`x` is the point that was run, if it is not the one that was asked for."""
        asked = self.context.pending.pop(self._keys.pop(trial.number))
        self._record(asked, outcome, asked.x if x is None else x)

    def absorb(
        self, x: Vector, outcome: Outcome, instead_of: Vector | None = None, constants: Constants | None = None
    ) -> None:
        """Take an evaluation that was not asked for. One outside the space is passed over, as is an exact repeat."""
        context, key = self.context, x.tobytes()
        if not context.space.admits(x) or (outcome.is_cut and not self._has_lost(outcome)):
            return
        if self._noisy is not None or (context.history.row_of(key) is None and key not in context.pending):
            self._record(self._located(x, REPEAT), outcome, x)
        if instead_of is not None:
            context.history.stand_ins[instead_of.tobytes()] = key

    def _located(self, x: Vector, origin: str) -> Proposal:
        best = self.context.history.best
        return Proposal(self.context.space.encode(x, best and best.z), x, x.tobytes(), origin)

    def _outputs_for(self, outcome: Outcome) -> Outputs:
        return self.goal.outputs or self.problem.outputs_for(len(outcome.values))

    def _record(self, asked: Proposal, outcome: Outcome, x: Vector) -> None:
        context, history, key = self.context, self.context.history, x.tobytes()
        observation, z, ticket = Observation(x, self._outputs_for(outcome).screen(outcome)), asked.z, asked.ticket
        if key != asked.x.tobytes():
            history.stand_ins[asked.x.tobytes()], z = key, context.space.encode(x, z)
        self._belief, row, before = {}, history.row_of(key), history.best
        with np.errstate(all="ignore"):
            if row is None or self._noisy is not None:
                self._weigh(observation)
            if row is not None and self._noisy is not None and asked.origin in (REPEAT, CONFIRMATION):
                self._noisy.count_draw()
                return
            record = self._enter(observation, z, ticket) if row is None else history[row]._replace(instead_of=ticket)
            if history.best is not before:
                self._divergence.follow_best()
            if context.space.dimension:
                self._algorithm.observe(record)
            elif self._noisy is not None:
                self._noisy.count_draw()

    def _weigh(self, observation: Observation) -> None:
        """Tell the goal. Under `keep_away`, a failure or a jump may come to light that is too near earlier points."""
        goal, history, exclusion = self.goal, self.context.history, self.goal.exclusion
        revealed = exclusion and exclusion.revealed
        goal.add(observation)
        if exclusion and exclusion.revealed != revealed and history.best is not None:
            rows = np.array([history.row_of(d.first.x.tobytes()) for d in goal.evidence.designs[:-1]], dtype=np.intp)
            history.revise_last_constraint(rows, exclusion.nearness[:-1], self.context.outputs.extreme)

    def _has_lost(self, cut: Outcome) -> bool:
        """Whether its bounds show that, as the problem now stands."""
        if self._noisy is not None or (best := self.context.history.best) is None or not best.feasible:
            return False
        f, c = self.context.outputs.standard_form(cut.values)
        return f > best.f or bool((c > 0).any())

    def _beyond(self, cut: Outcome) -> tuple[Score, Vector]:
        """What the models are told: values somewhat worse than its bounds, and the rest as withheld."""
        best, (f, c) = self.context.best, self.context.outputs.standard_form(cut.values)
        f, c = best.f + BEYOND * (f - best.f) if f > best.f else WITHHELD, np.where(c > 0, BEYOND * c, WITHHELD)
        return Score(0.0, violation(c), f), c

    def _enter(self, observation: Observation, z: Vector, ticket: bytes) -> Record:
        history, key, outcome = self.context.history, observation.x.tobytes(), observation.outcome
        if outcome.is_cut and self._has_lost(outcome):
            return history.add(key, z, *self._beyond(outcome), instead_of=ticket)
        if (score := self.goal.score(observation)) is FAILED:
            return history.add(key, z, instead_of=ticket)
        outputs, c = self.context.outputs, self.goal.standard_form(observation)[1]
        objectives = outputs.minimized(outcome.values) if outputs.has_front else None
        if envelopes := envelopes_of(outputs, outcome):
            history.envelopes[len(history)], c = envelopes, c.copy()
            for function in envelopes.keys() - {0}:  # between two limits, the worst case is on one side only
                c[function - 1] = envelopes[function].at(envelopes[function].parts.kept).max()
        return history.add(key, z, score, c, objectives, outputs.residuals_of(outcome), ticket)
