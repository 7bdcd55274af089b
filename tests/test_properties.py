"""What holds for every algorithm, on any problem, with any of its parts, whatever the order of the answers."""

import math
import random
import typing
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

from dfopt._options import Options
from dfopt.core.errors import ParameterError
from dfopt.core.methods.direct_search.barrier import Barrier
from dfopt.core.problem import Outputs
from dfopt.core.problem.outcome import Outcome
from dfopt.core.settings import Settings
from dfopt.evaluators.blackboxes import Answer
from dfopt.evaluators.run.session import Session


def names_in(annotation):
    """The names that a declared setting accepts, however they are wrapped."""
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    return [name for part in typing.get_args(annotation) for name in names_in(part)]


CHOICES = {key: names for key, field in Settings.model_fields.items() if (names := names_in(field.annotation))}
ALGORITHMS = CHOICES.pop("algorithm")
PARTS = [(key, [name] if key == "searches" else name) for key in CHOICES if key != "workers" for name in CHOICES[key]]
PARTS += [("opportunistic", False)]

VARIABLES = st.sampled_from(
    [
        {"start": 0.5},
        {"start": -3e7},
        {"start": 2.0, "lower": 2.0},
        {"start": 1.0, "lower": -1.0, "upper": 1.0},
        {"lower": 1e6, "upper": 1e6 + 1e-7},
        {"lower": 3.0, "upper": 3.0},
        {"lower": 1e-8, "upper": 1e4, "scale": "log"},
        {"lower": 0.05, "upper": 2.0, "step": 0.25},
        {"start": 0, "type": "integer"},
        {"lower": -2, "upper": 3, "type": "integer"},
        {"type": "binary"},
        {"choices": ["steel", "oak", "glass"]},
    ]
)


class Landscape:
    """A random function of one of several shapes, with constraints, and perhaps a region in which it fails."""

    def __init__(self, rng, start, constraints):
        self._start = start
        self._shift, self._normals = rng.normal(size=len(start)), rng.normal(size=(constraints + 1, len(start)))
        self._offsets = rng.normal(size=constraints)
        self._shape = rng.choice([np.square, np.abs, np.floor, np.sin])
        self._edge = rng.choice([-0.1, 0.3, math.inf, math.inf])

    def __call__(self, x):
        y = np.arcsinh(x - self._start)
        *slopes, danger = self._normals @ y
        if danger > self._edge:
            return Outcome(failure="crash")
        return Outcome((float(self._shape(y - self._shift).sum()), *(slopes + self._offsets).tolist()))


@st.composite
def sessions(draw, algorithm):
    """Makes sessions that are all alike. Parts that the algorithm refuses are left out."""
    variables = draw(st.lists(VARIABLES, min_size=1, max_size=4))
    keys = {
        "variables": {f"v{position}": variable for position, variable in enumerate(variables)},
        "algorithm": algorithm,
        "seed": draw(st.integers(0, 99)),
        "max_evaluations": draw(st.sampled_from([60, 31, 1])),
        "workers": draw(st.sampled_from([1, 3, 16])),
        "maximize": draw(st.booleans()),
    }
    kinds = ["obj", *draw(st.lists(st.sampled_from(["pb", "eb"]), max_size=2))]

    def make(keys):
        options = Options.parse(keys)
        problem = options.build_problem(Outputs.of_kinds(kinds, options.maximize))
        return Session(problem, options, options.workers)

    try:
        make(keys)
    except ParameterError:
        reject()
    for key, value in draw(st.lists(st.sampled_from(PARTS), max_size=4)):
        try:
            make(keys | {key: value})
            keys[key] = value
        except ParameterError:
            continue
    return keys, kinds, lambda: make(keys)


def drive(session, seed):
    """Run to the end, answering in a random order. Returns each point with its outcome."""
    order, running, told = random.Random(seed), [], []
    landscape = Landscape(
        np.random.default_rng(seed), session.problem.starts[0], len(session.problem.outputs.items) - 1
    )
    while True:
        if session.settings.schedule == "async" or not running:
            running += session.take(session.width - len(running))
        if not running:
            return told
        trial = running.pop(order.randrange(len(running)))
        told.append((trial.x.tolist(), outcome := landscape(trial.x)))
        session.tell(session.entry(Answer(trial, outcome, 0, 0)))


def refuse_a_rising_threshold(barrier, name, value):
    assert name != "threshold" or value <= getattr(barrier, name, math.inf)
    object.__setattr__(barrier, name, value)


def is_allowed(value, variable):
    if "choices" in variable:
        return value in range(len(variable["choices"]))
    if variable.get("type") == "binary":
        return value in (0, 1)
    if not math.isfinite(value) or not variable.get("lower", -math.inf) <= value <= variable.get("upper", math.inf):
        return False
    steps = (value - variable["lower"]) / variable["step"] if "step" in variable else 0
    return abs(steps - round(steps)) < 1e-9 and (variable.get("type") != "integer" or value == round(value))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@given(data=st.data(), seed=st.integers(0, 999))
def test_points_are_allowed_new_and_within_budget_and_the_best_is_reported(algorithm, data, seed):
    keys, _, make = data.draw(sessions(algorithm))
    session = make()
    with mock.patch.object(Barrier, "__setattr__", refuse_a_rising_threshold):
        told = drive(session, seed)

    assert all(is_allowed(*pair) for x, _ in told for pair in zip(x, keys["variables"].values(), strict=True))
    assert len({tuple(x) for x, _ in told}) == len(told) == session.evaluations <= keys["max_evaluations"]
    assert session.stop_reason is not None
    assert (session.stop_reason == "max_evaluations") == (len(told) == keys["max_evaluations"])

    worked = [(x, outcome.values) for x, outcome in told if not outcome.failure]
    feasible = [values[0] for _, values in worked if max(values[1:], default=0) <= 0]
    best = session.engine.best
    assert (best is None) == (not worked)
    if best is not None:
        assert (best.x.tolist(), best.values) in worked and best.feasible == bool(feasible)
        assert not feasible or best.objective == (max if keys["maximize"] else min)(feasible)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@settings(max_examples=settings().max_examples // 5)
@given(data=st.data(), seed=st.integers(0, 999))
def test_the_same_answers_in_the_same_order_give_the_same_points(algorithm, data, seed):
    """Resume relies on this."""
    *_, make = data.draw(sessions(algorithm))
    assert drive(make(), seed) == drive(make(), seed)
