"""Hooks of MkDocs, which make the site stand alone: it carries the examples, and shows the names of files."""

from __future__ import annotations

import io
import re
import zipfile
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

CONFIGS = Path(__file__).parents[2] / "configs"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(CONFIGS.rglob("*")):
            name = path.relative_to(CONFIGS.parent).as_posix()
            if path.is_file() and not re.search(r"\.dfopt|__pycache__", name):
                archive.write(path, name)
    files.append(File.generated(config, "configs.zip", content=content.getvalue()))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    markdown = re.sub(r"\]\(\.\./((?:\.\./)*)configs\)", r"](\1configs.zip)", markdown)
    return re.sub(r"<!-- file: (\S+) -->\n(```\w+)", r'\2 title="\1"', markdown)
