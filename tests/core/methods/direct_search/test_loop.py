"""CS, GPS, GSS and MADS, seen through their asks and tells."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dfopt.core.engine import Engine
from dfopt.core.problem import Outputs
from dfopt.core.problem.outcome import Outcome
from dfopt.core.problem.spec import PlainProblemSpec
from dfopt.core.settings import Settings


class Run:
    """From the origin, where every first step is 1, unless `problem` says otherwise."""

    def __init__(self, dimension=2, width=1, outputs=("obj",), problem=None, **keys):
        spec = PlainProblemSpec.parse(problem or {"x0": [0] * dimension})
        settings = Settings.parse({"algorithm": "mads"} | keys)
        self.engine = Engine(spec.build_problem(Outputs.of_kinds(outputs)), settings, width)
        self.search = self.engine._algorithm
        self.width = width
        self.trials = []

    def ask(self, count=1):
        trials = []
        while len(trials) < count and (trial := self.engine.ask()) is not None:
            trials.append(trial)
        self.trials += trials
        return trials

    def tell(self, trial, *values):
        self.engine.tell(trial, Outcome(tuple(map(float, values))))

    def begin(self, *values):
        self.tell(*self.ask(), *values)
        return self

    def steps(self, function, evaluations, seed=0):
        """Keep the workers full, and answer in a random order. Yields after each answer."""
        rng, pending = np.random.default_rng(seed), []
        for _ in range(evaluations):
            pending += self.ask(self.width - len(pending))
            if not pending:
                return
            trial = pending.pop(rng.integers(len(pending)))
            self.tell(trial, *np.atleast_1d(function(trial.x)))
            yield trial

    def solve(self, function, evaluations, seed=0):
        for _ in self.steps(function, evaluations, seed):
            pass
        return self.engine.best

    @property
    def frame(self):
        return self.search.mesh.frame_size.tolist()


def bowl(x):
    return np.square(x - 1 / np.arange(3, len(x) + 3)).sum()


def in_a_ball(x):
    return x.sum(), x @ x - 8


@pytest.mark.parametrize(
    ("algorithm", "visited"),
    [
        ("cs", [0, -1, 1, 2, 3, 4, 5, 6, 5.5, 4.5]),
        ("gps", [0, -1, 1, 3, 7, 5, 9, 6, 4, 5.5]),
    ],
)
def test_cs_never_expands_and_gps_doubles(algorithm, visited):
    run = Run(1, algorithm=algorithm, ordering="last-success")
    run.solve(lambda x: abs(x[0] - 5) if x[0] <= 5 else 2 * (x[0] - 5), 11)
    assert [x for trial in run.trials if (x := trial.x[0]) != -1][:9] == [x for x in visited if x != -1]


@pytest.mark.parametrize(("algorithm", "frame"), [("gps", 2), ("gss", 0.5)])
def test_gss_alone_wants_a_sufficient_decrease(algorithm, frame):
    run = Run(1, algorithm=algorithm, opportunistic=False, schedule="sync").begin(0)
    for trial in run.ask(2):
        run.tell(trial, -1e-6 * trial.x[0])
    run.ask()
    assert run.frame == [frame]


def test_the_mads_mesh_shrinks_faster_than_its_frame_so_directions_never_repeat():
    run = Run(3)
    run.solve(lambda x: x @ x, 1 + 6 * 8)
    polls = np.array([trial.x for trial in run.trials[1:]]).reshape(8, 6, 3)
    reach = np.abs(polls).max(axis=2)
    assert reach[4:] == pytest.approx(np.repeat(0.5 ** np.arange(4, 8), 6).reshape(4, 6), rel=0.04)
    assert len(np.unique((polls / reach[..., None])[3:].reshape(-1, 3).round(6), axis=0)) == 30


@pytest.mark.parametrize(("opportunistic", "polled", "center"), [(True, 1, [1, 0]), (False, 4, [0, 1])])
def test_an_opportunistic_poll_ends_at_a_success_and_a_complete_one_takes_the_best(opportunistic, polled, center):
    run = Run(algorithm="cs", opportunistic=opportunistic)
    run.solve(lambda x: -x[0] - 2 * x[1], 1 + polled)
    assert run.engine.context.iterations == 0
    [following] = run.ask()
    assert run.engine.context.iterations == 1
    assert following.x == pytest.approx(2 * np.array(center))


def test_the_speculative_search_goes_on_the_same_way_and_spares_the_poll():
    run = Run(1, algorithm="gps", searches=["speculative"])
    run.solve(lambda x: abs(x[0] - 8), 6)
    assert [(trial.origin, trial.x[0]) for trial in run.trials[1:5]] == [
        ("poll", 1),
        ("speculative", 3),
        ("speculative", 7),
        ("speculative", 15),
    ]
    assert run.trials[5].origin == "poll"


def test_the_latin_hypercube_search_covers_the_box_and_finds_another_basin():
    box = {"x0": [1, 1], "lower": 0, "upper": 10}

    def two_basins(x):
        return min(np.square(x - 1).sum(), np.square(x - 8).sum() - 10)

    assert Run(problem=box).solve(two_basins, 100).objective == 0
    assert Run(problem=box, searches=["latin-hypercube"]).solve(two_basins, 100).objective < -9
    run = Run(problem=box, searches=["latin-hypercube"])
    run.solve(lambda x: np.square(x - 1).sum(), 5)
    sample = np.sort([trial.x for trial in run.trials[1:]], axis=0)
    assert np.abs(sample - np.array([[1.25], [3.75], [6.25], [8.75]])).max() <= 1.25 + 0.36  # half a mesh cell


def polls_of(run, outcomes):
    """The points of each origin in each iteration. The last point of an iteration marked "s" is a success."""
    run.search.mesh.index -= 12  # fine enough for no two points to coincide
    sizes, best = [], 0
    for outcome in outcomes:
        size = Counter()
        while not size["poll"]:
            trials = run.ask(1000)
            size.update(trial.origin for trial in trials)
            best -= outcome == "s" and size["poll"] > 0
            for trial in trials:
                run.tell(trial, best if trial is trials[-1] else 1)
        sizes.append(size)
    return sizes


@pytest.mark.parametrize("poll", ["classic", "multi", "onion", "enriched"])
@pytest.mark.parametrize(
    ("keys", "sizes"),
    [
        ({"intensification": "static"}, [40] * 7),
        ({"intensification": "linear"}, [6, 12, 18, 24, 6, 6, 12]),
        ({"intensification": "linear", "memory": True}, [6, 12, 18, 24, 18, 12, 18]),
        ({"intensification": "exponential"}, [6, 12, 24, 40, 6, 6, 12]),
        ({"intensification": "exponential", "memory": True}, [6, 12, 24, 40, 20, 10, 20]),
    ],
)
def test_a_run_polls_as_many_points_as_its_rule_says(poll, keys, sizes):
    lengths = {"poll_lengths": [0.1, 1]} if poll == "onion" else {}  # at the mesh size itself, points can coincide
    run = Run(3, poll=poll, max_poll_points=40, schedule="sync", **keys, **lengths).begin(0)
    assert [size["poll"] for size in polls_of(run, "fffssff")] == sizes


def test_search_and_poll_are_intensified_in_complement():
    keys = {"intensification": "linear", "max_poll_points": 24, "searches": ["latin-hypercube"], "schedule": "sync"}
    sizes = polls_of(Run(3, **keys).begin(0), "fffsf")
    assert [(size["latin-hypercube"], size["poll"]) for size in sizes] == [
        (24, 6),
        (18, 12),
        (12, 18),
        (6, 24),
        (24, 6),
    ]


def test_the_extreme_barrier_first_finds_a_feasible_point_and_then_never_leaves():
    run = Run(problem={"x0": [9, 9]}, outputs=["obj", "eb"])
    centers = [run.search.barrier.centers()[0] for _ in run.steps(in_a_ball, 400)]
    feasible = [center.feasible for center in centers]
    assert not feasible[0]
    assert feasible == sorted(feasible)
    assert run.engine.best.objective == pytest.approx(-4, abs=0.2)


@pytest.mark.parametrize("width", [1, 8])
def test_the_progressive_barrier_polls_both_incumbents_under_a_falling_threshold(width):
    run = Run(width=width, problem={"x0": [9, 9]}, outputs=["obj", "pb"])
    barrier = run.search.barrier
    states = [(barrier.threshold, len(barrier.centers())) for _ in run.steps(in_a_ball, 1000)]
    assert all(later <= earlier for (earlier, _), (later, _) in pairwise(states))
    assert states[-1][1] == 2 and states[-1][0] < 1
    assert run.engine.best.feasible


def test_both_barriers_and_failures_in_one_problem():
    def function(x):
        return np.nan if x[0] > 0.5 else x.sum(), x @ x - 8, -1 - x[1]

    best = Run(outputs=["obj", "pb", "eb"]).solve(function, 600)
    assert best.feasible
    assert best.x == pytest.approx([-np.sqrt(7), -1], abs=0.05)


def test_the_threshold_does_not_creep_along_an_active_constraint():
    box = {"lower": -5, "upper": 5}
    variables = {"a": {"start": 0, **box}, "b": {"start": 0, "step": 0.25, **box}, "c": {"start": 1, **box}}
    run = Run(problem={"variables": variables}, outputs=["obj", "pb"], seed=3)
    run.solve(lambda x: (np.square(x - [1, 2.1, -1]).sum(), x[0] + x[1] - x[2] - 2), 3000)
    assert run.engine.stop_reason == "converged"


def test_sync_waits_for_its_poll_and_async_never_waits():
    assert len(Run(4, 64, schedule="sync").begin(0).ask(64)) == 8
    assert len(Run(4, 512).begin(0).ask(512)) == 512
    assert len(Run(4, 512, algorithm="cs").begin(0).ask(512)) == 512


def test_one_slow_point_holds_the_mesh_and_polls_begun_meanwhile_count():
    run = Run(4, 24).begin(0)
    slow, *others = run.ask(24)
    for trial in others:
        run.tell(trial, 1)
    run.ask(23)
    assert run.frame == [1] * 4
    run.tell(slow, 1)
    run.ask()
    assert run.frame == [1 / 8] * 4


def test_a_late_success_moves_the_center_and_a_short_one_leaves_the_frame():
    run = Run(4, 32).begin(0)
    trials = run.ask(32)
    run.tell(trials[0], -1)
    run.ask(2)
    frame = run.frame
    assert max(frame) == 2
    run.tell(trials[-1], -2)
    run.ask(8)
    assert run.search.barrier.feasible.z == pytest.approx(trials[-1].x)
    assert run.frame == frame


def test_a_success_that_arrives_after_convergence_is_polled_too():
    run = Run(1, 2, algorithm="gps", min_frame_size=0.01).begin(0)
    *quick, slow = run.ask(4)
    assert slow.x == [-0.5]
    for trial in quick:
        run.tell(trial, abs(trial.x[0] - 1) - 1)
    run.solve(lambda x: abs(x[0] - 1) - 1, 500)
    assert run.search.finished
    run.tell(slow, -1.5)
    assert run.solve(lambda x: abs(x[0] + 3) - 4, 500).objective == pytest.approx(-4, abs=0.01)


def test_a_step_that_worked_from_an_old_center_is_repeated_from_the_new():
    run = Run(4, 8).begin(0)
    first, second, *_ = run.ask(8)
    run.tell(first, -2)
    run.ask()
    run.tell(second, -1)
    assert run.ask()[0].x == pytest.approx(first.x + second.x)


@given(st.sampled_from(["cs", "gps", "mads"]), st.integers(2, 20), st.integers(0, 999))
def test_the_mesh_shrinks_only_once_a_whole_poll_around_the_incumbent_has_failed(algorithm, width, seed):
    run = Run(2, width, algorithm=algorithm, seed=seed, min_frame_size=1e-3)
    context, mesh, refine, refinements = run.engine.context, run.search.mesh, run.search.mesh.refine, []

    def checked_refine():
        steps = (context.history.z - context.best.z) / mesh.frame_size
        lengths = np.abs(steps).max(axis=1)
        on_frame = steps[(lengths > 0.5) & (lengths < 1 + 1e-6)]
        angles = np.sort(np.arctan2(*on_frame.T))
        assert np.diff([*angles, angles[0] + 2 * np.pi]).max() < np.pi  # they span the plane positively
        refinements.append(True)
        refine()

    mesh.refine = checked_refine
    run.solve(bowl, 200, seed)
    assert refinements
    assert len({trial.x.tobytes() for trial in run.trials}) == len(run.trials)


@pytest.mark.parametrize("width", [1, 16])
@pytest.mark.parametrize(
    "keys",
    [
        {"algorithm": "cs"},
        {"algorithm": "gss", "poll": "multi"},
        {"mesh": "granular"},
        {"directions": "ortho-n+1", "ordering": "model"},
        {"intensification": "exponential", "memory": True, "opportunistic": False},
    ],
)
def test_each_variant_converges(width, keys):
    run = Run(width=width, min_frame_size=1e-4, **keys)
    best = run.solve(bowl, 3000)
    assert run.engine.stop_reason == "converged"
    assert best.objective < 1e-6
