"""The one loop behind CS, GPS, GSS and MADS."""

from __future__ import annotations

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.methods.direct_search.barrier import Barrier, Progress
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.direct_search.meshes import MESHES, Mesh
from dfopt.core.methods.direct_search.polls.plan import MAX_DEPTH, Plan
from dfopt.core.methods.direct_search.polls.poller import Poller
from dfopt.core.methods.direct_search.polls.spare import SpareSteps
from dfopt.core.methods.direct_search.restoration import Restoration
from dfopt.core.methods.direct_search.searches import Search, make_search
from dfopt.core.methods.direct_search.variants import Variant
from dfopt.core.methods.protocol import Batch, Context, Proposal, Record, Script, Steps

MAX_SCATTER_ATTEMPTS = 20
#: The share of the frame that a step out of turn must cross for the frame to grow.
LONG_STEP = 0.5
STREAK_PER_POINT = 3


class DirectSearch:
    """Search, then poll; enlarge the mesh after a success, and refine it after a failure.

    Every evaluation counts towards the iteration in which it arrives, so a late success still moves the
    center. The mesh is refined only once a whole poll around the current center has failed. Points for workers that
    would wait are, to the theory, part of the search step. They lie on the mesh of at most four refinements ahead, so
    if the mesh size stayed above some bound, all points would lie on one lattice and the successes would end. With
    bounded points and evaluations that end, there is thus a sequence of failed polls on meshes that tend to zero.
    """

    def __init__(self, context: Context, variant: Variant) -> None:
        self._context = context
        self._variant = variant
        self.mesh = MESHES[variant.mesh](context.space, variant.update)
        self.barrier = Barrier(variant.aids_barrier)
        self._poller = Poller(context, variant)
        self._plan = Plan(self._poller)
        self._spare = SpareSteps(context)
        self._searches = [make_search(name, context) for name in variant.searches]
        self._script = Script(context, self._iterate())
        self._progress = Progress.NONE
        #: Points of this iteration that traded objective for feasibility.
        self._improvements = 0
        self._improving_streak = 0
        self._winner: Record | None = None
        self._center: Record | None = None
        self._secondary: Record | None = None
        #: The center from which each of this search's pending points is a step.
        self._parents: dict[bytes, Record] = {}
        self._success_step: Vector | None = None
        self._is_success_in_turn = False

    @property
    def finished(self) -> bool:
        return self._script.finished

    def propose(self) -> Proposal | None:
        if self.finished:
            return None
        if self._overlaps and (proposal := self._repeated_step()):
            return proposal
        if proposal := self._script.propose():
            return self._issued(proposal, self._center)
        if self._context.fills_workers and not self.finished:
            return self._poll_ahead() or self._scattered_step()
        return None

    def observe(self, record: Record) -> None:
        parent = self._parents.pop(record.ticket, None)
        rival = self.barrier.feasible if record.feasible and self.barrier.feasible else self.barrier.infeasible
        progress = self.barrier.admit(record, self._variant.forcing(self.mesh.frame_size))
        if progress is Progress.DOMINATING and rival and (not self._winner or _merit(record) < _merit(self._winner)):
            self._winner = record
            start = self._start_of_step(record, parent) or rival
            self._success_step = record.z - start.z
            self._is_success_in_turn = parent is not None and not self._overlaps
            self._spare.moved_to(record.z)
        if parent is not None and record.rank < parent.rank:
            self._spare.worked(record.z - parent.z)
        self._progress = max(self._progress, progress)
        self._improvements += progress is Progress.IMPROVING
        self._script.observe(record)
        if self.finished and progress is Progress.DOMINATING and parent is not None:  # it had not converged after all
            self._script = Script(self._context, self._iterate())

    @property
    def _overlaps(self) -> bool:
        """Whether points of several iterations may be with the workers at once."""
        return self._context.width > 1 and self._context.fills_workers

    def _start_of_step(self, record: Record, parent: Record | None) -> Record | None:
        """The center that a point was a step from. It is the secondary one if that is nearer."""
        if parent is None or self._secondary is None:
            return parent
        return min(
            parent, self._secondary, key=lambda center: np.abs((record.z - center.z) / self.mesh.frame_size).max()
        )

    def _iterate(self) -> Steps:
        context = self._context
        self.barrier.end_iteration(Progress.NONE)
        self._success_step = None
        intensity = self._poller.initial_intensity
        number = failures = 0
        while True:
            self._progress, self._improvements, self._winner = Progress.NONE, 0, None
            center, *others = self.barrier.centers()
            self._center, self._secondary = center, next(iter(others), None)
            search_size = intensity.search_points or (context.width if context.settings.algorithm == "auto" else 0)
            iteration = Iteration(number, center, self.mesh, self.barrier, self._success_step, failures, search_size)
            self._plan.begin(iteration, intensity)
            if self._variant.aids_barrier and not context.best.feasible:
                yield from self._search(Restoration(context), iteration, self.mesh.refined(MAX_DEPTH))
            for search in self._searches:
                if not self._succeeded():
                    yield from self._search(search, iteration, self.mesh)
            if not self._succeeded():
                yield from self._poll(iteration)
            number += 1
            context.iterations += 1
            failures = 0 if self._succeeded() else failures + 1
            self._lower_threshold()
            if self._succeeded():
                intensity = intensity.after_success()
                self._enlarge()
            elif self._progress is Progress.NONE:
                if (self.mesh.frame_size <= context.space.finest(center.z, context.resolution)).all():
                    return
                intensity = intensity.after_failure()
                self.mesh.refine()

    def _succeeded(self, _: Record | None = None) -> bool:
        return self._progress is Progress.DOMINATING

    def _search(self, search: Search, iteration: Iteration, mesh: Mesh) -> Steps:
        steps, center = search(iteration), iteration.center.z
        try:
            batch = next(steps)
            while True:
                points = center + mesh.round(np.reshape(batch.points, (-1, len(center))) - center)
                answers = yield Batch(points, batch.origin, batch.until or self._succeeded)
                batch = steps.send(answers)
                if self._succeeded() and batch.until is None:
                    return
        except StopIteration:
            return

    def _poll(self, iteration: Iteration) -> Steps:
        poll, is_opportunistic = self._plan.take_poll(), self._context.settings.opportunistic
        until = self._succeeded if is_opportunistic else None
        yield Batch(poll.points, "poll", until)
        if poll.unfinished is not None and not (is_opportunistic and self._succeeded()):
            yield Batch([self._poller.last_point(iteration, poll.unfinished)], "poll", until)

    def _lower_threshold(self) -> None:
        """The published threshold falls past one point an iteration, and the mesh stands still meanwhile.

        Many workers, or a small frame, add points faster than that. It then falls past as many as arrived, and
        past one more for each few improving iterations in a row.
        """
        is_improving = self._progress is Progress.IMPROVING
        times = self._improvements if is_improving and self._overlaps else 1
        if is_improving and self._variant.aids_barrier:
            times += self._improving_streak // STREAK_PER_POINT
        self._improving_streak = self._improving_streak + 1 if is_improving else 0
        for _ in range(times):
            self.barrier.end_iteration(self._progress)

    def _enlarge(self) -> None:
        """Late successes come in runs. Were each to double the frame, it would soon be far too wide."""
        step = self._success_step
        if step is None:
            return
        if self._is_success_in_turn or (np.abs(step) >= LONG_STEP * self.mesh.frame_size).any():
            self.mesh.enlarge(step)

    def _repeated_step(self) -> Proposal | None:
        while self._center is not None and (step := self._spare.promising()) is not None:
            if proposal := self._from_incumbent(step, "repeated step"):
                return proposal
        return None

    def _poll_ahead(self) -> Proposal | None:
        while not self._succeeded() and (z := self._plan.next_ahead()) is not None:
            if proposal := self._context.fresh(z, "poll"):
                return self._issued(proposal, self._center)
        return None

    def _scattered_step(self) -> Proposal | None:
        for _ in range(MAX_SCATTER_ATTEMPTS):
            if proposal := self._from_incumbent(self._spare.scattered(self.mesh), "scatter"):
                return proposal
        return None

    def _from_incumbent(self, step: Vector, origin: str) -> Proposal | None:
        incumbent = self.barrier.centers()[0]
        proposal = self._context.fresh(incumbent.z + self.mesh.refined(MAX_DEPTH).round(step), origin)
        return proposal and self._issued(proposal, incumbent)

    def _issued(self, proposal: Proposal, parent: Record | None) -> Proposal:
        assert parent is not None
        self._parents[proposal.ticket] = parent
        return proposal


def _merit(record: Record) -> tuple[float, bool, float, float]:
    """Of an iteration's successes, the least by this becomes an incumbent."""
    return record.h_extreme, not record.feasible, record.f, record.h
