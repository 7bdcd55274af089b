"""Holds the manual to the product. scripts/manual/pages.py says how a page marks its examples."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest

from dfopt.cli.main import main
from dfopt.parameters.schema import json_schema
from dfopt.parameters.yaml_reader import read_yaml

sys.path.append(str(Path(__file__).parents[1] / "scripts"))

from manual.pages import ENVIRONMENT, PAGES, ROOT, blocks, has_examples, in_new_process, missing_programs, play, prose


def name_of(page):
    return str(page.relative_to(ROOT))


each_page = pytest.mark.parametrize("page", PAGES, ids=name_of)


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=name_of)
def test_examples_run(page, tmp_path, dfopt, monkeypatch, capsys):
    def run(block, folder):
        """Starting Python is most of an example's time, so no new one is started where no shell is needed."""
        if block.language == "python":
            exec(block.text, {})
            return subprocess.CompletedProcess((), 0, *capsys.readouterr())
        lines = [re.fullmatch(r"dfopt ([\w .,:=-]+?)( > /dev/null)?", line) for line in block.text.splitlines()]
        if not all(lines):
            return in_new_process(block, folder)
        printed = [(dfopt(*line[1].split(), code=0).stdout, line[2]) for line in lines]
        return subprocess.CompletedProcess((), 0, "".join(text for text, is_dropped in printed if not is_dropped))

    monkeypatch.setenv("PATH", ENVIRONMENT["PATH"])
    if missing := missing_programs(page):
        pytest.skip(f"needs {missing[0]}")
    (played := tmp_path / "played.md").write_text(play(page, tmp_path, run), encoding="utf-8")
    # The numbers follow the processor's rounding, but the first word tells a summary from a table or a complaint.
    shown, printed = (
        [re.match(r"\W*([a-zA-Z]*)", block.text)[1] for block in blocks(each) if block.mark.startswith("output")]
        for each in (page, played)
    )
    assert printed == shown, "Run: python scripts/illustrate.py"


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


def test_the_first_page_lists_every_other():
    docs = ROOT / "docs"
    names = [str(page.relative_to(docs)) for page in PAGES[1:]]
    assert [name for name in names if f"({name})" not in prose(docs / "index.md")] == ["index.md"]


def test_the_commands_page_names_every_command_and_flag():
    text = (ROOT / "docs/reference/commands.md").read_text(encoding="utf-8")
    for name, command in main.commands.items():
        assert f"dfopt {name}" in text
        assert [flag for p in command.params for flag in p.opts if flag.startswith("--") and flag not in text] == []
