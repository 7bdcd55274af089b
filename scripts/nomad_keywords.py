"""Writes docs/reference/nomad-keywords.md from the table that the NOMAD reader uses.

python scripts/nomad_keywords.py
"""

from __future__ import annotations

from pathlib import Path

from dfopt.parameters.nomad.keywords import GROUPS

PAGE = Path(__file__).parent.parent / "docs/reference/nomad-keywords.md"
INTRODUCTION = """\
<!-- Written by scripts/nomad_keywords.py from api/parameters/nomad/keywords.py. Edit that, and run the script. -->
# NOMAD's keywords

Every keyword of NOMAD 4, and the spellings of NOMAD 3, is in one of three classes. Any other word is an error that
names the nearest keyword. [NOMAD's files](nomad.md) says what else differs.
"""
SECTIONS = {
    "honoured": ("Each becomes a [key of dfopt](parameters.md). `dfopt convert` shows which.", "Becomes"),
    "ignored": ("These do not change the problem. A run names them once, as it starts.", "Why"),
    "refused": ("These would change the problem, so the file is refused unless they are turned off.", "Why"),
}


def page() -> str:
    parts = [INTRODUCTION]
    for treatment, (meaning, column) in SECTIONS.items():
        groups = [group for group in GROUPS if group.treatment == treatment]
        rows = "".join(f"| `{'`, `'.join(group.keywords)}` | {group.note} |\n" for group in groups)
        parts.append(f"## {treatment.capitalize()}\n\n{meaning}\n\n| Keywords | {column} |\n| --- | --- |\n{rows}")
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
