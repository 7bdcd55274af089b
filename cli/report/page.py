"""Fills a template, and writes the page in one step."""

from __future__ import annotations

import os
import time
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from dfopt.core.errors import exact
from dfopt.evaluators.store.files import replace_text, writing
from dfopt.evaluators.wording import duration, inert, number, one_line, percent


def render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: inert(value) if isinstance(value, str) and not isinstance(value, Markup) else value,
    )
    environment.filters.update(number=number, percent=percent, duration=duration, short=one_line)
    environment.filters.update(exact=exact, thousands="{:,}".format)
    return environment.get_template(template).render(written=time.strftime("%Y-%m-%d %H:%M %Z"), **values)


def write_page(page: str, path: Path) -> None:
    """A browser that reloads meanwhile sees the old page or the new one."""
    with writing(path, "Name another file with --out."):
        replace_text(
            path,
            page.encode(errors="backslashreplace").decode(),
            path.resolve().with_name(f".{path.name}.{os.getpid()}"),
        )
