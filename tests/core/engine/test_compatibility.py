import pytest

from dfopt.core.engine import Engine
from dfopt.core.engine.compatibility import TAKEN_BY
from dfopt.core.errors import ParameterError
from dfopt.core.problem.spec import PlainProblemSpec
from dfopt.core.settings import Settings
from dfopt.core.settings.limits import Limits

FOR_EVERY_ALGORITHM = {"stochastic", "algorithm", "seed", "min_frame_size", "workers", "block_size", "schedule", "cost"}
POLL_SETTINGS = {
    "mesh": "isotropic",
    "directions": "coordinate",
    "poll": "multi",
    "intensification": "linear",
    "max_poll_points": 20,
    "poll_lengths": 0.5,
}


def start(surrogate=None, variables=None, **settings):
    problem = PlainProblemSpec.parse({"variables": variables or {"a": {}, "b": {}}, "outputs": ["obj"]}).problem()
    return Engine(problem, Settings.parse(settings), surrogate=surrogate)


def refusal(**settings):
    with pytest.raises(ParameterError) as error:
        start(**settings)
    return str(error.value)


def test_every_setting_says_which_algorithms_take_it():
    assert Settings.model_fields.keys() - Limits.model_fields.keys() - FOR_EVERY_ALGORITHM == TAKEN_BY.keys()


@pytest.mark.parametrize("algorithm", ["trust-region", "nelder-mead", "es", "imfil"])
@pytest.mark.parametrize("key", POLL_SETTINGS)
def test_a_method_with_no_poll_refuses_its_settings(algorithm, key):
    assert refusal(algorithm=algorithm, **{key: POLL_SETTINGS[key]}).startswith(
        f"{key}: `algorithm: {algorithm}` has no"
    )


@pytest.mark.parametrize("key", POLL_SETTINGS)
def test_the_default_takes_them(key):
    assert start(**{key: POLL_SETTINGS[key]}).ask() is not None


def test_asking_for_no_searches_suits_a_method_that_has_none():
    assert start(algorithm="imfil", searches=[], memory=False).ask() is not None


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"algorithm": "nelder-mead", "ordering": "model"}, "ordering: `algorithm: nelder-mead` has no poll"),
        ({"algorithm": "es", "opportunistic": True}, "opportunistic: `algorithm: es` has no poll"),
        ({"algorithm": "trust-region", "searches": ["model"]}, "searches: `algorithm: trust-region` has no search"),
        ({"as_published": True}, "as_published: `algorithm: auto` follows no one paper"),
        ({"algorithm": "cs", "expansion": 3}, "expansion: `algorithm: cs` has no factor"),
        ({"algorithm": "gps", "forcing": 0}, "forcing: `algorithm: gps` demands no"),
        ({"algorithm": "mads", "forcing": 1}, "forcing: `mads` takes any decrease"),
        ({"algorithm": "mads", "mesh": "granular", "contraction": 0.3}, "contraction: a granular mesh"),
        ({"algorithm": "gss", "directions": "random", "expansion": 1}, "expansion: random directions fail by chance"),
        (
            {"algorithm": "gss", "directions": "random", "expansion": 1.1, "direction_count": 3},
            "direction_count: so few",
        ),
        (
            {"algorithm": "gps", "spanning_set": [[1, 0], [0, 1], [-1, 0]]},
            "spanning_set: some direction is no positive",
        ),
        ({"algorithm": "gps", "spanning_set": [[1, 1], [-1, -1]]}, "spanning_set: some direction is no positive"),
        ({"algorithm": "gps", "spanning_set": [[1, 0], [0, 1], [-1]]}, "spanning_set: direction 3 has 1 numbers"),
        ({"ordering": "cost"}, "ordering: there is no cost"),
        ({"cost": "1 + a"}, "cost: nothing would use it"),
        ({"ordering": "cost", "cost": "2 * pi"}, "cost: this is the same at every point"),
        ({"ordering": "cost", "cost": "c"}, "cost: nothing is named c"),
        ({"ordering": "cost", "cost": "a - 1"}, "cost: at the start, this is negative"),
        ({"population": 8}, "population: `algorithm: auto` is not an evolution strategy"),
        ({"algorithm": "mads", "stencil": "pure"}, "stencil: `algorithm: mads` has no gradient stencil"),
        ({"algorithm": "cs", "directions": "ortho-2n"}, "directions: `algorithm: cs` polls along the coordinates"),
        ({"algorithm": "cs", "mesh": "anisotropic"}, "never grows"),
        ({"direction_count": 4}, "Add `directions: random`"),
        ({"tangent_cone": "all"}, "Add `directions: random`"),
        ({"directions": "random", "algorithm": "gps"}, "leave the lattice"),
        ({"directions": "random", "mesh": "granular"}, "one step length"),
        ({"directions": "random", "direction_count": 1}, "Use 2 or more"),
        ({"directions": "random", "direction_count": 4, "tangent_cone": "all"}, "sets the count itself"),
        ({"directions": "random", "intensification": "linear"}, "sized by `direction_count`"),
        ({"searches": ["vns", "model", "model"]}, "`model` is listed more than once"),
        ({"surrogate_filters": ["best"]}, "Add `surrogate` to `searches`"),
        ({"searches": ["surrogate"], "surrogate_filters": ["feasible"]}, "no output is one"),
        ({"ordering": "surrogate"}, "there is no surrogate"),
        ({"surrogate": list, "algorithm": "es"}, "would never run it"),
        ({"surrogate": list, "ordering": "model"}, "nothing would run it"),
        ({"algorithm": "imfil", "stencil": "pure", "opportunistic": False}, "contradicts `stencil: pure`"),
        ({"algorithm": "imfil", "stencil": "complete", "opportunistic": True}, "contradicts `stencil: complete`"),
        ({"algorithm": "imfil", "variables": {"a": {"choices": ["x", "y"]}}}, "`choices` have none"),
        ({"algorithm": "es", "searches": ["vns"]}, "its only search is `model`"),
        ({"algorithm": "es", "searches": ["model"], "es_variant": "max/max"}, "never evaluates"),
        ({"algorithm": "es", "es_boundary": "projection"}, "there are no bounds"),
    ],
)
def test_a_senseless_combination_is_refused_with_its_reason(settings, message):
    assert message in refusal(**settings)


def test_the_command_names_the_line_and_runs_nothing(dfopt, sphere, tmp_path):
    (tmp_path / "p.yaml").write_text("command: ./bb\nx0: [0]\nalgorithm: es\nmesh: granular\n")
    stderr = dfopt("run", "p.yaml", code=2).stderr
    assert "p.yaml" in stderr and "4" in stderr and "has no mesh" in stderr
    assert not (tmp_path / "calls.txt").exists()


def test_a_file_may_give_a_cost_for_packing_alone(dfopt, sphere, params):
    path = params(x0=[1, 1], workers=4, schedule="sync", cost="1 + abs(x1)", max_evaluations=8)
    assert dfopt.json("run", path)["evaluations"] == 8
