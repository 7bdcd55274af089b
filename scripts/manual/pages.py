"""Plays a page of the manual from top to bottom, as a reader would, in a directory with a copy of configs/.

A comment on the line before a fenced block says what to do with it:

    <!-- file: NAME -->     save it, with the run bit if it begins with #!
    <!-- run -->            run it, in sh or Python; `<!-- run: exit 2 -->` expects that exit code
    <!-- output -->         it holds what the last block printed; `<!-- output: 1 3 -1 -->`, only those paragraphs
    <!-- skip -->           check nothing

A page with `<!-- needs: PROGRAM -->` can be played only where that is installed.
"""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^(?: *<!-- ([^\n]*?) -->\n)? *```(\w*)[^\n]*\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
ENVIRONMENT = os.environ | {
    "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
    "OPENBLAS_NUM_THREADS": "1",
    "COLUMNS": "88",
}
#: Stands for the directory in which a page was played.
HOME = "/home/me/study"


class Block(NamedTuple):
    mark: str
    language: str
    text: str

    @classmethod
    def of(cls, match: re.Match[str]) -> Block:
        return cls(match[1] or "", match[2], textwrap.dedent(match[3]))


def blocks(page: Path) -> list[Block]:
    return [block for block in map(Block.of, BLOCK.finditer(page.read_text(encoding="utf-8"))) if block.mark != "skip"]


def prose(page: Path) -> str:
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def has_examples(page: Path) -> bool:
    return any(block.mark.startswith("run") for block in blocks(page))


def missing_programs(page: Path) -> list[str]:
    return [name for name in re.findall(r"<!-- needs: (\S+) -->", prose(page)) if not shutil.which(name)]


def in_new_process(block: Block, folder: Path) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-c", block.text] if block.language == "python" else ["sh", "-ec", block.text]
    return subprocess.run(command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True, timeout=600)


def play(
    page: Path, folder: Path, run: Callable[[Block, Path], subprocess.CompletedProcess[str]] = in_new_process
) -> str:
    """The page, with the output of this playing in its blocks."""
    shutil.copytree(ROOT / "configs", folder / "configs", ignore=shutil.ignore_patterns("*.dfopt"))
    printed = ""

    def played(match: re.Match[str]) -> str:
        nonlocal printed
        block = Block.of(match)
        kind, _, argument = block.mark.partition(": ")
        if kind == "file":
            (folder / argument).parent.mkdir(parents=True, exist_ok=True)
            (folder / argument).write_text(block.text, encoding="utf-8")
            (folder / argument).chmod(0o755 if block.text.startswith("#!") else 0o644)
        elif kind == "run":
            done = run(block, folder)
            if done.returncode != int(argument.removeprefix("exit ") or 0):
                raise RuntimeError(f"{block.text}\nexited with {done.returncode}:\n{done.stdout}\n{done.stderr}")
            printed = done.stdout.replace(str(folder), HOME)
        elif kind == "output":
            return f"<!-- {block.mark} -->\n```text\n{_excerpt(printed, argument)}\n```"
        return match[0]

    return BLOCK.sub(played, page.read_text(encoding="utf-8"))


def _excerpt(printed: str, choice: str) -> str:
    if not printed.strip():
        raise RuntimeError("a block shows the output of one that printed nothing")
    paragraphs = re.split(r"\n{2,}", printed.strip("\n"))
    places = [place - (place > 0) for place in map(int, choice.split())] or range(len(paragraphs))
    return "\n\n".join(paragraphs[place] for place in places)
