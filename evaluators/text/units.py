"""The unit in a head, such as `time (h)`, and how two units compare."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter

#: What follows a name: `(MPa)`, `[C]`, `{m/s}` or ` / mm`.
QUALIFIER = re.compile(r"(?<!\s)(\s*+)(?:[(\[{]([^()\[\]{}]*+)[)\]}]|(?<=\s)/ ++(\S++))$")
PREFIXES = {"": 1, "G": 1e9, "M": 1e6, "k": 1e3, "h": 100, "c": 0.01, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9}
#: For each unit that others are measured in, their sizes and spellings.
SIZES: dict[str, dict[float, str]] = {
    "s": {1: "sec second", 60: "min minute", 3600: "h hr hour", 86400: "d day"},
    "m": {1: "meter metre", 0.3048: "ft feet", 0.0254: "inch"},
    "Pa": {1e5: "bar", 100: "mbar", 101325: "atm", 6894.757: "psi"},
    "J": {3600: "Wh", 3.6e6: "kWh"},
    "rad": {0.017453292519943295: "deg degree"},
    "°C": {1: "C degC"},
    "°F": {1: "F degF"},
    "1": {1: "-", 0.01: "%"},
}
BASES = ("s", "m", "g", "N", "Pa", "J", "W", "V", "A", "Hz", "K", "L", "l")
UNITS = {prefix + base: (size, base) for prefix, size in PREFIXES.items() for base in BASES}
UNITS |= {base: (1, base) for base in SIZES}
UNITS |= {
    word: (size, base) for base, sizes in SIZES.items() for size, words in sizes.items() for word in words.split()
}
LITRE = 1e-3


def unit_of(head: str) -> str:
    """What stands in the first of the brackets that end it, unless that is part of a name, as in `v(out)`."""
    unit = ""
    while match := QUALIFIER.search(head):
        head, text = head[: match.start()], (match[2] or match[3] or "").strip()
        unit = (
            text
            if match[1] or ("[" in match[0] and not text.isdecimal()) or not head or (is_unit(text) and text != "1")
            else unit
        )
    return unit


def is_unit(text: str) -> bool:
    return _measure(text) is not None


def ratio(one: str, other: str) -> float | None:
    """How many of the other make one, if both are known, and are units of the same thing."""
    first, second = _measure(one), _measure(other)
    return first[0] / second[0] if first and second and first[1] == second[1] else None


def _measure(text: str) -> tuple[float, Counter[str]] | None:
    size, powers = 1.0, Counter[str]()
    for position, part in enumerate(unicodedata.normalize("NFKC", text[:40]).replace("**", "^").split("/")):
        for term in re.split(r"[ *·.]+", part.strip()):
            match = re.fullmatch(r"(1|[^\d^]+?)\^?(-?\d)?", term)
            if not match or not (
                unit := UNITS.get(match[1]) or (len(term) > 2 and UNITS.get(term.lower().rstrip("s")))
            ):
                return None
            power, is_litre = int(match[2] or 1) * (-1 if position else 1), unit[1] in "Ll"
            size *= (unit[0] * (LITRE if is_litre else 1)) ** power
            powers["m" if is_litre else unit[1]] += power * (3 if is_litre else unit[1] != "1")
    return size, powers
