"""Holds each output to the way in which the first good evaluation gave it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from dfopt.core.problem.outcome import Outcome
from dfopt.evaluators.blackboxes import Answer
from dfopt.evaluators.log import Warn
from dfopt.evaluators.text.reading import Way
from dfopt.evaluators.text.shapes import without_numbers

MOVED, MISSING = "output moved", "output not printed"
MAX_WARNINGS = 20
FOR_GOOD = "If the simulator now prints like that on purpose, run again with --same-results."


class Holding:
    """An evaluation that shows less than the first one fails. Any other change is told once, and is accepted."""

    def __init__(self, saved: Mapping[str, Any], warn: Warn) -> None:
        self._held = {name: Way(**keys) for name, keys in saved.items()}
        self._warn = warn
        self._told: set[tuple[str, str]] = set()

    def checked(self, answer: Answer) -> tuple[Answer, dict[str, Any]]:
        """The answer or a failure in its place; and all that is held, as plain data, if that has changed."""
        if answer.outcome.failure:
            return answer, {}
        for name, way in answer.ways.items():
            if failure := _shortfall(name, self._held.get(name, way), way):
                message = f"evaluation {answer.trial.number} counts as failed, as will any like it: {failure.detail}."
                self._tell(name, str(failure.failure), f"{message} {FOR_GOOD}")
                return replace(answer, outcome=failure), {}
        before = dict(self._held)
        for name, way in answer.ways.items():
            self._compare(name, way, answer.trial.number)
        for remark in answer.remarks:
            self._tell("", without_numbers(remark), remark)
        return answer, {} if self._held == before else {name: way._asdict() for name, way in self._held.items()}

    def _compare(self, name: str, way: Way, number: int) -> None:
        held = self._held.setdefault(name, way)
        check = "Compare the two with `dfopt eval`."
        if _has_moved(held, way):
            change = f"{name} came from {held.where} at first, and from {way.where} in evaluation {number}."
            self._tell(name, "where", f"{change} {check}")
        elif odd := sorted(set(way.steps) ^ set(held.steps)):
            when = (
                f"in evaluation {number}, and not before"
                if odd[0] in way.steps
                else f"before, and not in evaluation {number}"
            )
            self._tell(name, "steps", f"step {odd[0]} printed {name} {when}. {check}")
            if set(way.steps) > set(held.steps):
                self._held[name] = way
        elif way.values and held.values and way.values != held.values:
            change = (
                f"{name} was taken from {held.values:,} values at first, and {way.values:,} in evaluation {number}."
            )
            self._tell(name, "values", f"{change} If each is a case that must be there, have `fail_if` catch its loss.")

    def _tell(self, name: str, topic: str, message: str) -> None:
        is_grave = topic in (MOVED, MISSING)
        if (name, topic) not in self._told and len(self._told) < MAX_WARNINGS * (1 + is_grave):
            self._told.add((name, topic))
            self._warn(message)


def _has_moved(held: Way, way: Way) -> bool:
    return bool(held.where and way.where) and way.where != held.where


def _shortfall(name: str, held: Way, way: Way) -> Outcome | None:
    if set(way.steps) < set(held.steps) and (silent := min(set(held.needed_steps) - set(way.steps), default=0)):
        return Outcome(failure=MISSING, detail=f"step {silent} printed {name} before, and now does not")
    if _has_moved(held, way) and way.is_weak:
        return Outcome(failure=MOVED, detail=f"{name} came from {held.where}, and would now come from {way.where}")
    return None
