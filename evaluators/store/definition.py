"""What a run is of, as plain data; and the one answer to "what was edited, and what does that cost?"."""

from __future__ import annotations

import enum
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from dfopt.core.problem.runs import Runs
from dfopt.core.settings import Settings
from dfopt.core.settings.limits import BUDGETS, Limits
from dfopt.evaluators.blackboxes.templates import spelt_out

ENV, SEED, FAIL_IF = "`env`", "`seed`", "`fail_if`"
#: The part of an identity that says what has been added to each output since the first run.
SHIFTS = "limit_shifts"
#: The parts of an identity that say what each number of an evaluation stands for. The others describe the call.
LAYOUT_KEYS = ("variables", "outputs", "output_sources", "field", "residuals", "formulas", SHIFTS)
#: The `input` of a problem that has no command. Its variables and outputs are columns of a table.
TOLD_BY_NAME = "table"
#: These steer the search, and leave the problem as it is.
HINTS = ("start", "first_step", "scale", "when")
#: A change of the first part goes unsaid where the second has changed too.
COVERED = {"bounds": "variables", "choices": "variables", "limits": "outputs", "residuals": "outputs"}


@dataclass(frozen=True, kw_only=True)
class Definition:
    #: How the blackbox is called, and what its numbers stand for.
    identity: dict[str, Any]
    #: Variables, starts and outputs; see `describe_problem`.
    problem: dict[str, Any]
    #: Those that are not at their default.
    settings: dict[str, Any]
    #: Checksums of the blackbox's programs, templates and files; and of other files that its scripts name.
    files: dict[str, str] = field(default_factory=dict)
    mentioned: dict[str, str] = field(default_factory=dict)
    #: Whether the blackbox is given the seed by a placeholder, and whether it may come by it at all.
    takes_seed: bool = False
    may_read_seed: bool = False

    def setting(self, name: str) -> Any:
        return self.settings.get(name, Settings.model_fields[name].default)

    def fingerprints(self, with_seed: bool = False) -> dict[str, str]:
        """Of all that the results may depend on, besides the identity."""
        seed = {SEED: str(self.setting("seed"))} if with_seed or self.may_read_seed else {}
        return {ENV: "", FAIL_IF: ""} | self.mentioned | self.files | seed

    @property
    def runs(self) -> Runs | None:
        return Runs.restored(self.problem["runs"]) if "runs" in self.problem else None

    @property
    def varying(self) -> list[str]:
        """The constants that differ between runs."""
        return runs.names if (runs := self.runs) else []

    @property
    def fixed_constants(self) -> dict[str, Any]:
        return dict(self.problem.get("formulas", {}).get("constants", {}) | self.identity.get("constants", {}))

    def added_to(self, old: Definition) -> dict[str, Any]:
        """The new variables, each with the value that it had until now."""
        return {name: was for name, was in self.problem.get("was", {}).items() if name not in old.problem["variables"]}


class Cost(enum.Enum):
    #: The run goes on further or less far, through the same points.
    LIMIT = enum.auto()
    #: The optimizer starts afresh from all evaluations, as it does after the next two.
    RESTART = enum.auto()
    #: Every evaluation is judged anew.
    JUDGEMENT = enum.auto()
    #: Evaluations are carried over to other variables or outputs, if they can be. See `layouts`.
    LAYOUT = enum.auto()
    #: They are kept, and marked as stale. See `provenance`.
    STALE = enum.auto()
    #: They are of another blackbox, unless the user states that its results are the same.
    CALL = enum.auto()


RESTARTING = (Cost.RESTART, Cost.JUDGEMENT, Cost.LAYOUT)


class Change(NamedTuple):
    part: str
    cost: Cost
    old: Any
    new: Any


def changes(old: Definition, new: Definition, *costs: Cost) -> list[Change]:
    """All that differs; or with `costs`, only what has one of them."""
    found = []
    for cost in costs or Cost:
        before, after = _parts(old, cost), _parts(new, cost)
        parts = [part for part in before | after if before.get(part) != after.get(part)]
        excused = set(_excused(old, new, cost, parts))
        found += [Change(part, cost, before.get(part), after.get(part)) for part in parts if part not in excused]
    return found


def _parts(definition: Definition, cost: Cost) -> dict[str, Any]:
    identity, settings = definition.identity, definition.settings
    match cost:
        case Cost.LIMIT:
            return {key: value for key, value in settings.items() if key in Limits.model_fields}
        case Cost.RESTART:
            method = {key: value for key, value in settings.items() if key not in Limits.model_fields}
            return method | {"budget": any(map(settings.get, BUDGETS)), "problem": definition.problem}
        case Cost.JUDGEMENT:
            return _judged(definition.problem)
        case Cost.LAYOUT:
            numbers = [list(identity.get("variables", ())), *map(identity.get, LAYOUT_KEYS)]  # their order matters
            return {"layout": numbers, "outputs": identity.get("output_sources")}
        case Cost.STALE:
            return definition.fingerprints(with_seed=True)
        case Cost.CALL:
            call = {key: value for key, value in identity.items() if key not in LAYOUT_KEYS}
            return call | {"seed": definition.setting("seed")}


def _judged(problem: Mapping[str, Any]) -> dict[str, Any]:
    variables, outputs = problem["variables"], problem["outputs"] or []
    needed, runs = [output for output in outputs if output["kind"] != "extra"], problem.get("runs")
    return {
        "variables": sorted(variables),
        "choices": {name: keys.get("choices") for name, keys in variables.items()},
        "bounds": {n: {k: v for k, v in keys.items() if k not in (*HINTS, "choices")} for n, keys in variables.items()},
        "outputs": [[output["kind"] == "obj" for output in needed], problem["maximize"]],
        "expressions": problem.get("formulas"),
        "cases": runs and [runs["over"], sorted(repr(sorted(constants.items())) for _, constants in runs["cases"])],
        "fidelity": runs and runs["fidelity"] and runs["fidelity"]["values"][-1],
        "residuals": [
            list(map(output.get, ("weight", "measured", "sigmas"))) for output in needed if "weight" in output
        ],
        "limits": [
            [(output["kind"] == "eq", output["lower"], output["upper"]) for output in needed],
            *map(problem.get, ("linear_constraints", "violation_tolerance", "keep_away")),
            any(output["kind"] == "eq" for output in needed) and problem["equality_tolerance"],
        ],
    }


def _excused(old: Definition, new: Definition, cost: Cost, parts: Sequence[str]) -> Iterator[str]:
    """Parts that may differ without that cost."""
    if cost is Cost.JUDGEMENT:
        yield from (part for part, whole in COVERED.items() if whole in parts)
    if cost is Cost.STALE and not new.may_read_seed:
        yield SEED
    if cost is Cost.CALL:
        added = new.added_to(old)
        if not new.takes_seed:
            yield "seed"
        if _is_grown(old.identity.get("command", []), new.identity.get("command", []), added):
            yield "command"
        # A constant that has become a variable is still there, as its `was`.
        # One that now differs between runs tells which case or level the earlier ones were of.
        fixed = {name: value for name, value in old.identity.get("constants", {}).items() if name not in new.varying}
        if fixed.items() <= (new.identity.get("constants", {}) | added).items():
            yield "constants"


def _is_grown(old: Sequence[str], new: Sequence[str], added: Mapping[str, Any]) -> bool:
    """Whether a new variable has taken the place of its old value, or come with an option of its own."""
    left = list(old)[::-1]
    for word, following in zip(new, [*new[1:], ""], strict=False):
        if left and left[-1] in (word, *spelt_out(word, added)):
            left.pop()
        elif word in spelt_out(word, added) and not (
            word.startswith("-") and following not in spelt_out(following, added)
        ):
            return False
    return not left
