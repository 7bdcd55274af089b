"""DMulti-MADS (Bigeon, Le Digabel and Salomon, 2021): each point of the front has a mesh of its own."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.methods.direct_search.barrier import Barrier
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.direct_search.meshes import MESHES, Mesh
from dfopt.core.methods.direct_search.polls.poller import Poller
from dfopt.core.methods.direct_search.searches import Search, make_search
from dfopt.core.methods.direct_search.variants import Variant
from dfopt.core.methods.fronts.barrier import FrontBarrier, dominates
from dfopt.core.methods.fronts.cells import FrontCells
from dfopt.core.methods.fronts.settling import Settling
from dfopt.core.methods.protocol import Algorithm, Batch, Context, Proposal, Record, Script, Steps

#: A center's frame is at least this share of the largest on the front.
LEAST_FRAME = 0.1
MAX_EMPTY_ITERATIONS = 2000


class _Lane(NamedTuple):
    """An iteration under way. There are several if workers would otherwise wait."""

    script: Script
    center: Record
    mesh: Mesh


class DMultiMads:
    def __init__(self, context: Context, variant: Variant) -> None:
        self._context = context
        self._first_mesh = MESHES[variant.mesh](context.space, variant.update)
        self._poller = Poller(context, variant)
        self._searches: list[Search] = [make_search(name, context) for name in variant.searches if name != "model"]
        self._model: Algorithm | None = None
        if "model" in variant.searches:
            from dfopt.core.methods.fronts.search import HypervolumeSearch

            self._model = HypervolumeSearch(context, FrontCells(context.history))
        self._barrier = FrontBarrier(context.history)
        self._settling = Settling(context.history)
        self._lanes: list[_Lane] = []
        self._parents: dict[bytes, _Lane] = {}
        #: By row: its mesh; its largest frame size, or 0 once that is the finest; and the success that led to it.
        self._meshes: dict[int, Mesh] = {}
        self._sizes: dict[int, float] = {}
        self._successes: dict[int, Vector] = {}
        self._front_size = self._iterations = 0
        self._is_exhausted = False

    @property
    def finished(self) -> bool:
        return self._is_exhausted or (not self._context.settings.has_budget and bool(self._settling))

    def propose(self) -> Proposal | None:
        if self.finished:
            return None
        waiting = 0
        for _ in range(MAX_EMPTY_ITERATIONS):
            may_open = not waiting or self._context.fills_workers
            if waiting == len(self._lanes) and not (may_open and self._open_lane()):
                break
            lane = self._lanes[waiting]
            if proposal := lane.script.propose():
                self._parents[proposal.ticket] = lane
                return proposal
            if lane.script.finished:
                del self._lanes[waiting]
            else:
                waiting += 1
        self._is_exhausted = not waiting
        return None

    def observe(self, record: Record) -> None:
        history, parent = self._context.history, self._parents.pop(record.ticket, None)
        front, is_success = history.front, record is history.best
        if front.times[-1:] == [record.row]:
            extends = bool((record.objectives < front.points[:-1].min(axis=0, initial=np.inf)).any())
            is_success, self._front_size = extends or len(front) <= self._front_size, len(front)
            self._is_exhausted = False
        self._barrier.admit(record)
        if parent is not None and not record.failed:
            mesh = parent.mesh.refined(0)
            if is_success:
                self._successes[record.row] = record.z - parent.center.z
                mesh.enlarge(self._successes[record.row])
            self._set_mesh(record, mesh)
        for lane in self._lanes:
            lane.script.observe(record)

    def _open_lane(self) -> bool:
        if (center := self._next_center()) is None:
            return False
        depth = sum(lane.center.row == center.row for lane in self._lanes)
        mesh = self._meshes[center.row].refined(depth)
        if depth > self._context.width:
            return False
        self._lanes.append(_Lane(Script(self._context, self._iterate(center, mesh, not depth)), center, mesh))
        return True

    def _next_center(self) -> Record | None:
        """Of the points with the largest frames, that in the widest gap. With none feasible, the least violation."""
        history = self._context.history
        rows = self._context.design_rows
        designs = history.z[rows]
        for row in rows:
            if row not in self._meshes:
                self._set_mesh(history[row], self._adopted_mesh(history[row], designs))
        sizes = np.array([self._sizes[row] for row in rows])
        if not sizes.any():
            return None
        gaps = _gaps(history.front.frame(history.front.points)) if len(rows) > 1 else np.zeros(1)
        lanes = np.equal.outer(rows, [lane.center.row for lane in self._lanes]).sum(axis=1)
        return history[rows[np.lexsort((-gaps, sizes < LEAST_FRAME * sizes.max(), lanes, sizes == 0))[0]]]

    def _adopted_mesh(self, record: Record, designs: Matrix) -> Mesh:
        """A point that no poll found gets a frame as wide as the way to its nearest neighbour, or the first one."""
        distances = cdist(record.z[None], designs, "chebyshev")[0]
        nearest, mesh = distances.min(where=distances > 0, initial=1.0), self._first_mesh.refined(0)
        while mesh.frame_size.max() > 2 * max(nearest, 1e-6):
            mesh.refine()
        return mesh

    def _set_mesh(self, record: Record, mesh: Mesh, is_spent: bool = False) -> None:
        self._meshes[record.row], self._sizes[record.row] = mesh, 0 if is_spent else float(mesh.frame_size.max())

    def _iterate(self, center: Record, mesh: Mesh, may_refine: bool) -> Steps:
        context, history, barrier = self._context, self._context.history, Barrier()
        infeasible = self._barrier.center()
        # The poll takes the first of these for its primary center, and the second for its secondary.
        barrier.feasible = center
        barrier.infeasible = (
            None if infeasible is None or infeasible.row == center.row else infeasible._replace(f=np.inf)
        )
        success = self._successes.pop(center.row, None)
        iteration = Iteration(self._iterations, center, mesh, barrier, success, int(success is None))
        self._iterations += 1

        def succeeded(_: Record | None = None) -> bool:
            return center.row not in context.design_rows

        first_row = len(history)
        for search in (self._model_search, *self._searches):
            batch = None if succeeded() else next(search(iteration), None)
            if batch is not None:
                steps = np.reshape(batch.points, (-1, len(center.z))) - center.z
                yield Batch(center.z + mesh.round(steps), batch.origin, succeeded)
        if not succeeded():
            poll = self._poller(iteration, self._poller.initial_intensity.most)
            points = poll.points
            if poll.unfinished is not None:
                points = np.vstack([points, center.z + poll.unfinished[-1]])
            yield Batch(points, "poll", succeeded if context.settings.opportunistic else None)
        context.iterations += 1
        if infeasible is not None:
            others = [history[row] for row in range(first_row, len(history))]
            is_dominating = succeeded() or any(dominates(other, infeasible) for other in others)
            is_improving = any(not other.h_extreme and 0 < other.h < infeasible.h for other in others)
            self._barrier.lower_threshold(infeasible, is_improving and not is_dominating)
        if may_refine and not succeeded():
            is_finest = (mesh.frame_size <= context.space.finest(center.z, context.resolution)).all()
            self._set_mesh(center, mesh.refined(), bool(is_finest))

    def _model_search(self, iteration: Iteration) -> Steps:
        if self._model is not None and (proposal := self._model.propose()):
            yield Batch([proposal.z], proposal.origin)


def _gaps(shares: Matrix) -> Vector:
    """For each point, the greatest distance in any objective between its two neighbours. An end's counts twice."""
    order = np.argsort(shares, axis=0, kind="stable")
    gaps = np.empty_like(shares)
    np.put_along_axis(gaps, order, np.gradient(np.take_along_axis(shares, order, axis=0), axis=0), axis=0)
    return np.asarray(gaps.max(axis=1))
