"""Who runs which point, and when."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dfopt import minimize
from dfopt.core.problem.outcome import Outcome
from dfopt.core.problem.spec import PlainProblemSpec
from dfopt.core.settings import Settings
from dfopt.evaluators.blackboxes import Answer
from dfopt.evaluators.durations import Durations, pack
from dfopt.evaluators.job import Job
from dfopt.evaluators.run.dispatcher import Dispatcher
from dfopt.evaluators.run.run import Run


class Rounds:
    """Workers that answer all that they hold at once, and note each block's time."""

    def __init__(self, capacity, seconds):
        self.capacity, self._seconds, self._blocks, self.rounds = capacity, seconds, [], []

    @property
    def busy(self):
        return len(self._blocks)

    def submit(self, block):
        self._blocks.append(block)

    def collect(self, timeout):
        blocks, self._blocks = self._blocks, []
        self.rounds.append([[self._seconds(trial.x) for trial in block] for block in blocks])
        trials = [trial for block in blocks for trial in block]
        return [Answer(trial, Outcome((trial.x @ trial.x,)), 0, self._seconds(trial.x)) for trial in trials]


def run(seconds=lambda x: 1.0, dimension=4, **keys):
    settings = Settings.parse({"algorithm": "mads", "schedule": "sync", "max_evaluations": 200} | keys)
    problem = PlainProblemSpec.parse({"x0": [0] * dimension}).problem()
    run = Run(Job(problem, settings), settings.workers * settings.block_size)
    pool, points = Rounds(settings.workers, seconds), set()
    dispatcher = Dispatcher(run, pool)
    while list(dispatcher.feed()):
        for answer in dispatcher.collect(0):
            points.add(answer.trial.x.tobytes())
            run.tell(answer)
    return pool.rounds, points


def slow_on_one_side(x):
    return 10.0 if x[0] > 0 else 1.0


def test_durations_are_learnt_from_nearby_points():
    durations, rng = Durations(2), np.random.default_rng(0)
    assert durations.predict(np.eye(2)).tolist() == [1, 1]
    for point in rng.uniform(-1, 1, (1000, 2)):
        durations.learn(point, 10 ** point[0])
    points = rng.uniform(-0.9, 0.9, (20, 2))
    assert durations.predict(points) == pytest.approx(10 ** points[:, 0], rel=0.3)


def test_packing_balances_the_blocks():
    assert pack([9, 8, 1, 1, 2, 1], 2, 3) == [[0, 2, 3], [1, 4, 5]]
    assert pack([1, 5, 3], 3, 1) == [[1], [2], [0]]


@given(st.lists(st.floats(0.01, 100), min_size=1, max_size=40), st.integers(1, 6), st.integers(0, 3))
def test_every_point_is_packed_once_and_no_block_is_empty_or_overfull(seconds, size, spare):
    blocks = pack(seconds, min(-(-len(seconds) // size) + spare, len(seconds)), size)
    assert sorted(position for block in blocks for position in block) == list(range(len(seconds)))
    assert all(1 <= len(block) <= size for block in blocks)


def test_learnt_times_shorten_the_rounds_and_change_no_point(monkeypatch):
    keys = {"workers": 4, "block_size": 4, "intensification": "linear", "searches": ["latin-hypercube"]}
    keys |= {"max_poll_points": 128, "max_evaluations": 300}  # so that most points are the search's, far apart
    rounds, points = run(slow_on_one_side, **keys)
    monkeypatch.setattr(Durations, "learn", lambda *_: None)
    blind_rounds, blind_points = run(slow_on_one_side, **keys)
    assert points == blind_points
    waited, blindly = (sum(max(map(sum, blocks)) for blocks in each) for each in (rounds, blind_rounds))
    assert waited < 0.9 * blindly


def test_a_cost_oracle_orders_the_first_poll_already():
    rounds, _ = run(
        lambda x: 2 + x[2] + x[3] / 2, cost="2 + x3 + x4 / 2", workers=2, opportunistic=False, max_evaluations=9
    )
    seconds = np.ravel(rounds[1:]).tolist()
    assert seconds == sorted(seconds, reverse=True)
    assert len(set(seconds)) > 2


def test_a_complete_poll_starts_its_slow_points_first():
    rounds, _ = run(slow_on_one_side, workers=2, opportunistic=False, max_evaluations=1 + 8 * 12)
    polls = np.array(rounds[1:]).reshape(12, 8)[2:]
    assert polls[:, :4].mean() > 2 * polls[:, 4:].mean()


@pytest.mark.parametrize("schedule", ["sync", "async"])
def test_few_points_are_spread_over_the_workers(schedule):
    rounds, points = run(workers=4, block_size=8, max_evaluations=9, schedule=schedule)
    assert len(points) == 9
    assert len(rounds[-1]) == 4


@pytest.mark.parametrize("keys", [{"algorithm": "auto"}, {"algorithm": "auto", "schedule": "async"}, {"poll": "onion"}])
def test_workers_and_blocks_are_filled(keys):
    rounds, _ = run(dimension=8, workers=8, block_size=8, max_evaluations=640, **keys)
    assert np.mean([sum(map(len, blocks)) for blocks in rounds[1:-1]]) > 0.85 * 64


@pytest.mark.parametrize("schedule", ["sync", "async"])
@pytest.mark.parametrize(("retries", "failures"), [(1, 10), (2, 0)])
def test_a_failure_is_recorded_only_once_its_retries_are_spent(schedule, retries, failures):
    tries = Counter()

    def works_the_third_time(x):
        tries[x.tobytes()] += 1
        return x @ x if tries[x.tobytes()] == 3 else np.nan

    with ThreadPoolExecutor(2) as executor:
        keys = {"executor": executor, "block_size": 2, "schedule": schedule, "retries": retries}
        result = minimize(works_the_third_time, [1, 1], algorithm="mads", max_evaluations=10, **keys)
    assert (result.nfev, result.nfailed) == (10, failures)
    assert list(tries.values()) == [retries + 1] * 10
