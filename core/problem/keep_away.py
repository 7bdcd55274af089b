"""What the answer must keep its distance from: failures, or jumps of the outputs."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from dfopt.core.errors import ParameterError, suggestion
from dfopt.core.problem.outputs import Outputs
from dfopt.core.settings.declaration import Group, Natural, Positive, Text, as_list


class KeepAway(Group):
    distance: Positive
    """The least distance of the answer from any failure or jump that is found, in the variables' own units."""
    rate: Positive | None = None
    """An output jumps where it changes by more than this for each unit of distance. Without it, no jump is sought."""
    within: Positive | None = None
    """Only points nearer to each other than this can show a jump. The default is `distance`."""
    outputs: Annotated[list[Text], BeforeValidator(as_list, json_schema_input_type=str | list[str])] | None = None
    """The outputs whose jumps count, by name. The default is the objective and every constraint."""
    failures: bool | None = None
    """Whether failures count. The default is true, unless there is a `rate`."""
    poll_radius: Positive | None = None
    """How far from the best point dfopt looks for failures and jumps, with random points. The default is 1.01 times the
    sum of `distance` and `within`."""
    poll_points: Annotated[Natural, Field(le=100_000)] | None = None
    """How many such random points there are for every 2n other evaluations. The default is 1."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("within", "outputs") if self.rate is None else ():
            if getattr(self, key) is not None:
                raise ParameterError("only jumps use this. Add `rate`, or remove this key.", key)
        if self.rate is None and self.failures is False:
            raise ParameterError("nothing is left to keep away from. Add `rate`, or remove this key.", "failures")
        return self

    @property
    def detection_radius(self) -> float:
        return 0.0 if self.rate is None else self.within or self.distance

    @property
    def counts_failures(self) -> bool:
        return self.rate is None if self.failures is None else self.failures

    def watched(self, outputs: Outputs) -> list[int]:
        """The positions of the outputs whose jumps count."""
        names = [output.name for output in outputs.items]
        if self.outputs is None:
            return [at for at, output in enumerate(outputs.items) if output.kind == "obj" or output.is_constraint]
        for name in self.outputs:
            if name not in names:
                remedy = suggestion(name, names) or " Name one of `outputs`."
                raise ParameterError(f"no output is named {name:.80}.{remedy}", "keep_away", "outputs")
        return [names.index(name) for name in self.outputs]
