"""Arithmetic on named numbers, and nothing else. Python's parser reads it, but Python never runs it."""

from __future__ import annotations

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from dfopt.core.errors import suggestion

Value = int | float
MAX_LENGTH, MAX_DEPTH = 5000, 250
NAME = re.compile(r"(?<![\w.])(?:dfopt\.)?[^\W\d]\w*+(?:\[\d++\])?")
#: What dfopt knows of a run: the slot of its worker, before it; and its own time, after it.
WORKER, SECONDS = "dfopt.worker", "dfopt.seconds"
NUMBERS = {"pi": math.pi, "e": math.e}


def _power(base: Value, exponent: Value) -> Value:
    """In floats, so that a huge power overflows at once."""
    value = math.pow(base, exponent)
    return round(value) if isinstance(base, int) and isinstance(exponent, int) and exponent >= 0 else value


def _extreme(choose: Callable[..., Value]) -> Callable[..., Value]:
    return lambda *values: math.nan if any(map(math.isnan, values)) else choose(values)


OPERATORS: dict[type, Callable[..., Value]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: _power,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}
#: Each with the least and the greatest number of its arguments.
FUNCTIONS: dict[str, tuple[Callable[..., Value], int, float]] = {
    **{name: (getattr(math, name), 1, 1) for name in ("sqrt", "exp", "log10", "log2", "floor", "ceil")},
    **{name: (getattr(math, name), 1, 1) for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
    **{name: (getattr(math, name), 1, 1) for name in ("sinh", "cosh", "tanh", "radians", "degrees")},
    "abs": (abs, 1, 1),
    "round": (round, 1, 1),
    "sign": (lambda value: value and math.copysign(1, value), 1, 1),
    "ln": (math.log, 1, 1),
    "log": (math.log, 1, 2),
    "pow": (_power, 2, 2),
    "atan2": (math.atan2, 2, 2),
    "hypot": (math.hypot, 2, math.inf),
    "min": (_extreme(min), 2, math.inf),
    "max": (_extreme(max), 2, math.inf),
}


class ExpressionError(ValueError):
    """The text is no arithmetic, or has no value at some point."""


class Expression:
    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise ExpressionError(f"it is longer than the limit of {MAX_LENGTH:,} characters. Split it in `derived`.")
        self.text = " ".join(text.split())
        if "{{" in text:
            raise ExpressionError("an expression takes names as they are. Remove the braces.")
        if foreign := re.search(r"[^\w .,()+*/%^-]", NAME.sub("", self.text)):
            raise ExpressionError(f"{foreign[0]!r} is no arithmetic. Use numbers, names, + - * / ^ and functions.")
        # Names are numbered, so that one such as `lambda` or `yield` is none of Python's words.
        self._words = list(dict.fromkeys(NAME.findall(self.text)))
        source = NAME.sub(lambda name: f"_{self._words.index(name[0])}", self.text).replace("^", "**")
        #: The names whose values it needs.
        self.names: set[str] = set()
        try:
            with warnings.catch_warnings(action="ignore"):
                self._tree = ast.parse(source, mode="eval").body
        except (SyntaxError, RecursionError, MemoryError):
            raise ExpressionError(f"`{self.text:.200}` is not complete. Check its operators and brackets.") from None
        self._check(self._tree, 0)

    def __call__(self, values: Mapping[str, Any]) -> Value:
        value = self._evaluated(self._tree, values)
        assert value is not None, f"{self.text} lacks a name"
        return value

    def try_out(self, constants: Mapping[str, Value], others: set[str]) -> None:
        """Work out every part that holds only constants, since a fault there would fail every point."""
        self._evaluated(self._tree, {**constants, **dict.fromkeys(others)})

    def affine(self) -> dict[str, float]:
        """The factor of each name, and under "" the constant term. It raises unless it is such a sum."""
        return self._terms(self._tree)

    def _terms(self, node: ast.expr) -> dict[str, float]:
        if (value := self._evaluated(node, dict.fromkeys(self.names))) is not None:
            return {"": value}
        if isinstance(node, ast.Name):
            return {self._word(node): 1.0}
        operands, kind = [self._terms(each) for each in _operands(node)], type(getattr(node, "op", None))
        if kind in (ast.Add, ast.Sub, ast.UAdd, ast.USub):
            names = dict.fromkeys(name for terms in operands for name in terms)
            return {name: OPERATORS[kind](*(terms.get(name, 0.0) for terms in operands)) for name in names}
        if kind is ast.Mult and list(operands[0]) == [""]:
            operands.reverse()
        if kind in (ast.Mult, ast.Div) and list(operands[1]) == [""]:
            return {name: OPERATORS[kind](factor, operands[1][""]) for name, factor in operands[0].items()}
        raise ExpressionError(f"`{self.text:.200}` is no weighted sum. Make it an output with `expr` and a limit.")

    def _check(self, node: ast.expr, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise ExpressionError(f"it has more than {MAX_DEPTH} terms or levels. Split it in `derived`.")
        match node:
            case ast.Name():
                self.names.add(self._word(node))
            case ast.Call(func=ast.Name() as function, keywords=[]):
                if (name := self._word(function)).lower() not in FUNCTIONS:
                    remedy = suggestion(name, FUNCTIONS) or f" There are: {', '.join(sorted(FUNCTIONS))}."
                    raise ExpressionError(f"{name:.80} is no function.{remedy}")
                _, least, most = FUNCTIONS[name.lower()]
                if not least <= len(node.args) <= most:
                    raise ExpressionError(f"{name} takes {least}{' or more' * (most > least)}, not {len(node.args)}.")
            case ast.Constant(value=int() | float()) | ast.BinOp() | ast.UnaryOp():
                pass
            case ast.Tuple():
                raise ExpressionError("a comma stands outside a function. Write decimals with a point, as in 1.5.")
            case _:
                raise ExpressionError(
                    f"`{self.text:.200}` is no arithmetic. Use numbers, names, + - * / ^ and functions."
                )
        for operand in _operands(node):
            self._check(operand, depth + 1)

    def _word(self, node: ast.Name) -> str:
        return str(self._words[int(node.id[1:])])

    def _evaluated(self, node: ast.expr, values: Mapping[str, Any]) -> Value | None:
        """None if it needs a name whose value is None."""
        operands = [self._evaluated(operand, values) for operand in _operands(node)]
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div) and operands[1] == 0:
            operands[0] = 1  # whatever is divided
        if None in operands:
            return None
        try:
            value: Any
            match node:
                case ast.Name():
                    value = values[name] if (name := self._word(node)) in values else NUMBERS[name]
                case ast.Call(func=ast.Name() as function):
                    value = FUNCTIONS[self._word(function).lower()][0](*operands)
                case ast.BinOp() | ast.UnaryOp():
                    value = OPERATORS[type(node.op)](*operands)
                case _:
                    value = ast.literal_eval(node)
            return float(value) if isinstance(value, int) and abs(value) > 2**53 else value
        except ZeroDivisionError:
            raise ExpressionError(f"`{self.text:.200}` divides by zero.") from None
        except OverflowError:
            raise ExpressionError(f"`{self.text:.200}` is too large for a number.") from None
        except ValueError:
            raise ExpressionError(
                f"`{self.text:.200}` has no real value, like the root of a negative number."
            ) from None


def _operands(node: ast.expr) -> list[ast.expr]:
    match node:
        case ast.Call():
            return node.args
        case ast.BinOp():
            return [node.left, node.right]
        case ast.UnaryOp():
            return [node.operand]
    return []
