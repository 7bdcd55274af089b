"""What a run has tried of each variable."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dfopt.core.arrays import Mask
from dfopt.evaluators.run.digest import AGAIN, Digest
from dfopt.evaluators.store.entries import Evaluation


class Coverage:
    """Only a move of one variable alone shows whether it matters, so each point is held against a few others."""

    def __init__(self, digest: Digest) -> None:
        problem = digest.problem
        self._variables, self._inactive = problem.variables, digest.inactive
        self._untried = {
            position: set(range(len(variable.choices)))
            for position, (name, variable) in enumerate(problem.variables.items())
            if variable.choices is not None and variable.range[0] < variable.range[1] and name not in self._inactive
        }
        self._matters = np.zeros(len(problem.variables), dtype=bool)
        #: The longest move of each variable alone that changed no output.
        self._idle_moves = np.zeros(len(problem.variables))
        self._first: Evaluation | None = None
        self._worked: list[Evaluation] = []
        self._varies, self._has_runs = False, problem.runs is not None
        milestones, best = {milestone.row: milestone for milestone in digest.milestones}, None
        for evaluation in digest.evaluations if problem.runs else ():
            self._try(evaluation)
        for row, evaluation in zip(digest.design_rows, digest.designs, strict=True):
            if not evaluation.is_partial and evaluation.origin not in AGAIN:
                self._add(evaluation, best)
            best = milestones[row].observation if row in milestones else best

    def _try(self, evaluation: Evaluation) -> None:
        for position, untried in self._untried.items():
            untried.discard(int(evaluation.x[position]))

    def _add(self, evaluation: Evaluation, best: Evaluation | None) -> None:
        """`best` is the best point before this one."""
        self._try(evaluation)
        if evaluation.outcome.failure:
            return
        self._first = first = self._first or evaluation
        self._worked.append(evaluation)
        self._varies |= evaluation.outcome.values != first.outcome.values
        for other in (first,) if best is None or best is first else (first, best):
            moved = np.flatnonzero(evaluation.x != other.x)
            if evaluation.outcome.values != other.outcome.values:
                # If only variables that seemed idle have moved, then they matter together.
                if len(moved) == 1 or self._is_idle[moved].all():
                    self._matters[moved] = True
            elif len(moved) == 1:
                length = np.abs(evaluation.x[moved] - other.x[moved])
                self._idle_moves[moved] = np.maximum(self._idle_moves[moved], length)

    @property
    def is_flat(self) -> bool:
        """Whether many points have all given the same outputs."""
        return len(self._worked) > len(self._variables) + 1 and not self._varies

    @property
    def idle(self) -> dict[str, float]:
        """The variables that never changed an output, each with its longest move."""
        if self._has_runs:  # the few complete designs cannot show that
            return {}
        names, unfelt = list(self._variables), self._never_felt(np.flatnonzero(self._is_idle).tolist())
        return {names[at]: float(self._idle_moves[at]) for at in unfelt if names[at] not in self._inactive}

    def _never_felt(self, suspects: list[int]) -> Iterator[int]:
        """Those for which no two points that differ in that variable alone have different outputs."""
        if not suspects:
            return
        bits = np.array([each.x for each in self._worked]).view(np.uint64)
        weights = np.random.default_rng(0).integers(2**63, size=bits.shape[1], dtype=np.uint64) * 2 + 1
        terms = (bits ^ (bits >> 32)) * weights
        sums, outputs = terms.sum(axis=1), np.array([hash(repr(each.outcome.values)) for each in self._worked])
        for at in suspects:
            order = np.argsort(others := sums - terms[:, at])  # a checksum of the other variables
            if not ((np.diff(others[order]) == 0) & (np.diff(outputs[order]) != 0)).any():
                yield at

    @property
    def untried(self) -> list[tuple[str, object]]:
        """Each choice that no evaluation had, after its variable's name."""
        variables = list(self._variables.items())
        return [
            (variables[position][0], variables[position][1].value(choice))
            for position, choices in self._untried.items()
            for choice in sorted(choices)
        ]

    @property
    def _is_idle(self) -> Mask:
        return (self._idle_moves > 0) & ~self._matters
