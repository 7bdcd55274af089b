"""What comes before and after a method that the user has not tuned."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from dfopt.core.engine.calibration import Calibration
from dfopt.core.engine.sensitivity import confirm, exhaust, try_choices
from dfopt.core.engine.starting import samples
from dfopt.core.methods.protocol import Algorithm, Batch, Context, Proposal, Record, Script, Steps
from dfopt.core.space import Space

#: The choices that are tried before anything else, for each variable of the problem.
EARLY_CHOICES = 4
#: Logarithms of positive variables are tested against the variables themselves after so many times n + 1 evaluations.
TESTS = (1, 3, 5, 8, 16)


class Calibrated:
    """Tries the choices and corrects the first steps; runs the method; then confirms that it has converged.

    The method fills the workers that the other stages leave idle. It begins again, on the whole history, whenever
    they have changed the first steps or found that it stopped too soon.
    """

    def __init__(self, context: Context, make: Callable[[Context], Algorithm]) -> None:
        self._context = context
        self._make = make
        self._method = make(context)
        self._stages = self._all_stages()
        self._stage: Algorithm | None = None
        #: The coordinates that are not in use, if there are two kinds; and the rows at which they are next tested.
        self._other: Space | None = None
        self._tests = [factor * (context.space.dimension + 1) for factor in TESTS]
        self.finished = False

    def propose(self) -> Proposal | None:
        if self._stage is self._method:
            self._test_coordinates()
        while not self.finished:
            if self._stage is not None:
                if proposal := self._stage.propose():
                    return proposal
                if not self._stage.finished:
                    return None if self._stage is self._method else self._method.propose()
            self._stage = next(self._stages, None)
            self.finished = self._stage is None
        return None

    def observe(self, record: Record) -> None:
        self._method.observe(record)
        if self._stage is not None and self._stage is not self._method:
            self._stage.observe(record)

    def _all_stages(self) -> Iterator[Algorithm]:
        context = self._context
        yield Script(context, try_choices(context, EARLY_CHOICES * context.space.dimension))
        yield (calibration := Calibration(context))
        if context.history.is_flat:
            yield Script(context, self._leave_plateau())
            yield (calibration := Calibration(context))
        space, has_precision = context.space, context.settings.min_frame_size is not None
        if (calibration.steps != space.unit).any():
            space = space.with_first_steps(calibration.steps, has_precision)
        if not has_precision and (logarithms := space.with_logarithms()):
            # Outputs that rest at 0 are no powers of anything, so there logarithms must first prove themselves.
            rests = (context.history.c[: 2 * space.dimension + 1] == 0).sum(axis=0) > space.dimension
            self._other, space = (logarithms, space) if rests.any() else (space, logarithms)
        if space is not context.space:
            self._begin_again(space)
        self._test_coordinates()
        while True:
            yield self._method
            best = context.best
            yield Script(context, confirm(context))
            if context.best is best and context.settings.min_frame_size is None:
                yield Script(context, exhaust(context))
            if context.best is best:
                return
            self._begin_again(context.space)

    def _test_coordinates(self) -> None:
        context = self._context
        if self._other is None or not self._tests or len(context.history) < self._tests[0]:
            return
        self._tests = [rows for rows in self._tests if rows > len(context.history)]
        from dfopt.core.engine.logarithms import is_simpler  # SciPy is slow to import

        if is_simpler(context, self._other):
            self._other, space = context.space, self._other
            self._begin_again(space)
            self._stage = self._method

    def _leave_plateau(self) -> Steps:
        context, history = self._context, self._context.history
        yield Batch(list(samples(context)), "sample", until=lambda _: not history.is_flat)

    def _begin_again(self, space: Space) -> None:
        records = self._context.rescale(space)
        self._method = self._make(self._context)
        for record in records:
            self._method.observe(record)
