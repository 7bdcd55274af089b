"""Writes the files that follow from the declarations of settings, and from docstrings.

python scripts/generate.py
"""

from __future__ import annotations

import json
import shutil
import subprocess
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from manual.python_reference import python_page

from dfopt._options import MinimizeOptions, Options
from dfopt.parameters.schema import Parameters, json_schema

ROOT = Path(__file__).parent.parent
NOTICE = "Written by scripts/generate.py from the declarations of the settings. Edit those, and run it."
PYTHON_NOTICE = "Written by scripts/generate.py from the docstrings. Edit those, and run it."
#: A section of the reference for each class that declares keys, in this order. Any other class follows them.
SECTIONS = {
    "CommandSettings": "The blackbox",
    "Parameters": "The blackbox",
    "ProblemSpec": "The problem",
    "Limits": "When to stop",
    "Parallel": "Workers",
    "PoolSettings": "Workers",
    "Method": "The method",
    "Polls": "The method",
    "WarmStart": "Earlier results, and files for other programs",
    "Exchange": "Earlier results, and files for other programs",
}
INTRODUCTION = """\
# Parameters

These are all the keys of a [parameter file](input-files.md). Most studies need only `command`, `variables`, `outputs`
and `max_evaluations`. The keys that go inside another, such as those of a [variable](#variable) or an
[output](#output), follow the main ones. The [glossary](../concepts/glossary.md) explains the words, and n is the number
of free variables.
"""
PLACES = {
    "Cluster": "inside `cluster`",
    "Fidelity": "inside `fidelity`",
    "Field": "inside `field`",
    "File": "in an entry of `files`",
    "Fit": "inside the `fit` of an output",
    "Keep away": "inside `keep_away`",
    "Linear": "inside `linear_constraints`, if you write those as a matrix",
    "Output": "in an entry of `outputs`",
    "Step": "in an entry of `steps`",
    "Variable": "in an entry of `variables`",
}
LEADS = {title: f"These keys go {place}.\n\n" for title, place in PLACES.items()} | {
    "The method": "You seldom need any of these but `seed` and `stochastic`. The others choose and tune a\n"
    "[method](../methods/choosing.md).\n\n"
}
PYTHON_TYPES = {"number": "float", "integer": "int", "string": "str", "boolean": "bool", "null": "None"}
#: What Python callers may give besides the values of a parameter file.
FURTHER_TYPES = {
    "cases": "str | PathLike[str] | ",
    "warm_start": "PathLike[str] | Sequence[PathLike[str]] | ",
    "linear_constraints": "Sides | ",
}
WORDS = {"number": "number", "integer": "integer", "string": "text", "boolean": "`true` or `false`"}

Schema = dict[str, Any]


def generated() -> dict[Path, str]:
    return {
        ROOT / "docs/reference/parameters.md": reference_page(),
        ROOT / "docs/reference/python.md": f"<!-- {PYTHON_NOTICE} -->\n{python_page()}",
        ROOT / "api/_keywords.py": keywords_module(),
    }


def reference_page() -> str:
    schema = json_schema()
    sections: dict[str, dict[str, Schema]] = {title: {} for title in SECTIONS.values()}
    for group in sorted(Parameters.__mro__, key=lambda group: [*SECTIONS, group.__name__].index(group.__name__)):
        for key in vars(group).get("__annotations__", {}):
            if key in schema["properties"] and not any(key in keys for keys in sections.values()):
                sections.setdefault(SECTIONS.get(group.__name__, "Other keys"), {})[key] = schema["properties"][key]
    parts = [f"<!-- {NOTICE} -->\n{INTRODUCTION}"]
    parts += [f"## {title}\n\n{LEADS.get(title, '')}{_table(keys, schema)}" for title, keys in sections.items()]
    for name, nested in schema["$defs"].items():
        if "properties" in nested:
            parts.append(f"## {_title(name)}\n\n{LEADS[_title(name)]}{_table(nested['properties'], nested)}")
    return "\n".join(parts)


def _title(class_name: str) -> str:
    words = "".join(f" {letter.lower()}" if letter.isupper() else letter for letter in class_name)
    return words.removesuffix(" spec").strip().capitalize()


def _table(keys: dict[str, Schema], holder: Schema) -> str:
    lines = ["| Key | Value | Meaning |", "| --- | --- | --- |"]
    for key, schema in keys.items():
        default = schema.get("default")
        shown = "" if default in (None, [], {}) else "`" + json.dumps(default).replace('"', "") + "`"
        default = "required" if key in holder.get("required", ()) else shown and f"by default {shown}"
        cells = [f"`{key}`", _in_words(schema) + (default and f"; {default}")]
        cells.append(" ".join(schema.get("description", "").split()))
        lines.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
    return "\n".join(lines) + "\n"


def _branches(schema: Schema) -> Iterator[Schema]:
    if "anyOf" in schema:
        for branch in schema["anyOf"]:
            yield from _branches(branch)
    else:
        yield {"enum": [schema["const"]]} if "const" in schema else schema


def _in_words(schema: Schema) -> str:
    words = []
    for branch in _branches(schema):
        if "enum" in branch:
            words.append(", ".join(f"`{value}`" for value in branch["enum"]))
        elif "$ref" in branch:
            title = _title(branch["$ref"].rpartition("/")[2]).lower()
            words.append(f"[{title}](#{title.replace(' ', '-')})")
        elif branch.get("type") in ("array", "object"):
            inner = branch.get("items") or branch.get("additionalProperties")
            inside = _in_words(inner) if isinstance(inner, dict) else ""
            noun = "list" if branch["type"] == "array" else "map"
            is_telling = "`" in inside or "](" in inside
            words.append(f"{noun} of {inside}" if is_telling else noun)
        elif branch.get("type") in WORDS:
            words.append(WORDS[branch["type"]])
    return " or ".join(dict.fromkeys(words))


def _python_type(schema: Schema) -> str:
    types = []
    for branch in _branches(schema):
        if "enum" in branch:
            types.append(f"Literal{json.dumps(branch['enum'])}")
        elif branch.get("type") == "array":
            inner = _python_type(branch.get("items", {}))
            types.append("ArrayLike | Sequence[Any]" if "float" in inner or "Array" in inner else f"Sequence[{inner}]")
        elif "$ref" in branch or branch.get("type") == "object":
            types.append("Mapping[str, Any]")
        else:
            types.append(PYTHON_TYPES.get(branch.get("type", ""), "Any"))
    return " | ".join(sorted(dict.fromkeys(types), key=lambda name: name == "None"))


def keywords_module() -> str:
    keys = MinimizeOptions.model_json_schema()["properties"]
    shared = [key for key in keys if key in Options.model_fields and key != "x0"]
    lines = [
        f'"""The types of the keywords of `minimize` and `Optimizer`.\n\n{NOTICE}\n"""\n',
        "from collections.abc import Mapping, Sequence\nfrom os import PathLike",
        "from typing import Any, Literal, TypedDict\n",
        "from numpy.typing import ArrayLike\n\nfrom dfopt._options import Sides\n",
    ]
    for head, names in (
        ("OptimizerKeywords(TypedDict, total=False)", shared),
        ("MinimizeKeywords(OptimizerKeywords, total=False)", [key for key in keys if key not in Options.model_fields]),
    ):
        lines.append(f"class {head}:")
        for key in names:
            docstring = textwrap.fill(keys[key].get("description", ""), 110, subsequent_indent="    ")
            lines += [f"    {key}: {FURTHER_TYPES.get(key, '')}{_python_type(keys[key])}", f'    """{docstring}"""']
    ruff = shutil.which("ruff", path=Path(sys.executable).parent) or "ruff"
    formatting = [ruff, "format", "--no-cache", "--stdin-filename", "api/_keywords.py"]
    return subprocess.check_output(formatting, input="\n".join(lines), cwd=ROOT, encoding="utf-8")


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
        print(path.relative_to(ROOT))
