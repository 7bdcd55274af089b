"""Variables that matter only under some values of others, as `when` says."""

from __future__ import annotations

import graphlib
from collections.abc import Mapping

import numpy as np

from dfopt.core.arrays import Mask, Matrix, Vector
from dfopt.core.errors import ParameterError, suggestion, under
from dfopt.core.problem.variable import Variable


class Dependence:
    """A variable is active while each one that it names is active too, and has one of the listed values."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        positions = {name: at for at, name in enumerate(variables)}
        needs = {name: list(variable.when) for name, variable in variables.items() if variable.when}
        try:
            order = [name for name in graphlib.TopologicalSorter(needs).static_order() if name in needs]
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            message = f"{' depends on '.join(circle):.300}. Break the circle."
            raise ParameterError(message, "variables", circle[0], "when") from None
        #: A variable, one that decides, and the coordinates of that at which it matters. Deciders come first.
        self.rules: list[tuple[int, int, list[float]]] = []
        for name in order:
            for decider, values in (variables[name].when or {}).items():
                with under("variables", name, "when", decider):
                    coordinates = _coordinates(variables, decider, values)
                self.rules.append((positions[name], positions[decider], coordinates))

    def active(self, points: Vector | Matrix) -> Mask:
        is_active = np.ones(points.shape, dtype=bool)
        for variable, decider, coordinates in self.rules:
            is_active[..., variable] &= is_active[..., decider] & np.isin(points[..., decider], coordinates)
        return is_active

    def settled(self, x: Vector, start: Vector) -> Vector:
        """The one point that stands for all which differ only in what does not matter."""
        return np.where(self.active(x), x, start) if self.rules else x


def _coordinates(variables: Mapping[str, Variable], name: str, values: list[str | int | float]) -> list[float]:
    if (decider := variables.get(name)) is None:
        raise ParameterError(f"no variable has this name.{suggestion(name, variables) or ' Name one with choices.'}")
    if not decider.is_discrete:
        raise ParameterError(f"{name} is continuous, and would hardly ever have these values. Name one with choices.")
    if not values:
        raise ParameterError("list at least one value.")
    coordinates = [decider.coordinate(value) for value in values]
    if decider.is_whole and not all(coordinate.is_integer() for coordinate in coordinates):
        raise ParameterError(f"{name} takes only whole numbers. List those.")
    return coordinates
