"""Corrects the first step of each variable by what the outputs show.

A first step is guessed from the bounds and the start, which people choose carelessly. Points on either side of the
start show whether it is so short that nothing changes, or so long that nothing of the start's value is left.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.evidence.history import Record, differ
from dfopt.core.methods.protocol import Context, Proposal, Proposer

MAX_ROUNDS = 8
#: Changes, as shares of an output's size: below which a step is too short, above which it is too long, and the aim.
MIN_OUTPUT_CHANGE, MAX_OUTPUT_CHANGE, AIMED_CHANGE = 1e-4, 100.0, 0.1
#: A change below this share is lost in rounding, and the step grows by the factor.
ROUNDING_CHANGE, BLIND_GROWTH = 1e-13, 1e4
#: A step this many times the start's size, or 1, is checked against a far shorter one unless the objective is straight.
SUSPECT_STEP = 100.0
#: A function is straight while its second difference is below this share of its first.
MAX_BEND = 0.2
#: A correction by less than this factor is left to the methods.
MIN_CORRECTION = 8.0
#: A first step grows while it changes no output by this many times its noise.
MIN_SIGNAL_TO_NOISE = 2.5


class Response(NamedTuple):
    """What a step to either side does, as shares of the outputs' sizes."""

    #: The greatest change of any output; and that of the objective, or else of the constraint that changes least.
    most: float
    change: float
    is_straight: bool
    fails: bool
    #: Whether random noise hides all that it does.
    is_drowned: bool = False


Search = Generator[float, Response, float]


def first_step(guess: float, size: float, least: float, greatest: float) -> Search:
    """Yields steps to try and hears their responses. `size` is that of the start; all are in the variable's units."""
    step, modest = guess, min(size or 1, 1) / 10
    response = yield step
    while response.is_drowned and 2 * step <= (longest := 3 * greatest if greatest < math.inf else max(size, 1)):
        step = min(MIN_CORRECTION * step, longest)
        response = yield step
    for _ in range(MAX_ROUNDS):
        if response.fails or response.most >= MIN_OUTPUT_CHANGE or not response.is_straight:
            break
        wanted = step * (AIMED_CHANGE / response.most if response.most > ROUNDING_CHANGE else BLIND_GROWTH)
        # A variable that merely matters little is not sent far from where the user put it.
        wanted = min(
            wanted, greatest, 1 if response.most > MIN_OUTPUT_CHANGE**1.5 or step < 1 / MIN_CORRECTION else math.inf
        )
        if wanted < MIN_CORRECTION * step or (not response.most and step > SUSPECT_STEP * max(size, 1)):
            break
        step = wanted
        response = yield step
    if not response.most and not response.fails:
        return max(guess, min(1, greatest)) if size < MIN_OUTPUT_CHANGE else guess
    for _ in range(MAX_ROUNDS):
        if response.change <= MAX_OUTPUT_CHANGE:
            break
        # The change is taken to be quadratic. If it is steeper that goes too far, so the usual guesses come first.
        stops = [stop for stop in (size / 10, 0.1) if stop < step / MIN_CORRECTION and stop > MIN_OUTPUT_CHANGE**2]
        wanted = max(
            step * math.sqrt(AIMED_CHANGE / response.change), max(stops, default=step * MIN_OUTPUT_CHANGE), least
        )
        if wanted > step / 2:
            break
        step = wanted
        response = yield step
    if step > 10 * SUSPECT_STEP * modest and not response.is_straight:
        short = max(min(step / 1e6, max(size, 1) / 100), modest / 100, least)
        near = yield short
        if near.change > 0 and (near.is_straight or not response.most):
            wanted = short * AIMED_CHANGE * (1 if response.fails else min(response.change, 1)) / near.change
            wanted = wanted if near.is_straight else math.sqrt(short * wanted)
            step = max(wanted, short) if wanted < step / MIN_CORRECTION**2 else step
    return step


class Calibration(Proposer):
    """Runs a search for each variable, side by side. Points that the history holds already are not paid for again."""

    def __init__(self, context: Context) -> None:
        space = context.space
        self._context = context
        self._center = center = _center(context)
        #: In the user's units.
        self.steps: Vector = space.unit.copy()
        sizes, least = np.abs(space.values(center.z)), space.granularity(center.z) * space.unit
        greatest = np.maximum((space.upper / 10 - space.lower / 10) * space.unit, space.unit)
        greatest[space.periodic] = np.maximum(space.widths / 10, 1)[space.periodic] * space.unit[space.periodic]
        self._searches = {
            i: first_step(*(float(side[i]) for side in (space.unit, sizes, least, greatest)))
            for i in np.flatnonzero(space.is_guessed).tolist()
        }
        self._probes = {i: self._either_side(i, next(search)) for i, search in self._searches.items()}

    @property
    def finished(self) -> bool:
        return not self._probes

    def propose(self) -> Proposal | None:
        context = self._context
        while self._probes:
            # One side of every variable comes first, as that is enough for a gradient.
            for side in (0, 1):
                for probes in self._probes.values():
                    if side < len(probes) and context.is_new(probes[side]):
                        return probes[side]
            ready = [i for i, probes in self._probes.items() if all(p.key in context.history for p in probes)]
            if not ready:
                break
            gain = self._greatest_gain()
            for i, response in {i: self._response(self._probes[i], i, gain) for i in ready}.items():
                try:
                    self._probes[i] = self._either_side(i, self._searches[i].send(response))
                except StopIteration as end:
                    self.steps[i] = end.value
                    del self._probes[i]
        return None

    def _either_side(self, variable: int, step: float) -> list[Proposal]:
        context, space, here = self._context, self._context.space, self._center.z
        move = step / space.unit[variable] * np.eye(1, space.dimension, variable)[0]
        rooms = space.upper[variable] - here[variable], here[variable] - space.lower[variable]
        lengths = np.minimum(rooms, move[variable])
        points = [
            here + sign * move for sign, length in zip((1, -1), lengths, strict=True) if 2 * length >= max(lengths)
        ]
        points = points[: 1 + context.is_two_sided(space.dimension)]
        return [proposal for z in points if (proposal := context.locate(z, "stencil")) is not None]

    def _greatest_gain(self) -> float:
        """A start whose value happens to be near 0 is measured against this instead."""
        history, center = self._context.history, self._center
        known = [history.find(probe.key) for probes in self._probes.values() for probe in probes]
        return max((center.f - r.f for r in known if r is not None and r.rank < center.rank), default=0.0)

    def _response(self, probes: list[Proposal], variable: int, gain: float) -> Response:
        history, center = self._context.history, self._center
        rows = np.array([record.row for probe in probes if (record := history.find(probe.key))], dtype=np.intp)
        works = ~history.is_stand_in(rows)
        rows, at_center = rows[works], np.concatenate([[center.f], center.c, center.objectives[1:]])
        changes = np.column_stack([history.f[rows], history.c[rows], history.objectives[rows, 1:]]) - at_center
        sizes = np.abs(at_center)
        sizes[0] = max(sizes[0], gain)
        shares = np.nan_to_num(np.abs(changes).max(axis=0, initial=0) / sizes, posinf=1.0)
        shown = shares[shares > 0]
        leading = 0 if shares[0] or not len(shown) else int(np.argmax(shares == shown.min()))
        moves = history.z[rows, variable] - center.z[variable]
        is_straight = bool(works.all())
        if len(rows) == 2 and moves.all() and shares[leading] > 1e3 * ROUNDING_CHANGE:
            ahead, behind = changes[:, leading] / moves
            is_straight = abs(ahead - behind) <= MAX_BEND * abs(ahead + behind)
        repeats = min(len(self._context.goal.evidence.repeats), 50)
        noise = self._context.noise() * (1 + 3 / max(repeats, 1))  # few may understate it
        is_drowned = bool(
            works.all() and noise.any() and (np.abs(changes) <= MIN_SIGNAL_TO_NOISE * 2**0.5 * noise).all()
        )
        return Response(float(shares.max()), float(shares[leading]), is_straight, not works.all(), is_drowned)


def _center(context: Context) -> Record:
    """The point around which an earlier calibration learnt something, if the history has one; else the best."""
    history = context.history
    rows = np.arange(min(len(history), 2000))
    for center in (history[row] for row in history.first_improvements):
        stencil = history.stencil(center, rows)
        moved = sum((record.z != center.z for record in stencil), np.zeros(len(center.z)))
        is_telling = any(differ(record, center) for record in stencil) and not history.is_stand_in(
            np.array([center.row])
        )
        if is_telling and moved[context.space.is_guessed].all():
            return center
    return context.best
