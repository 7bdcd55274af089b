"""The mesh rules, against their papers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dfopt.core.methods.direct_search.meshes import MESHES
from dfopt.core.problem.spec import PlainProblemSpec
from dfopt.core.space import Space


def build(name, **keys):
    space = Space(PlainProblemSpec.parse(keys).problem())
    return MESHES[name](space), space


def test_the_worked_example_of_dynamic_scaling():
    """Audet, Le Digabel and Tribes (2016), section 3.3."""
    mesh, space = build("anisotropic", x0=[10, 10])
    cell = 1 / np.sqrt(2)

    def sizes():
        return [*(mesh.frame_size * space.unit), *(mesh.mesh_size * space.unit)]

    assert sizes() == pytest.approx([1, 1, cell, cell])
    step = mesh.steps(np.array([[0.0, 1.0]]))[0]
    assert space.decode(step) == pytest.approx([10, 10 + cell])
    mesh.enlarge(step)
    assert sizes() == pytest.approx([1, 2, cell, cell])
    mesh.refine()
    assert sizes() == pytest.approx([0.5, 1, cell / 4, cell])


@pytest.mark.parametrize(
    ("start", "lower", "upper", "size"),
    [(3, 0, 50, 5), (3, -17, None, 2), (3, None, 43, 4), (30, 30, None, 3), (-70, None, None, 7), (0, 0, None, 1)],
)
def test_the_first_frame_follows_section_3_1(start, lower, upper, size):
    mesh, space = build("anisotropic", x0=[start], lower=lower, upper=upper)
    assert mesh.frame_size * space.unit == pytest.approx([size])


def test_a_success_enlarges_where_the_step_was_long_and_where_the_frame_lags():
    mesh, _ = build("anisotropic", x0=[0] * 4)
    mesh.index = np.array([-2, -2, -4, -5])
    mesh.enlarge(np.array([1, 0.2, 0, 0]) * mesh.frame_size)
    assert mesh.index.tolist() == [-1, -2, -4, -4]


def test_an_isotropic_mesh_changes_all_variables_together():
    mesh, _ = build("isotropic", x0=[0, 0])
    mesh.enlarge(np.array([1.0, 0.0]))
    assert mesh.frame_size.tolist() == [2, 2]
    assert mesh.refined(3).frame_size.tolist() == [0.25, 0.25]
    assert mesh.refined(3).mesh_size == pytest.approx([0.25**2 / np.sqrt(2)] * 2)


def test_a_granular_frame_runs_through_1_2_5():
    mesh, space = build("granular", x0=[100])
    frames = [float((mesh.refined(times).frame_size * space.unit)[0]) for times in range(7)]
    cells = [float((mesh.refined(times).mesh_size * space.unit)[0]) for times in range(7)]
    assert frames == pytest.approx([10, 5, 2, 1, 0.5, 0.2, 0.1])
    assert cells == pytest.approx([10, 0.1, 0.1, 0.1, 0.001, 0.001, 0.001])


def test_a_frame_stops_growing_at_the_bounds():
    mesh, _ = build("anisotropic", x0=[0, 0], lower=[-1, None], upper=[1, None])
    for _ in range(10):
        mesh.enlarge(mesh.frame_size)
    assert mesh.frame_size.tolist() == [16, 1024]


@given(st.sampled_from(sorted(MESHES)), st.lists(st.integers(-9, 4), min_size=1, max_size=8), st.integers(0, 99))
def test_steps_lie_on_the_mesh_and_reach_the_frame_without_leaving_it(name, index, seed):
    mesh, _ = build(name, x0=[1] * len(index))
    mesh.index = np.array(index)
    steps = mesh.steps(np.random.default_rng(seed).standard_normal((5, len(index))))
    assert steps / mesh.mesh_size == pytest.approx(np.rint(steps / mesh.mesh_size))
    reach = (np.abs(steps) / mesh.frame_size).max(axis=1)
    assert ((reach >= 0.5) & (reach <= 1 + 1e-9)).all()
