"""The live view on a terminal."""

from __future__ import annotations

import contextlib
import itertools
import math
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from dfopt.cli.display import findings, fronts
from dfopt.cli.display.progress import Progress
from dfopt.cli.streams import discard
from dfopt.core.problem.outcome import Request
from dfopt.evaluators.run.digest import Digest
from dfopt.evaluators.store.entries import Evaluation
from dfopt.evaluators.wording import count, duration, inert, number, one_line

REFRESH = 0.2
LABEL = 11
MAX_WIDTH = 100
MAX_GRID_LINES = 5
GROWTH_CELLS = 22
BLOCKS, PLAIN_BLOCKS = "▁▂▃▄▅▆▇█", "_.-=+*#@"


@dataclass
class _Task:
    """What is left of a worker's block."""

    trials: dict[int, Request]
    since: float


class LiveView(Progress):
    def __init__(self, console: Console | None = None) -> None:
        super().__init__()
        self._console = console or Console(stderr=True)
        self._live = Live(
            console=self._console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
        )
        self._drawn_at = -REFRESH
        self._tasks: dict[int, _Task] = {}
        self._worker_of: dict[int, int] = {}
        #: When the front's growth is next worked out, and the lines that show it.
        self._growth: tuple[float, str, list[float]] = (0, "", [])

    def submitted(self, block: Sequence[Request]) -> None:
        for trial in block:  # one that is tried again leaves its earlier worker
            self._release(trial.number)
        worker = next(worker for worker in itertools.count(1) if worker not in self._tasks)
        self._tasks[worker] = _Task({trial.number: trial for trial in block}, self.elapsed)
        self._worker_of.update((trial.number, worker) for trial in block)

    def evaluated(self, evaluation: Evaluation, log: str, log_path: Path | None) -> None:
        self._release(evaluation.trial)
        super().evaluated(evaluation, log, log_path)

    def ticked(self) -> None:
        super().ticked()
        # Just after an answer, its worker has yet to be fed, and would always be drawn idle.
        is_between_points = len(self._tasks) < self.workers and self.elapsed - self._drawn_at < 2 * REFRESH
        if self.elapsed - self._drawn_at >= REFRESH and not is_between_points:
            self._draw()

    def note(self, message: str) -> None:
        with _despite_hangup():
            self._console.print(Text(inert(message), "yellow"), soft_wrap=True)

    def close(self) -> None:
        with _despite_hangup():
            self._live.stop()

    def frame(self) -> Group:
        width = min(self._console.width, MAX_WIDTH) - LABEL - 1
        is_plain = self._console.options.ascii_only
        digest, blocks = self.digest, PLAIN_BLOCKS if is_plain else BLOCKS
        sections = {
            "Budget": self._budget(width, is_plain),
            **(
                self._front(width, blocks)
                if digest.front
                else {"Best": [self._best()], "Trend": [Text(sparkline(digest, width, blocks), "cyan")]}
            ),
            "Point": _grid(self._point(), width),
            "Workers": self._activity(width),
            "Jobs": [Text(one_line(self.jobs))] if self.jobs else [],
            "Failures": [Text(findings.failures(digest), "red") if digest.failures else Text("none")],
        }
        lines = []
        for label, section in sections.items():
            for position, content in enumerate(section):
                line = Text.assemble((("" if position else label).ljust(LABEL), "bold"), content)
                line.truncate(LABEL + width, overflow="crop" if is_plain else "ellipsis")
                lines.append(line)
        return Group(*lines)

    def _draw(self) -> None:
        self._drawn_at = self.elapsed
        with _despite_hangup():
            self._live.start()
            self._live.update(self.frame(), refresh=True)

    def _release(self, trial: int) -> None:
        if (worker := self._worker_of.pop(trial, None)) is not None:
            task = self._tasks[worker]
            del task.trials[trial]
            task.since = self.elapsed
            if not task.trials:
                del self._tasks[worker]

    def _budget(self, width: int, is_plain: bool) -> list[Text]:
        settings, spent, left = self.session.settings, self.digest.spent, self.seconds_left()
        words = f"{spent:,} of {settings.max_evaluations:,}" if settings.max_evaluations else f"{spent:,}"
        words += f" evaluations, {duration(self.elapsed)}"
        if left is not None:
            words += f", about {duration(left)} left"
        limits = [
            (spent, settings.max_evaluations),
            (self.elapsed, settings.max_time),
            (self.session.iterations, settings.max_iterations),
        ]
        shares = [used / limit for used, limit in limits if limit]
        if not shares:
            return [Text(words + ", until it converges")]
        done = round(width * min(max(shares), 1))
        full, empty = "#-" if is_plain else "━─"
        return [Text(words), Text.assemble((full * done, "green"), (empty * (width - done), "dim"))]

    def _best(self) -> Text:
        best = self.digest.best
        if best is None:
            return Text("no result yet")
        state = ("feasible", "green") if best.feasible else (f"violation {number(best.violation, 3)}", "red")
        origin = one_line(best.observation.origin)
        return Text.assemble((number(best.objective, 9), "bold"), "  ", state, f"  evaluation {best.time:,}, {origin}")

    def _front(self, width: int, blocks: str) -> dict[str, list[Text]]:
        digest, spent = self.digest, self.digest.spent
        if spent >= self._growth[0]:  # the hypervolumes of a large front take a while
            times = [math.ceil(spent * cell / GROWTH_CELLS) for cell in range(1, GROWTH_CELLS + 1)]
            self._growth = spent * 1.02 + 1, fronts.growth(digest), digest.front.shares_at(times)
        _, sentence, shares = self._growth
        trend = "".join(blocks[round(share**4 * (len(blocks) - 1))] * max(width // GROWTH_CELLS, 1) for share in shares)
        return {
            "Front": [Text.assemble((count(len(digest.front), "design"), "bold"), f"; {sentence}")],
            "Trend": [Text(trend, "cyan")],
            "Balanced": [Text(fronts.values(digest, digest.front.balanced))],
        }

    def _point(self) -> list[str]:
        problem, best = self.session.problem, self.digest.best
        values = problem.values(problem.starts[0] if best is None else best.x)
        pairs = zip(problem.variables, values, strict=True)
        return [f"{one_line(name, 24)} = {one_line(number(value), 16)}" for name, value in pairs]

    def _activity(self, width: int) -> list[Text]:
        cells = []
        for worker in range(1, max(self.workers, *self._tasks, 1) + 1):
            doing = "idle"
            if (task := self._tasks.get(worker)) is not None:
                queued = f" +{len(task.trials) - 1}" if len(task.trials) > 1 else ""
                origin = one_line(next(iter(task.trials.values())).origin, 16)
                seconds = self.elapsed - task.since
                doing = f"{origin}{queued}, {duration(seconds) if seconds >= 1 else f'{seconds:.1f} s'}"
            cells.append(f"{worker}: {doing}".ljust(30))
        grid = _grid(cells, width)
        if len(cells) <= 4:
            return grid
        longest = max((self.elapsed - task.since for task in self._tasks.values()), default=0)
        return [
            Text(f"{len(self._tasks):,} of {count(len(cells), 'worker')} busy, the slowest for {duration(longest)}"),
            *grid,
        ]


def sparkline(digest: Digest, width: int, blocks: str = BLOCKS) -> str:
    """The best objective over the run, or the violation while nothing is feasible. Its height is logarithmic."""
    best = digest.best
    if best is None:
        return ""
    cells = min(width, max(digest.spent, 1))
    milestones = [digest.best_after(math.ceil(digest.spent * cell / cells)) for cell in range(1, cells + 1)]
    gaps = [
        None
        if milestone is None or milestone.feasible != best.feasible
        else abs(milestone.score.f / 2 - best.score.f / 2 if best.feasible else milestone.violation - best.violation)
        for milestone in milestones
    ]
    widest = max(gap for gap in gaps if gap is not None) or 1.0
    levels = [None if gap is None else math.log1p(gap / widest * 999) / math.log(1000) for gap in gaps]
    if best.feasible and digest.problem.maximize:
        levels = [None if level is None else 1 - level for level in levels]
    return "".join(" " if level is None else blocks[round(level * (len(blocks) - 1))] for level in levels)


def _grid(cells: list[str], width: int) -> list[Text]:
    """Cells in columns. Those that do not fit in a few lines are counted."""
    size = max(map(len, cells)) + 3
    columns = max(1, (width + 3) // size)
    room = columns * MAX_GRID_LINES
    if len(cells) > room:
        cells = [*cells[: room - 1], f"and {len(cells) - room + 1:,} more"]
    rows = (cells[first : first + columns] for first in range(0, len(cells), columns))
    return [Text("".join(cell.ljust(size) for cell in row).rstrip()) for row in rows]


@contextlib.contextmanager
def _despite_hangup() -> Iterator[None]:
    try:
        yield
    except OSError:
        discard(sys.stderr)
