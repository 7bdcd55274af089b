"""Builds the blackbox that a parameter file describes."""

from __future__ import annotations

import math
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from dfopt.core.errors import Key, ParameterError, suggestion, under
from dfopt.evaluators.blackboxes.command import CommandBlackbox
from dfopt.evaluators.blackboxes.inputs import Inputs
from dfopt.evaluators.blackboxes.invocation import Invocation
from dfopt.evaluators.blackboxes.templates import CUTOFF, EVALUATION, INPUT, SEED, WORKER, Template
from dfopt.evaluators.blackboxes.workdir import Workdir
from dfopt.evaluators.log import Warn
from dfopt.evaluators.store.definition import ENV, FAIL_IF
from dfopt.evaluators.store.directory import RunDirectory
from dfopt.evaluators.text.sources import Source
from dfopt.parameters.commands import Commands, Located, Stated
from dfopt.parameters.decks import check_distinct, find_files, is_inner, read_deck
from dfopt.parameters.executable import split_command
from dfopt.parameters.outputs import build_sources, read_curves
from dfopt.parameters.placeholders import Uses
from dfopt.parameters.schema import Parameters


class Wrapping:
    """The problem as the simulator can be given it, and the commands that give it. Making one validates them."""

    def __init__(
        self, parameters: Parameters, home: Path, directory: RunDirectory, warn: Warn, has_case_files: bool = False
    ) -> None:
        self._has_case_files = has_case_files
        self._parameters, self._home, self._directory = parameters, home, directory
        self._curves = read_curves(parameters.outputs, home, warn)
        problem = parameters.problem(self._curves)
        assert problem.outputs is not None
        self._sources = build_sources(parameters.outputs, problem.outputs, parameters.output_file, self._curves)
        self._read_specs, formulas = [spec for spec in parameters.outputs if spec.expr is None], problem.formulas
        names = {
            *problem.variables,
            EVALUATION,
            WORKER,
            SEED,
            INPUT,
            CUTOFF,
            *parameters.constants,
            *parameters.derived,
        }
        self._varying = problem.runs.names if problem.runs else []
        self._uses = Uses({*names, *self._varying})
        self._commands = Commands(parameters, home, self._uses)
        self._environment = {name: self._variable(name, value) for name, value in parameters.env.items()}
        prefix = split_command(parameters.input_prefix, "input_prefix") if parameters.input_prefix else []
        self._prefix = [self._uses.parse(word, "input_prefix") for word in prefix]
        files = dict.fromkeys(source.file for source in self._sources if source.file)
        self._output_files = {file: self._uses.parse(file, "outputs") for file in files}
        self._decks = [read_deck(source, name, home, self._uses.known) for source, name in parameters.templates.items()]
        for source, deck in zip(parameters.templates, self._decks, strict=True):
            self._uses.add(deck.template, home / source)
        self._protocol = parameters.input
        #: The names that reach the simulator, themselves or through a derived value.
        self._given = formulas.sources_of(self._uses.names) if formulas else self._uses.names
        if "input" not in parameters.model_fields_set:
            if problem.binary_field:
                self._protocol = "file"
            elif self._decks or self._given & set(problem.variables):
                self._protocol = "template"
        self.problem = self._uses.fit(parameters, problem)
        self._check_protocol()
        self._check_cutting()
        self._workdir = self._private_directory()

    def blackbox(self, key: str = "command") -> CommandBlackbox:
        parameters, workdir = self._parameters, self._workdir
        steps, named, _ = self._located(self._commands.simulator if key == "command" else self._commands.surrogate)
        if workdir is not None:
            workdir = replace(workdir, placed=[*workdir.placed, *named])
            workdir = workdir if key == "command" else replace(workdir, keep=0, successes=None, restart=())
        invocation = Invocation(
            steps,
            self._protocol,
            self._home,
            parameters.seed,
            self._environment,
            self._prefix,
            self._output_files,
            workdir,
            parameters.stochastic,
            self._has_case_files,
        )
        counter = next((i for i, spec in enumerate(self._read_specs) if spec.type == "counted"), None)
        scratch, mark = self._directory.scratch, self._directory.environment
        return CommandBlackbox(invocation, self._sources, scratch, self.problem, parameters, mark, counter)

    def identity(self) -> dict[str, Any]:
        """How the blackbox is called and read. A key that is not used is left out."""
        parameters = self._parameters
        places = [
            _place(source)
            for source, spec in zip(self._sources, self._read_specs, strict=True)
            if spec.name or source.file or not source.is_in_order
        ]
        more: dict[str, Any] = {
            "templates": parameters.templates,
            "input_prefix": parameters.input_prefix,
            "output_sources": places,
            "format": (grid := self.problem.binary_field) and grid.spec.format,
        }
        more["stdin"] = [each.script for each in self._commands.simulator if each.script]
        formulas = self.problem.formulas  # which GPU a run gets changes no result
        passing = {
            *self._varying,
            *(name for name in parameters.derived if formulas and WORKER in formulas.sources_of([name])),
        }
        for key, values in (("constants", parameters.constants), ("derived", parameters.derived)):
            more[key] = {name: value for name, value in values.items() if name in self._given - passing}
        words = [word for each in self._commands.simulator for word in ("&&", *each.words)][1:]
        return {"command": words, "input": self._protocol} | {k: v for k, v in more.items() if v}

    def inputs(self, source: Path) -> Inputs:
        """All that may be edited without making it another problem, though earlier results are then in doubt."""
        parameters, (_, named, words) = self._parameters, self._located(self._commands.simulator)
        placed = [*self._workdir.placed, *named] if self._workdir else []
        words = words + [str(case["case"]) for case in parameters.cases or () if self._has_case_files]
        copied, linked = (
            [os.path.relpath(item.source, self._home) for item in placed if item.is_link == is_link]
            for is_link in (False, True)
        )
        settings = {ENV: ascii(sorted(parameters.env.items()))} if parameters.env else {}
        settings |= {"`files`": ascii(sorted(item.name for item in placed))} if self._workdir else {}
        settings |= {FAIL_IF: ascii(sorted(parameters.fail_if))} if parameters.fail_if else {}
        exchanged = [parameters.cache_file, parameters.history_file, *parameters.solution_files, parameters.stats_file]
        written = [source.name, *(deck.name for deck in self._decks), *self._output_files, *filter(None, exchanged)]
        excluded = {os.path.normpath(name) for name in written}
        takes_seed = SEED in self._uses.names and not parameters.stochastic
        templates = [*parameters.templates, *self._commands.script_files]
        return Inputs(self._home, words, templates, copied, linked, excluded, settings, takes_seed)

    def _variable(self, name: str, value: object) -> Template:
        if not re.fullmatch(r"[^=\s]+", name) or "\0" in str(value) or name.startswith("DFOPT_"):
            raise ParameterError(
                "this cannot be set. Use no `=` or space in a name, and no DFOPT_ prefix.", "env", name
            )
        return self._uses.parse(str(value), "env", name)

    def _check_protocol(self) -> None:
        if self._protocol == "stdin" and self._commands.simulator[0].script is not None:
            message = "`stdin` is what the command reads there. Put placeholders in it, and remove this key."
            raise ParameterError(message, "input")
        used, has_lines = set(self._given), self._decks or any(each.script for each in self._commands.simulator)
        if (formulas := self.problem.formulas) is not None:
            used |= formulas.sources_of(name for each in formulas.computed.values() for name in each.names)
        if INPUT in self._uses.names and self._protocol != "file":
            raise ParameterError(f"{{{{ {INPUT} }}}} is the file that `input: file` writes. Set that.", "input")
        if self.problem.binary_field and self._protocol != "file":
            raise ParameterError("a field in binary is passed in a file. Use `input: file`.", "input")
        if self.problem.binary_field and self._prefix:
            raise ParameterError("the file of a field in binary holds nothing else. Remove this key.", "input_prefix")
        if self._protocol == "template":
            if self.problem.field is not None:
                raise ParameterError("a field has no placeholders. Use `input: file` or `stdin`.", "input")
            if self._prefix:
                raise ParameterError("`input: template` appends nothing. Use placeholders.", "input_prefix")
        self._check_constants(used, bool(has_lines))
        for name, variable in self.problem.variables.items():
            if self._protocol == "template" and name not in used and variable.range[0] < variable.range[1]:
                message = f"the simulator would never see it. Put {{{{ {name} }}}} in a template or in `command`."
                raise ParameterError(message, "variables", name)
            # In a line of coordinates or a deck, a space or a newline would move all that follows.
            unfit = r"\s|\0|^$" if self._protocol in ("file", "stdin") else r"[\r\n\0]" if has_lines else r"\0"
            if bad := [choice for choice in variable.choices or () if re.search(unfit, str(choice))]:
                message = f"{bad[0]!r} would not stay one value in the simulator's input. Write it as one word."
                raise ParameterError(message, "variables", name, "choices")

    def _check_cutting(self) -> None:
        parameters, problem, outputs = self._parameters, self.problem, self.problem.outputs_for(1)
        if "retry_for" in parameters.model_fields_set and not parameters.retry_if:
            raise ParameterError("nothing is waited for. Add `retry_if`, or remove this key.", "retry_for")
        obstacles = {
            "`stochastic`": parameters.stochastic,
            "cases or a fidelity": problem.runs,
            "several objectives": outputs.has_front,
            "a fit": outputs.residuals,
            "`keep_away`": problem.keep_away,
            "`violation_tolerance`": problem.violation_tolerance,
        }
        obstacle = next(filter(obstacles.get, obstacles), None)
        used = {
            name for each in (problem.formulas.computed.values() if problem.formulas else ()) for name in each.names
        }
        for at, output in ((at, output) for at, output in enumerate(outputs.items) if output.grows):
            has_limit = output.kind in ("pb", "eb") and math.isfinite(output.upper)
            if obstacle:
                raise ParameterError(
                    f"with {obstacle}, no run can be cut. Remove one of the two.", "outputs", at, "grows"
                )
            if not (has_limit or output.name in used or (output.kind == "obj" and not outputs.maximize)):
                message = "only an objective that is minimized, or an output with a `max`, loses by growing."
                raise ParameterError(f"{message} Remove this key.", "outputs", at, "grows")
        if obstacle and CUTOFF in self._uses.names:
            raise ParameterError(f"with {obstacle}, there is no {{{{ {CUTOFF} }}}}. Remove one of the two.", "command")

    def _check_constants(self, used: set[str], has_lines: bool) -> None:
        """Each value of each constant must reach the simulator, and fit where it is put."""
        parameters, fidelity = self._parameters, self._parameters.fidelity
        values: list[tuple[str, Any, Key]] = [(n, v, ("constants", n)) for n, v in parameters.constants.items()]
        for at, case in enumerate(parameters.cases or ()):
            values += [(name, value, ("cases", at, name)) for name, value in case.items() if name != "name"]
        values += [(fidelity.name, value, ("fidelity", "values")) for value in fidelity.values] if fidelity else []
        for name, value, key in values:
            if key[0] != "constants" and name not in (self._given if key[0] == "fidelity" else used):
                message = f"the simulator would never see {name}. Put {{{{ {name} }}}} in a template or in `command`."
                raise ParameterError(message + suggestion(name, self._uses.names), *key)
            if has_lines and re.search(r"[\r\n]", str(value)):
                raise ParameterError("this would not stay one value in the simulator's input. Use one line.", *key)
            with under(*key):
                self._uses.check_constant(name, value)

    def _private_directory(self) -> Workdir | None:
        parameters = self._parameters
        needs = [key for key in ("templates", "files", "restart") if getattr(parameters, key)]
        needs += ["keep"] if parameters.keep in ("best", "all") else []
        fixed_names = [name for name, template in self._output_files.items() if not template.placeholders]
        usual = "private" if needs or fixed_names or self._commands.simulator[1:] else "shared"
        is_private = (parameters.working_directory or usual) == "private"
        colliding = [name for name in fixed_names if not (is_private and is_inner(name))]
        if colliding and parameters.workers != 1:
            remedy = f"Name a file in a private working directory, or put {{{{ {WORKER} }}}} in its name."
            raise ParameterError(f"all workers would write {colliding[0]} at once. {remedy}", "workers")
        if not is_private:
            for key in sorted({*needs, *({"keep_failed"} & parameters.model_fields_set)}):
                raise ParameterError("this needs `working_directory: private`. Set that.", key)
            return None
        decks = {deck.name for deck in self._decks}
        placed = list(find_files(parameters.files, self._home, self._directory.path))
        check_distinct(self._decks, placed)
        placed = [item for item in placed if item.name not in decks]
        restart = [os.path.normpath(name) for name in parameters.restart]
        for at in (
            at
            for at, name in enumerate(restart)
            if not is_inner(name) or name in decks or re.search(r"[*?]|\{\{", name)
        ):
            raise ParameterError(
                "name a file or folder that the simulator writes in its working directory.", "restart", at
            )
        failed = {"all": math.inf, "none": 0}.get(parameters.keep or "", parameters.keep_failed)
        failed = parameters.keep_failed if "keep_failed" in parameters.model_fields_set else failed
        successes = {"all": self._directory.evaluations, "best": self._directory.candidates}.get(parameters.keep or "")
        return Workdir(
            self._decks, placed, self._directory.failures, failed, successes, restart, self._directory.restarts
        )

    def _located(self, commands: list[Stated]) -> Located:
        if self._workdir is None:
            return self._commands.located(commands, None)
        own = (
            {each.name for each in self._workdir.placed} | {deck.name for deck in self._decks} | set(self._output_files)
        )
        return self._commands.located(commands, own)


def _place(source: Source) -> dict[str, Any]:
    columns = {"column": source.curve.column, "against": source.curve.against} if source.curve else {}
    return {
        key: value
        for key, value in (vars(source) | columns).items()
        if value is not None and key not in ("curve", "grows")
    }
