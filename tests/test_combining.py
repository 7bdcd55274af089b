"""Runs every cell of the table in docs/reference/combining.md."""

import itertools
import math
import re
from pathlib import Path

import numpy as np
import pytest

import dfopt
from dfopt.core.errors import ParameterError

BUDGET = 22
VARIABLES = {"a": {"start": 3, "lower": -4, "upper": 4}, "b": {"start": 3, "lower": -4, "upper": 4}}
#: The keywords that each heading stands for. The others only change the function.
KEYWORDS = {
    "stochastic": {"stochastic": True},
    "keep_away": {"keep_away": {"distance": 0.05}},
    "target": {"target": -100},
    "violation_tolerance": {"violation_tolerance": 0.01},
    "linear_constraints": {"linear_constraints": {"A": [[1, -1]], "upper": [1]}},
    "several workers": {"workers": 3},
    "integers and choices": {
        "variables": VARIABLES | {"b": VARIABLES["b"] | {"type": "integer"}, "wood": {"choices": ["oak", "ash"]}}
    },
    **{
        name: {"algorithm": name} for name in ("mads", "gps", "gss", "cs", "imfil", "trust-region", "es", "nelder-mead")
    },
}
MEANINGS = {"a noisy fit": ("a fit", "stochastic"), "a noisy front": ("a front", "stochastic")}
FUNCTIONAL = {"a fit", "a front", "surrogate", "constraints", "failures", "a resume"}


def cells():
    text = (Path(__file__).parent.parent / "docs/reference/combining.md").read_text(encoding="utf-8")
    rows = [[cell.strip() for cell in line.replace("`", "").split("|")[1:-1]] for line in re.findall(r"\|.*", text)]
    for heading, *verdicts in rows[2:]:
        for name, (column, verdict) in itertools.product(heading.split(", "), zip(rows[0][1:], verdicts, strict=True)):
            if verdict:
                yield pytest.param({name, *MEANINGS.get(column, [column])}, verdict, id=f"{name} with {column}")


class Case:
    def __init__(self, features):
        assert features <= {*KEYWORDS, *FUNCTIONAL}
        self.features, self.rng = features, np.random.default_rng(0)
        self.kinds = ["residual"] * 4 * ("a fit" in features) + ["obj"] * 2 * ("a front" in features) or ["obj"]
        self.kinds += ["pb"] * bool({"constraints", "violation_tolerance"} & features)
        self.options = {"variables": VARIABLES, "outputs": self.kinds}
        self.options |= {"surrogate": self.mean} if "surrogate" in features else {}
        for feature in features:
            self.options |= KEYWORDS.get(feature, {})

    def mean(self, x):
        a, b = x[:2]
        values = {"residual": [a - 1, b, a + b - 1.2, a - b - 1], "obj": [(a - 1) ** 2 + b**2, a**2 + b**2], "pb": [-b]}
        return [values[kind].pop(0) for kind in self.kinds]

    def draw(self, x):
        if "failures" in self.features and x[0] > 3.5:
            return math.nan
        return self.mean(x) + 0.1 * ("stochastic" in self.features) * self.rng.standard_normal(len(self.kinds))

    def run(self, budget=BUDGET, **more):
        optimizer = dfopt.Optimizer(**self.options, max_evaluations=budget, **more)
        while not optimizer.done:
            points = [optimizer.ask() for _ in range(self.options.get("workers", 1))]
            for x in (x for x in points[::-1] if x is not None):
                optimizer.tell(x, self.draw(x))
        return optimizer.result


@pytest.mark.parametrize(("features", "verdict"), list(cells()))
def test_cell(features, verdict, tmp_path):
    case = Case(features)
    if verdict == "no":
        with pytest.raises(ParameterError, match=r"\. (Remove|For a front, use)") as refusal:
            dfopt.Optimizer(**case.options)
        assert refusal.value.key[0] in case.options
        return
    saving = {"out": tmp_path / "run"} if "a resume" in features else {}
    if saving:
        case.run(BUDGET // 2, **saving)
    result = case.run(**saving)
    assert result.success and result.nfev == BUDGET
    assert (result.standard_error is not None) == ("stochastic" in features)
    assert (result.residuals is not None) == ("a fit" in features)
    assert bool(result.front) == ("a front" in features)
    size = (lambda values: np.square(values[:4]).sum()) if "a fit" in features else (lambda values: values[0])
    assert size(case.mean(result.x)) < size(case.mean([3, 3]))
    assert np.ravel(result.fun)[0] == pytest.approx(size(case.mean(result.x)), abs=1 + 2 * (result.standard_error or 0))
