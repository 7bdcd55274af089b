"""The shape and size of polls, against Lameynardie (2020)."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls

from dfopt.core.engine import Engine
from dfopt.core.errors import ParameterError
from dfopt.core.methods.direct_search.barrier import Barrier
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.direct_search.meshes import MESHES
from dfopt.core.methods.direct_search.polls.intensity import Intensity
from dfopt.core.methods.direct_search.polls.poller import Poller
from dfopt.core.methods.direct_search.variants import VARIANTS
from dfopt.core.problem.outcome import Outcome
from dfopt.core.problem.spec import PlainProblemSpec
from dfopt.core.settings import Settings


class Bench:
    """A poller at the origin, where scaled and real coordinates agree."""

    def __init__(self, dimension, index=-4, width=1, **keys):
        settings = Settings.parse({"algorithm": "mads"} | keys)
        self.engine = Engine(PlainProblemSpec.parse({"x0": [0] * dimension}).problem(), settings, width)
        self.engine.absorb(np.zeros(dimension), Outcome((0.0,)))
        variant = VARIANTS[settings.algorithm].overridden_by(settings)
        self.poller = Poller(self.engine.context, variant)
        self.mesh = MESHES[variant.mesh](self.engine.context.space)
        self.mesh.index += index
        self.iteration = Iteration(0, self.engine.context.best, self.mesh, Barrier(), None, 0)

    def poll(self):
        return self.poller(self.iteration, self.poller.initial_intensity.points)

    def steps(self):
        """In frames, in the order of their making."""
        return self.poll().points / self.mesh.frame_size


def lengths(steps):
    return np.abs(steps).max(axis=1)


def spans_positively(steps):
    axes = np.vstack([np.eye(steps.shape[1]), -np.ones(steps.shape[1])])
    return all(nnls(steps.T, axis)[1] < 1e-7 for axis in axes)


@pytest.mark.parametrize("poll", ["classic", "multi", "onion", "enriched"])
@given(
    dimension=st.integers(1, 7),
    index=st.integers(-6, 2),
    seed=st.integers(0, 999),
    mesh=st.sampled_from(["anisotropic", "isotropic", "granular"]),
    directions=st.sampled_from(["ortho-2n", "ortho-n+1", "coordinate"]),
)
def test_every_poll_lies_on_the_mesh_and_spans_positively(poll, dimension, index, seed, mesh, directions):
    bench = Bench(dimension, index, poll=poll, seed=seed, mesh=mesh, directions=directions)
    points = bench.poll().points
    assert points / bench.mesh.mesh_size == pytest.approx(np.rint(points / bench.mesh.mesh_size))
    assert spans_positively(points / bench.mesh.frame_size)


def test_a_classic_poll_is_an_orthogonal_basis_and_its_negative():
    steps = Bench(4, index=-12).steps()
    assert steps[4:] == pytest.approx(-steps[:4])
    assert lengths(steps) == pytest.approx(1)
    products = steps[:4] @ steps[:4].T
    assert products - np.diag(products.diagonal()) == pytest.approx(np.zeros((4, 4)), abs=1e-3)


@pytest.mark.parametrize(("keys", "length"), [({}, 1), ({"poll_lengths": 0.5}, 0.5)])
def test_a_multi_poll_polls_around_each_first_point(keys, length):
    steps = Bench(4, poll="multi", **keys).steps()
    assert len(steps) == 2 * 4 + 4 * 4**2
    for first, seconds in zip(steps[:8], np.split(steps[8:], 8), strict=True):
        assert lengths(seconds - first) == pytest.approx(length)
        assert spans_positively(seconds - first)


def test_onion_layers_are_evenly_spaced_from_the_frame_to_the_mesh():
    bench = Bench(4, poll="onion", max_poll_points=32)
    cells = lengths(bench.poll().points / bench.mesh.mesh_size).reshape(4, 8)
    assert cells == pytest.approx(np.repeat([[32], [22], [11], [1]], 8, axis=1))


@pytest.mark.parametrize(("shortest", "longest"), [(0, 1), (1, 1), (0.5, 3)])
def test_enriched_lengths_fill_their_range(shortest, longest):
    drawn = lengths(Bench(4, -8, poll="enriched", max_poll_points=400, poll_lengths=[shortest, longest]).steps()[8:])
    assert len(drawn) == 392
    assert [drawn.min(), drawn.mean(), drawn.max()] == pytest.approx(
        [shortest, (shortest + longest) / 2, longest], abs=0.1
    )


@pytest.mark.parametrize(("width", "points"), [(1, 24), (16, 32), (100, 100)])
def test_by_default_a_poll_grows_to_whole_rounds_of_the_workers(width, points):
    assert len(Bench(3, width=width, intensification="static").steps()) == points


@pytest.mark.parametrize(
    ("rule", "memory", "sizes"),
    [
        ("static", False, [40, 40, 40, 40, 40, 40, 40, 40, 40]),
        ("linear", False, [8, 12, 16, 20, 4, 4, 8, 4, 4]),
        ("linear", True, [8, 12, 16, 20, 16, 12, 16, 12, 8]),
        ("exponential", False, [8, 16, 32, 40, 4, 4, 8, 4, 4]),
        ("exponential", True, [8, 16, 32, 40, 20, 10, 20, 10, 5]),
    ],
)
def test_sizes_follow_the_five_rules_of_section_4_3_4(rule, memory, sizes):
    intensity, seen = Intensity.initial(rule, memory, 4, 40), []
    for outcome in "ffffssfss":
        intensity = intensity.after_success() if outcome == "s" else intensity.after_failure()
        seen.append(intensity.points)
    assert seen == sizes


def test_a_model_chooses_the_last_of_n_plus_1_directions():
    bench = Bench(3, directions="ortho-n+1", ordering="model")
    poll = bench.poll()
    assert len(poll.points) == 3
    # Each of the first three directions fails, one of them by far the most.
    slope = np.linalg.solve(poll.points, [100.0, 1.0, 1.0])
    for point in poll.points:
        bench.engine.absorb(point, Outcome((float(slope @ point),)))
    last = bench.poller.last_point(bench.iteration, poll.unfinished)
    assert slope @ last < slope @ poll.unfinished[-1]
    assert spans_positively(np.vstack([poll.points, last]))
    assert len(Bench(3, width=4, directions="ortho-n+1", ordering="model").poll().points) == 4


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"memory": True}, "memory"),
        ({"max_poll_points": 5}, "max_poll_points"),
        ({"poll_lengths": [1, 0.5]}, "poll_lengths"),
        ({"poll": "classic", "poll_lengths": [0, 1]}, "poll_lengths"),
        ({"algorithm": "gps", "poll": "onion"}, "poll"),
        ({"algorithm": "cs", "intensification": "linear"}, "intensification"),
    ],
)
def test_settings_that_could_do_nothing_are_refused(keys, key):
    with pytest.raises(ParameterError) as refusal:
        Bench(3, **keys)
    assert refusal.value.key == (key,)
