"""Pictures of what dfopt itself shows: its report in a browser, and its live view in a terminal."""

from __future__ import annotations

import contextlib
import io
import os
import pty
import re
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import Page, sync_playwright
from rich.console import Console
from rich.terminal_theme import MONOKAI
from rich.text import Text

from manual.pages import ENVIRONMENT

WIDTH, MARGIN = 900, 12
TERMINAL = (
    '<pre style="display: inline-block; margin: 0; padding: 16px; font: 15px/1.35 monospace; '
    'color: {foreground}; background: {background}">{code}</pre>'
)


def dfopt(*words: str) -> str:
    return subprocess.check_output(["dfopt", *words], env=ENVIRONMENT, text=True, stderr=subprocess.DEVNULL).strip()


@contextlib.contextmanager
def _browser() -> Iterator[Page]:
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium")).new_page(
            viewport={"width": WIDTH, "height": 600}
        )


def report(run: str, first: str, last: str, picture: Path) -> None:
    """The part of a run's report from one element to another, each given by its selector."""
    with _browser() as page:
        page.goto(Path(dfopt("report", run)).absolute().as_uri())
        top, end = (page.locator(selector).first.bounding_box() for selector in (first, last))
        clip = {"x": 0, "y": top["y"] + 2, "width": WIDTH, "height": end["y"] + end["height"] - top["y"] + MARGIN}
        page.screenshot(path=picture, full_page=True, clip=clip)


def live_view(words: list[str], picture: Path) -> None:
    """The frame that a terminal shows halfway through this command."""
    ours, theirs = pty.openpty()
    environment = {key: value for key, value in ENVIRONMENT.items() if key not in ("CI", "NO_COLOR")}
    environment |= {"TERM": "xterm-256color", "LANG": "C.UTF-8"}
    shown = b""
    with subprocess.Popen(["dfopt", *words], stdin=theirs, stdout=theirs, stderr=theirs, env=environment):
        os.close(theirs)
        with contextlib.suppress(OSError):  # the terminal has closed
            while chunk := os.read(ours, 65536):
                shown += chunk
    frames = [each for each in re.split(r"\r?\x1b\[2K", shown.decode().replace("\r\n", "\n")) if "Budget" in each]
    console = Console(file=io.StringIO(), record=True, width=100)
    console.print(Text.from_ansi(frames[len(frames) // 2]), end="")
    with _browser() as page:
        page.set_content(console.export_html(theme=MONOKAI, code_format=TERMINAL, inline_styles=True))
        page.locator("pre").screenshot(path=picture)
