"""The commands of a parameter file: their words, their standard input, and where their programs are."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from dfopt.core.errors import Key, ParameterError
from dfopt.evaluators.blackboxes.command_settings import Command, StepSpec
from dfopt.evaluators.blackboxes.inputs import SCRIPT_SUFFIXES
from dfopt.evaluators.blackboxes.invocation import Step
from dfopt.evaluators.blackboxes.templates import Template
from dfopt.evaluators.blackboxes.workdir import Placed
from dfopt.parameters.decks import is_inner, read_script
from dfopt.parameters.executable import INTERPRETER, cannot_find, check_script, find_program, is_file, split_command
from dfopt.parameters.placeholders import Uses
from dfopt.parameters.schema import Parameters

SYSTEM_FOLDERS = ("/bin/", "/sbin/", "/usr/bin/", "/usr/sbin/")


class Stated(NamedTuple):
    key: Key
    words: list[str]
    #: Its `stdin`, as it was written.
    script: str | None
    step: Step


class Located(NamedTuple):
    steps: list[Step]
    #: The files that they name, and so need copied in.
    named: list[Placed]
    #: Their words, and the paths of programs that may be edited.
    watched: list[str]


class Commands:
    def __init__(self, parameters: Parameters, home: Path, uses: Uses) -> None:
        self._parameters, self._home, self._uses = parameters, home, uses
        if parameters.command is None and parameters.steps is None:
            raise ParameterError(
                "this key is required. Add it, or `steps`. Only `dfopt ask` and `tell` do without.", "command"
            )
        if parameters.command is not None and parameters.steps is not None:
            raise ParameterError("this takes the place of `command`. Remove one.", "steps")
        steps = [self._step(at, step) for at, step in enumerate(parameters.steps or ())]
        self.simulator = steps if parameters.command is None else [self._stated(("command",), parameters.command)]
        self.surrogate = [] if parameters.surrogate is None else [self._stated(("surrogate",), parameters.surrogate)]

    @property
    def script_files(self) -> list[str]:
        scripts = (each.script for each in self.simulator if each.script)
        return list(dict.fromkeys(script for script in scripts if self._is_file_name(script)))

    def located(self, commands: list[Stated], own: Collection[str] | None) -> Located:
        """`own` are the names that a private directory holds. It is None if there is no such directory."""
        steps, named, watched, earlier = list[Step](), dict[str, Placed](), list[str](), set[str]()
        for key, words, _, step in commands:
            templates = list(step.words)
            is_built = os.sep in words[0] and os.path.normpath(words[0]) in earlier  # as by a compiler
            if _is_among(words[0], own) or is_built:
                templates[0] = Template((os.path.join(".", words[0]),))  # noqa: PTH118 (pathlib drops the dot)
            elif not templates[0].placeholders and not self._may_be_remote(words[0]):
                program = find_program(words, self._home, str(self._parameters.env.get("PATH", "")) or None, *key)
                templates[0] = Template((program,))
                # One's own program may be on PATH. The system's change with every update, and seldom change a result.
                is_own = not program.startswith(SYSTEM_FOLDERS) and not INTERPRETER.fullmatch(Path(program).name)
                watched += [program] if is_own and not is_file(self._home / words[0]) else []
            if len(words) > 1 and not _is_among(words[1], own):
                check_script(words, self._home, *key)
            for position, word in self._files_among(words, own):
                # A script stays where it is, since it may load its neighbours.
                if (
                    not is_inner(word)
                    or word.lower().endswith(SCRIPT_SUFFIXES)
                    or os.access(self._home / word, os.X_OK)
                ):
                    templates[position] = Template((str(self._home / word),))
                else:
                    named[os.path.normpath(word)] = Placed(os.path.normpath(word), self._home / word)
            steps.append(step._replace(words=templates))
            watched += words
            earlier |= set(map(os.path.normpath, words[1:]))
        return Located(steps, list(named.values()), watched)

    def _step(self, position: int, spec: StepSpec) -> Stated:
        stated = self._stated(("steps", position), spec.command, spec.stdin)
        return stated._replace(step=stated.step._replace(limit=spec.limit, timeout=spec.timeout))

    def _stated(self, key: Key, command: Command, own_script: str | None = None) -> Stated:
        words, script = split_command(command, *key), own_script or self._parameters.stdin
        templates = [self._uses.parse(word, *key) for word in words]
        stdin = None if script is None else self._script(script, (*key, "stdin") if own_script else ("stdin",))
        return Stated(key, words, script, Step(templates, stdin))

    def _script(self, written: str, key: Key) -> Template:
        """A file's text, or the text itself."""
        if self._is_file_name(written):
            template = read_script(self._home / written, self._uses.known)
            self._uses.add(template, self._home / written)
            return template
        if not re.search(r"\n|\{\{", written) and re.fullmatch(r"\S*|.*\.[A-Za-z]\w{0,3}", written):
            raise ParameterError(f"{cannot_find(written, self._home)} For the text itself, write `stdin: |`.", *key)
        return self._uses.parse(written if written.endswith("\n") else f"{written}\n", *key)

    def _is_file_name(self, script: str) -> bool:
        return "\n" not in script and is_file(self._home / script)

    def _files_among(self, words: list[str], own: Collection[str] | None) -> Iterator[tuple[int, str]]:
        """The arguments that name a file which a private directory would lack."""
        for position, word in enumerate(words if own is not None else ()):
            if position and not _is_among(word, own) and is_file(self._home / word):
                yield position, word

    def _may_be_remote(self, program: str) -> bool:
        """A cluster's workers have a PATH of their own."""
        is_remote = self._parameters.scheduler is not None or self._parameters.cluster is not None
        return is_remote and os.sep not in program and not is_file(self._home / program)


def _is_among(word: str, own: Collection[str] | None) -> bool:
    name = Path(os.path.normpath(word))
    return any(str(part) in (own or ()) for part in (name, *name.parents))
