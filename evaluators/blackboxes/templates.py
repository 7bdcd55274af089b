"""Text with placeholders such as `{{ width }}` or `{{ width:12.5E }}`."""

from __future__ import annotations

import contextlib
import functools
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from dfopt.core.errors import exact, suggestion
from dfopt.core.problem.families import MEMBER

Value = str | int | float

EVALUATION, WORKER, SEED, INPUT = "dfopt.evaluation", "dfopt.worker", "dfopt.seed", "dfopt.input"
CUTOFF = "dfopt.cutoff"
PLACEHOLDER = re.compile(r'\{\{(?:[ \t]*+"(?P<braces>\{\{)"[ \t]*+|(?P<inside>[^{}\r\n]{1,200}+))\}\}')
FORMAT = re.compile(
    r"(?P<flags>[<>^]?[-+ ]?#?0?)(?P<width>\d{1,3})?(?:\.(?P<precision>\d{1,2}))?(?P<kind>[deEDfFgGs]?)"
)
WORD = re.compile(r"(?<![\w.$])[^\W\d][\w.]*+")
#: Words and arithmetic, as opposed to a list or a statement of the deck's own language.
FORMULA = re.compile(r"[-+*/^|\w.() \t]++")
_BODY = r"[ \t]*+([^\W\d][\w.-]*+)(?:[ \t]*+:[^{}\s]*+)?[ \t]*+"
LOPSIDED = re.compile(rf"\{{\{{{_BODY}(?:\}}(?!\}})|(?=[\r\n]|\Z))|(?<!\{{)\{{{_BODY}\}}\}}")
LITERAL_BRACES = 'write {{ "{{" }} for the braces themselves.'


class TemplateError(ValueError):
    """A placeholder is wrong, or a value does not fit it. `line` is counted from 1."""

    def __init__(self, message: str, line: int) -> None:
        super().__init__(message)
        self.line = line


@dataclass(frozen=True)
class Placeholder:
    name: str
    line: int
    #: As written, for messages.
    text: str = ""
    flags: str = ""
    width: int | None = None
    precision: int | None = None
    kind: str = ""

    @property
    def decimals(self) -> int | None:
        """The decimal places that it prints, if that is fixed."""
        if self.kind in ("f", "F"):
            return 6 if self.precision is None else self.precision
        return 0 if self.kind == "d" else None

    @property
    def digits(self) -> int | None:
        """The significant digits that it prints, if that is fixed."""
        precision = 6 if self.precision is None else self.precision
        if self.kind in ("e", "E", "D"):
            return precision + 1
        return max(precision, 1) if self.kind in ("g", "G") else None

    def fill(self, value: Value | list[Value]) -> str:
        if isinstance(value, list):
            return " ".join(map(self.fill, value))
        if not self.flags and not self.width and not self.kind:
            return str(value)
        precision = "" if self.precision is None else f".{self.precision}"
        style = f"{self.flags}{self.width or ''}{precision}{self.kind.replace('D', 'E')}"
        try:
            text = format(str(value) if self.kind == "s" else round(value) if self.kind == "d" else value, style)  # type: ignore[arg-type]
        except (ValueError, TypeError, OverflowError):
            raise TemplateError(f"{self.text} cannot print {value!r}. Change its format.", self.line) from None
        if self.width and len(text) > self.width:
            message = f"{text} needs {len(text)} columns, and {self.text} has {self.width}."
            raise TemplateError(f"{message} Widen the field, or narrow the bounds.", self.line)
        return text.replace("E", "D") if self.kind == "D" else text


@dataclass(frozen=True)
class Template:
    """Values are put in once, so braces in a value stay text."""

    parts: tuple[str | Placeholder, ...]

    @classmethod
    def parse(cls, text: str, names: Collection[str]) -> Template:
        """Braces that cannot be meant as a placeholder, as in `{{1, 2}}`, are left as they are."""
        parts: list[str | Placeholder] = []
        position, line = 0, 1
        newline = "\n" if "\n" in text else "\r"
        _refuse_unclosed(text, names, newline)
        for match in PLACEHOLDER.finditer(text):
            line += text.count(newline, position, match.start())
            parts += [text[position : match.start()], match["braces"] or _placeholder(match, names, line) or match[0]]
            position = match.end()
        return cls(tuple(filter(None, [*parts, text[position:]])))

    @property
    def placeholders(self) -> list[Placeholder]:
        return [part for part in self.parts if isinstance(part, Placeholder)]

    def fill(self, values: Mapping[str, Value | list[Value]]) -> str:
        return "".join(part if isinstance(part, str) else part.fill(values[part.name]) for part in self.parts)

    def arguments(self, values: Mapping[str, Value | list[Value]]) -> list[str]:
        """As a word of a command. A family of variables that stands alone gives an argument for each."""
        match self.parts:
            case [Placeholder() as alone] if isinstance(members := values[alone.name], list):
                return list(map(alone.fill, members))
        return [self.fill(values)]


def spelt_out(text: str, values: Mapping[str, Value]) -> set[str]:
    """The ways in which the text may have read when these names were plain values. Other placeholders stay."""

    def written(match: re.Match[str], style: int) -> str:
        name = (match["inside"] or "").partition(":")[0].strip()
        if name not in values or (placeholder := _placeholder(match, values, 0)) is None:
            return match[0]
        with contextlib.suppress(TemplateError):
            short = exact(values[name])
            return [placeholder.fill(values[name]), short, str(values[name]), f"{short}."][style]
        return match[0]

    return {PLACEHOLDER.sub(functools.partial(written, style=style), text) for style in range(4)}


def _refuse_unclosed(text: str, names: Collection[str], newline: str) -> None:
    for match in LOPSIDED.finditer(text):
        begins = text.rfind(newline, max(match.start() - 1000, 0), match.start()) + 1
        line = text[max(begins, match.start() - 1000) : match.end() + 1000].partition(newline)[0]
        # Balanced braces are the deck's own, as in ngspice's {2*{width}}.
        if (match[1] or match[2]) in names and line.count("{") != line.count("}"):
            message = f"{match[0].strip()} needs two braces on each side. Correct it, or {LITERAL_BRACES}"
            raise TemplateError(message, text.count(newline, 0, match.start()) + 1)


def _placeholder(match: re.Match[str], names: Collection[str], line: int) -> Placeholder | None:
    inside = match["inside"].strip()
    name, _, style = (inside, "", "") if inside in names else inside.partition(":")
    name, style = name.strip(), style.strip()
    if name not in names:
        words = WORD.findall(inside)
        if (member := MEMBER.fullmatch(name)) and f"{member[1]}[1]" in names:
            raise TemplateError(f"{match[0]} names no variable. Count from 1 up to the `count` of {member[1]}.", line)
        if any(word in names for word in words) and not inside.startswith(('"', "'")):
            message = f"{match[0]} cannot be filled: a placeholder holds one name, and perhaps `:` and a format."
            raise TemplateError(f"{message} Put a formula in `derived`, or {LITERAL_BRACES}", line)
        if not words or not FORMULA.fullmatch(name):
            return None
        remedy = suggestion(name, names) or f" Add it to `variables`, or {LITERAL_BRACES}"
        raise TemplateError(f"{match[0]} names no variable.{remedy}", line)
    parts = FORMAT.fullmatch(style)
    if parts is None or (parts["precision"] and parts["kind"] in ("", "d", "s")):
        raise TemplateError(f"{match[0]} has an unknown format. Write one such as 12.5E, 8.3f, 5d or <10s.", line)
    width, precision = (int(parts[key]) if parts[key] else None for key in ("width", "precision"))
    return Placeholder(name, line, match[0], parts["flags"], width, precision, parts["kind"])
