import numpy as np
import pytest
from scipy.optimize import nnls

from dfopt.core.engine import Engine
from dfopt.core.evidence.history import Record
from dfopt.core.methods.direct_search.barrier import Barrier
from dfopt.core.methods.direct_search.directions import poll_steps
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.direct_search.meshes import MESHES
from dfopt.core.problem.spec import PlainProblemSpec
from dfopt.core.settings import Settings


def drawer(name, problem, mesh="isotropic", **settings):
    """A mesh, and a function that draws a poll's steps around the start."""
    settings = Settings.parse({"algorithm": "mads", "directions": name, **settings})
    context = Engine(PlainProblemSpec.parse(problem).problem(), settings).context
    mesh, center = MESHES[mesh](context.space), Record(0, np.zeros(context.space.dimension), 0, np.empty(0), 0, 0)
    return mesh, lambda last=None: poll_steps(name, context, Iteration(0, center, mesh, Barrier(), last, 0))


def spans_positively(steps):
    axes = np.eye(steps.shape[1])
    return all(nnls(steps.T, target)[1] < 1e-7 for target in (*axes, -axes.sum(axis=0)))


@pytest.mark.parametrize("mesh_name", MESHES)
@pytest.mark.parametrize("name", ["coordinate", "ortho-2n", "ortho-n+1"])
@pytest.mark.parametrize("dimension", [1, 2, 3, 8])
def test_a_poll_spans_positively_on_its_mesh(name, mesh_name, dimension):
    rng = np.random.default_rng(0)
    mesh, draw = drawer(name, {"x0": (10 ** rng.uniform(-3, 3, dimension)).tolist()}, mesh_name)
    for level in [0, 0, 0, 0, -1, -1, -2, 3, -6, -12] * 2:
        mesh.index = level + rng.integers(-1, 2, dimension) * (mesh_name in ("anisotropic", "granular"))
        steps = draw(rng.standard_normal(dimension))
        assert len(steps) == (dimension + 1 if name == "ortho-n+1" else 2 * dimension)
        assert spans_positively(steps / mesh.frame_size)
        assert steps / mesh.mesh_size == pytest.approx(np.rint(steps / mesh.mesh_size), rel=1e-12, abs=1e-9)
        assert (np.abs(steps[:dimension]) <= mesh.frame_size + mesh.mesh_size / 2).all()


def test_orthogonal_directions_fill_the_circle():
    mesh, draw = drawer("ortho-2n", {"x0": [0, 0]})
    mesh.index -= 10
    polls = [draw() for _ in range(150)]
    assert all(abs(steps[0] @ steps[1]) < 1e-2 * steps[0] @ steps[0] for steps in polls)
    angles = np.sort(np.arctan2(*np.concatenate(polls).T))
    assert np.diff(angles).max() < 0.1


@pytest.mark.parametrize(("count", "chance"), [(None, 3 / 4), (3, 7 / 8)])
def test_random_directions_are_uniform_on_the_sphere(count, chance):
    _, draw = drawer("random", {"x0": [0] * 20}, direction_count=count)
    polls = np.array([draw() for _ in range(600)])
    assert polls.shape[1] == (count or 2)
    assert np.linalg.norm(polls, axis=2) == pytest.approx(1)
    assert (polls[:, :, 0] > 0).any(axis=1).mean() == pytest.approx(chance, abs=0.08)


@pytest.mark.parametrize(("cone", "count", "axes"), [("all", 9, 9), ("subset", 5, 5), ("subspace", 4, 2)])
def test_near_bounds_random_directions_stay_in_the_tangent_cone(cone, count, axes):
    """Three of six variables are on a bound, so the cone has 2 × 3 + 3 generators."""
    _, draw = drawer("random", {"x0": [0] * 6, "lower": [0, 0, 0, None, None, None]}, tangent_cone=cone)
    polls = np.array([draw() for _ in range(30)])
    assert polls.shape[1] == count
    assert polls[:, :, :3].min() == 0
    assert ((np.count_nonzero(polls, axis=2) == 1).sum(axis=1) == axes).all()
    assert polls[:, :, :3].any(axis=(0, 1)).all()


def test_on_a_slanted_face_a_poll_runs_along_it():
    _, draw = drawer("coordinate", {"x0": [0, 0], "linear_constraints": {"A": [1, 2], "upper": 0}}, "pattern")
    steps = draw().round(9).tolist()
    assert [1, -0.5] in steps and [-1, 0.5] in steps and [-1, 0] in steps and [1, 0] not in steps
