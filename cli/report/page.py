"""Fills a template, and writes the page in one step."""

from __future__ import annotations

import os
import time
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from dfopt.core.errors import exact
from dfopt.evaluators.errors import StorageError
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
    is_special = path.is_symlink() or (path.exists() and not path.is_file())  # such as /dev/stdout
    draft = path if is_special else path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_text(page, encoding="utf-8", errors="backslashreplace")
        if not is_special:
            draft.replace(path)
    except OSError as error:
        if not is_special and os.path.lexists(draft):
            draft.unlink()
        raise StorageError(f"cannot write {path}: {error.strerror}. Name another file with --out.") from None
