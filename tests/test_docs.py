"""Holds the manual to the product.

Each page is played from top to bottom in an empty directory with a copy of configs/. A comment on the line before
a fenced block says what to do with it:

    <!-- file: NAME -->     save it, with the run bit if it begins with #!
    <!-- run -->            run it, in sh or Python; `<!-- run: exit 2 -->` expects that exit code
    <!-- skip -->           check nothing
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path
from typing import NamedTuple

import jsonschema
import pytest

from dfopt.cli.main import main
from dfopt.parameters.schema import json_schema
from dfopt.parameters.yaml_reader import read_yaml

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(?: *<!-- ([^\n]*?) -->\n)? *```(\w*)[^\n]*\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


class Block(NamedTuple):
    mark: str
    language: str
    text: str


def blocks(page):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [Block(mark, language, textwrap.dedent(text)) for mark, language, text in found if mark != "skip"]


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(b.mark.startswith("run") for b in blocks(page))], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path):
    shutil.copytree(ROOT / "configs", tmp_path / "configs", ignore=shutil.ignore_patterns("*.dfopt"))
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "OPENBLAS_NUM_THREADS": "1"}
    for mark, language, text in blocks(page):
        if mark.startswith("file: "):
            file = tmp_path / mark.removeprefix("file: ")
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(text, encoding="utf-8")
            file.chmod(0o755 if text.startswith("#!") else 0o644)
        elif mark.startswith("run"):
            command = [sys.executable, "-c", text] if language == "python" else ["sh", "-ec", text]
            done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=240)
            assert done.returncode == int(mark.partition("exit")[2] or 0), f"{text}\n{done.stdout}\n{done.stderr}"


@each_page
def test_yaml_has_valid_keys_and_values(page):
    fragment = jsonschema.Draft202012Validator(json_schema() | {"required": []})
    for block in blocks(page):
        if block.language == "yaml":
            fragment.validate(read_yaml(page, block.text).values)


@each_page
def test_commands_and_flags_exist(page):
    lines = [line for b in blocks(page) if b.language in ("sh", "console") for line in b.text.splitlines()]
    lines += re.findall(r"`(dfopt [^`]*)`", prose(page))
    for line in lines:
        for name, rest in re.findall(r"(?:^|\$ |&& |bin/)dfopt ([a-z]+)([^|&;#]*)", line):
            assert name in main.commands, line
            known = {"--help", *(flag for parameter in main.commands[name].params for flag in parameter.opts)}
            assert {word for word in shlex.split(rest.rstrip("\\")) if word.startswith("--")} <= known, line


@each_page
def test_links_resolve(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(linked), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings], anchor


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in prose(PAGES[0])] == []


def test_the_commands_page_names_every_command_and_flag():
    text = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    for name, command in main.commands.items():
        assert f"dfopt {name}" in text
        assert [flag for p in command.params for flag in p.opts if flag.startswith("--") and flag not in text] == []
