"""The one loop behind CS, GPS, GSS and MADS."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dfopt.core.algorithms.variants import Variant
from dfopt.core.arrays import Vector
from dfopt.core.barrier import Barrier, Progress
from dfopt.core.context import Context, Proposal
from dfopt.core.directions import make_directions
from dfopt.core.history import Record
from dfopt.core.iteration import Iteration
from dfopt.core.meshes import MESHES
from dfopt.core.orderings import make_ordering
from dfopt.core.polls.classic import classic_poll
from dfopt.core.searches import Search, make_search
from dfopt.core.strand import Batch, Script, Steps

MAX_SPARE_POLLS = 200


class DirectSearch:
    """Search, then poll; enlarge the mesh after a success, and refine it after a failure.

    Every evaluation counts towards the iteration in which it arrives, so a late success still moves the
    center. The mesh is refined only once a whole poll around the current center has failed.
    """

    def __init__(self, context: Context, variant: Variant) -> None:
        self._context = context
        self._variant = variant
        self.mesh = MESHES[variant.mesh](context.space)
        self.barrier = Barrier()
        self._directions = make_directions(variant.directions)
        self._ordering = make_ordering(variant.ordering, context)
        self._searches = [make_search(name, context) for name in variant.searches]
        self._script = Script(context, self._iterate())
        self._progress = Progress.NONE
        self._success_step: Vector | None = None
        self._spare_points: Iterator[Vector] = iter(())

    @property
    def finished(self) -> bool:
        return self._script.finished

    def propose(self) -> Proposal | None:
        proposal = self._script.propose()
        if proposal is None and self._context.fills_workers and not self.finished:
            return next(filter(None, (self._context.fresh(z, "spare poll") for z in self._spare_points)), None)
        return proposal

    def observe(self, record: Record) -> None:
        before = self.barrier.feasible if record.feasible and self.barrier.feasible else self.barrier.infeasible
        progress = self.barrier.admit(record, self._variant.forcing(self.mesh.frame_size))
        if progress is Progress.DOMINATING and before is not None:
            self._success_step = record.z - before.z
        self._progress = max(self._progress, progress)
        self._script.observe(record)

    def _iterate(self) -> Steps:
        self.barrier.end_iteration(Progress.NONE)
        self._success_step = None
        number = failures = 0
        while True:
            self._progress = Progress.NONE
            center = self.barrier.centers()[0]
            iteration = Iteration(number, center, self.mesh, self.barrier, self._success_step, failures)
            self._spare_points = self._further_polls(iteration)
            for search in self._searches:
                if not self._succeeded():
                    yield from self._search(search, iteration)
            if not self._succeeded():
                points = classic_poll(self._context, iteration, self._directions)
                until = self._succeeded if self._context.settings.opportunistic else None
                yield Batch(points[self._ordering(points, iteration)], "poll", until)
            number += 1
            self._context.iterations += 1
            failures = 0 if self._succeeded() else failures + 1
            self.barrier.end_iteration(self._progress)
            if self._succeeded() and self._variant.expands and self._success_step is not None:
                self.mesh.enlarge(self._success_step)
            elif self._progress is Progress.NONE:
                if self._is_finest(center):
                    return
                self.mesh.refine()

    def _succeeded(self, _: Record | None = None) -> bool:
        return self._progress is Progress.DOMINATING

    def _search(self, search: Search, iteration: Iteration) -> Steps:
        steps, center = search(iteration), iteration.center.z
        try:
            batch = next(steps)
            while True:
                points = center + self.mesh.round(np.reshape(batch.points, (-1, len(center))) - center)
                answers = yield Batch(points, batch.origin, batch.until or self._succeeded)
                batch = steps.send(answers)
                if self._succeeded():
                    return
        except StopIteration:
            return

    def _is_finest(self, center: Record) -> bool:
        space = self._context.space
        finest = np.where(space.discrete, space.granularity(center.z), self._context.resolution)
        return bool((self.mesh.frame_size <= np.maximum(finest, 1e-15 * np.abs(center.z))).all())

    def _further_polls(self, iteration: Iteration) -> Iterator[Vector]:
        """For workers that would wait: the polls that would follow if this one failed."""
        ahead = replace(iteration, mesh=copy.copy(self.mesh))
        for _ in range(MAX_SPARE_POLLS):
            ahead.mesh.refine()
            yield from classic_poll(self._context, ahead, self._directions)
