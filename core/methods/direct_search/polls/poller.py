"""Builds the polls that the settings ask for."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.errors import ParameterError
from dfopt.core.methods.direct_search.directions import poll_steps
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.direct_search.orderings import ORDERINGS
from dfopt.core.methods.direct_search.polls.completion import completing_step
from dfopt.core.methods.direct_search.polls.intensity import Intensity
from dfopt.core.methods.direct_search.polls.shapes import SHAPES, Further
from dfopt.core.methods.direct_search.variants import Variant
from dfopt.core.methods.protocol import Context
from dfopt.core.settings.polls import MAX_POLL_POINTS

DEFAULT_SETS = 4
#: Coordinates in one poll: 400 MB of them.
MAX_COORDINATES = 50_000_000


class Poll(NamedTuple):
    #: In the order in which to evaluate them.
    points: Matrix
    #: If set, the poll needs one more direction to span positively. These are its n steps and their negative sum.
    unfinished: Matrix | None = None


class Poller:
    def __init__(self, context: Context, variant: Variant) -> None:
        settings = context.settings
        self._context = context
        self._directions = variant.directions
        self._ordering = ORDERINGS[variant.ordering]
        asks_to_grow = (settings.intensification, settings.max_poll_points, settings.poll_lengths) != (None,) * 3
        name = settings.poll or ("enriched" if asks_to_grow else "classic")
        self._shape, default_lengths = SHAPES[name]
        self._shortest, self._longest = settings.poll_lengths or default_lengths
        # Algorithm 3.4 draws the lengths of every set. By default the first stays on the frame, as MADS's theory needs.
        self._varies_first_set = settings.as_published and name == "enriched"
        self._is_minimal = variant.directions == "ortho-n+1"
        self._uses_models = variant.ordering == "model" or "model" in variant.searches
        self.initial_intensity = self._initial_intensity(name)
        if variant.mesh == "pattern" and name != "multi" and self.initial_intensity.most > self.initial_intensity.least:
            key = next(
                key for key in ("poll", "intensification", "max_poll_points", "poll_lengths") if getattr(settings, key)
            )
            raise ParameterError(
                f"the mesh of {settings.algorithm} is as coarse as its frame, which leaves no room for further points. "
                "Use `poll: multi`, or `algorithm: mads`.",
                key,
            )

    def __call__(self, iteration: Iteration, size: int) -> Poll:
        """A poll of `size` steps from the primary center, or of one whole set of directions if that is more."""
        context, center = self._context, iteration.center.z
        steps = self._draw(iteration)
        if self._varies_first_set:
            steps = next(self._shape(self._further(iteration, steps, 1)))
        points, unfinished = classic_poll(context, iteration, steps), None
        if size > self.initial_intensity.least:
            points = np.concatenate([points, center + self._further_steps(iteration, steps, size - len(steps))])
        elif self._may_choose_last(steps):
            points, unfinished = np.delete(points, len(center), axis=0), steps
        return Poll(points[self._ordering(context, points, iteration)] if len(points) else points, unfinished)

    def last_point(self, iteration: Iteration, steps: Matrix) -> Vector:
        """The point that completes an unfinished poll, once the others have failed."""
        return iteration.center.z + completing_step(self._context, iteration, steps)

    def _draw(self, iteration: Iteration) -> Matrix:
        steps = poll_steps(self._directions, self._context, iteration)
        steps[:, self._context.space.categorical] = 0
        return steps

    def _further_steps(self, iteration: Iteration, first: Matrix, count: int) -> Matrix:
        if count <= 0 or not len(first):
            return first[:0]
        return np.concatenate(list(self._shape(self._further(iteration, first, -(-count // len(first))))))[:count]

    def _further(self, iteration: Iteration, first: Matrix, sets: int) -> Further:
        return Further(
            first, sets, self._shortest, self._longest, iteration.mesh, lambda: self._draw(iteration), self._context.rng
        )

    def _may_choose_last(self, steps: Matrix) -> bool:
        """Waiting for the first n points is not worth it if the workers can take all n + 1 at once."""
        space = self._context.space
        is_plain = len(steps) == space.dimension + 1 and not space.categorical.any() and not len(space.rows)
        return self._is_minimal and self._uses_models and is_plain and self._context.width <= space.dimension

    def _initial_intensity(self, name: str) -> Intensity:
        settings, dimension = self._context.settings, max(self._context.space.dimension, 1)
        rule = settings.intensification or "static"
        least = dimension + 1 if self._is_minimal else 2 * dimension
        if settings.max_poll_points is not None:
            most = settings.max_poll_points
        elif name == "multi":
            most = min(least + least**2, MAX_POLL_POINTS)
        elif name == "classic" and rule == "static":
            most = least
        else:
            most = -(-DEFAULT_SETS * least // self._context.width) * self._context.width  # whole rounds
        if most < least:
            raise ParameterError(f"a poll here has at least {least} points. Allow that many.", "max_poll_points")
        if most > least and most * dimension > MAX_COORDINATES:
            allowed = max(MAX_COORDINATES // dimension, least)
            raise ParameterError(f"with {dimension} variables, set this to {allowed} or less.", "max_poll_points")
        return Intensity.initial(rule, settings.memory, least, most)


def classic_poll(context: Context, iteration: Iteration, steps: Matrix) -> Matrix:
    """The center plus each step, in their order; then the points that constraints and discrete variables add."""
    space, center = context.space, iteration.center
    parts = [center.z + steps]
    for secondary in iteration.barrier.centers()[1:] if len(steps) else []:
        step = steps[context.rng.integers(len(steps))]
        parts.append(secondary.z + np.array([step, -step]))
    # Once its frame is below its step, a discrete variable no longer moves with the others, so it is polled alone.
    alone = space.categorical | (iteration.mesh.frame_size <= space.granularity(center.z))
    parts += [space.neighbours(center.z, variable) for variable in np.flatnonzero(alone).tolist()]
    return np.concatenate(parts)
