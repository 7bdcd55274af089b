"""How points reach a command: as arguments, in a file, on standard input or through placeholders."""

from __future__ import annotations

import os
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from dfopt.core.problem import Problem
from dfopt.core.problem.families import families
from dfopt.core.problem.outcome import Request
from dfopt.evaluators.blackboxes.binary_field import encoded
from dfopt.evaluators.blackboxes.templates import CUTOFF, EVALUATION, INPUT, SEED, WORKER, Template
from dfopt.evaluators.blackboxes.workdir import Workdir

INPUT_STEM = "dfopt-input"
#: NOMAD 4 appends this to the name of the input file, and NOMAD 3 puts it in the place of `.input`.
BESIDE_INPUT = ".output"
#: Until a point is feasible. Few programs read "inf".
NO_CUTOFF = 1e30


class Step(NamedTuple):
    words: Sequence[Template]
    stdin: Template | None = None
    #: How many may run at once, and for how long.
    limit: int | None = None
    timeout: float | None = None

    def filled(self, values: Mapping[str, Any]) -> tuple[list[str], str]:
        words = [text for word in self.words for text in word.arguments(values)]
        return words, self.stdin.fill(values) if self.stdin else ""


@dataclass(frozen=True)
class Call:
    """All that one evaluation's processes are given."""

    #: The words and the standard input of each.
    steps: list[tuple[list[str], str]]
    directory: Path
    environment: dict[str, str]
    #: What `input_file` holds: a line for each point, or a field in binary.
    content: bytes
    input_file: Path | None
    decks: dict[str, bytes]
    #: Where each file of outputs may be, by its name as the user wrote it.
    output_files: dict[str, list[Path]]
    #: The same input as text to show, by the name of the file.
    inputs: dict[str, str]


@dataclass(frozen=True)
class Invocation:
    #: The first is given the point, unless placeholders alone give it.
    steps: Sequence[Step]
    #: args, file, stdin or template.
    protocol: str
    #: The directory of the parameter file.
    home: Path
    seed: int = 0
    environment: Mapping[str, Template] = field(default_factory=dict)
    prefix: Sequence[Template] = ()
    output_files: Mapping[str, Template] = field(default_factory=dict)
    #: None runs the command in `home`.
    workdir: Workdir | None = None
    #: Whether each evaluation has a seed of its own.
    is_stochastic: bool = False
    #: Whether `case` is the path of a file from `home`, which a private directory needs in full.
    has_case_files: bool = False

    @cached_property
    def names(self) -> set[str]:
        """Those of all placeholders."""
        decks = [deck.template for deck in self.workdir.decks] if self.workdir else []
        templates = [
            *(each for step in self.steps for each in (*step.words, step.stdin) if each),
            *self.environment.values(),
            *self.output_files.values(),
            *decks,
        ]
        return {placeholder.name for template in templates for placeholder in template.placeholders}

    @cached_property
    def _redirected(self) -> list[str]:
        """The output files that are named after the input file, as NOMAD names them."""
        return [
            name
            for name, template in self.output_files.items()
            if template.parts[1:] == (BESIDE_INPUT,) and [p.name for p in template.placeholders] == [INPUT]
        ]

    @cached_property
    def _is_input_named(self) -> bool:
        return any(each.name == INPUT for step in self.steps for word in step.words for each in word.placeholders)

    @property
    def takes_blocks(self) -> bool:
        return (
            self.protocol in ("file", "stdin")
            and len(self.steps) == 1
            and self.steps[0][2:] == (None, None)
            and self.names <= {EVALUATION, WORKER, SEED, INPUT}
        )

    def call(self, problem: Problem, trials: Sequence[Request], worker: int, own: Path) -> Call:
        """`own` is a path that nothing else uses: the private directory, or else the stem of the input file."""
        directory = self.home if self.workdir is None else own
        # A private directory may be moved, so its input file is named from within it.
        grid = problem.binary_field
        suffix = ".input" if self._redirected else (grid and grid.binary_suffix) or ".txt"
        input_name = f"{own if self.workdir is None else INPUT_STEM}{suffix}"
        values = self._values(problem, trials[0], worker) | {INPUT: input_name}
        steps = [step.filled(values) for step in self.steps]
        words = steps[0][0]
        points = [self._point(problem, trial, worker) for trial in trials if self.protocol != "template" and not grid]
        lines = "".join(" ".join(point) + "\n" for point in points)
        if self.protocol == "args":
            words += points[0]
        elif self.protocol == "file" and not self._is_input_named:
            words.append(input_name)
        elif self.protocol == "stdin":
            steps[0] = words, lines
        environment = {"DFOPT_EVALUATION": str(trials[0].number), "DFOPT_WORKER": str(worker)}
        environment |= {"DFOPT_SEED": str(self._seed_of(trials[0]))} | {
            k: v.fill(values) for k, v in self.environment.items()
        }
        decks = self.workdir.decks if self.workdir else ()
        shown = f"{grid.size:,} cells, as {grid.spec.format}" if grid else lines
        inputs = {input_name: shown} if self.protocol == "file" else {}
        inputs |= {"stdin" + f" of step {n}" * (len(steps) > 1): text for n, (_, text) in enumerate(steps, 1) if text}
        filled = {deck.name: deck.fill(values) for deck in decks}
        output_files = {name: [directory / template.fill(values)] for name, template in self.output_files.items()}
        for name in self._redirected:
            output_files[name].append((directory / input_name).with_suffix(BESIDE_INPUT))
        return Call(
            steps,
            directory,
            environment,
            encoded(grid, trials[0].x) if grid else os.fsencode(lines),
            directory / input_name if self.protocol == "file" else None,
            filled,
            output_files,
            inputs | {deck.name: filled[deck.name].decode(deck.encoding, "replace") for deck in decks},
        )

    def describe(self, problem: Problem, trial: Request) -> str:
        """The point, for a log."""
        lines = [f"{n} = {v}" for n, v in zip(problem.variables, problem.values(trial.x), strict=True)]
        if self.protocol != "template" and not problem.binary_field:
            lines = [" ".join(map(str, problem.arguments(trial.x)))]
        return "\n".join([*lines, *(f"{name} = {value}" for name, value in trial.constants.items())])

    def _values(self, problem: Problem, trial: Request, worker: int) -> dict[str, Any]:
        values: dict[str, Any] = {}
        if self.names or self.prefix:
            values = dict(zip(problem.variables, problem.values(trial.x), strict=True))
            values |= {name: [values[each] for each in members] for name, members in families(values).items()}
        varying = {**trial.constants, WORKER: worker}
        values |= problem.formulas.inputs(problem.values(trial.x), varying) if problem.formulas else {}
        if self.has_case_files and self.workdir is not None:
            values["case"] = str(self.home / values["case"])
        values[CUTOFF] = (-NO_CUTOFF if problem.maximize else NO_CUTOFF) if trial.cutoff is None else trial.cutoff
        return values | {EVALUATION: trial.number, WORKER: worker, SEED: self._seed_of(trial)}

    def _seed_of(self, trial: Request) -> int:
        if not self.is_stochastic:
            return self.seed
        # Fifth powers modulo this prime differ for every trial, fit a 32-bit integer, and look unrelated.
        return 1 + pow(zlib.crc32(b"%d" % self.seed) + 1_103_515_245 * trial.number, 5, 2_147_483_629)

    def _point(self, problem: Problem, trial: Request, worker: int) -> list[str]:
        """Python prints the shortest text that reads back as the same float."""
        prefix = [word.fill(self._values(problem, trial, worker)) for word in self.prefix]
        return prefix + [str(value) for value in problem.arguments(trial.x)]
