"""Play the manual's examples, write their output into its pages, and make its pictures from those runs.

It needs the `dev` and `bench` extras, Chromium and CalculiX. Name pages, such as docs/tutorial.md, to renew only those.
The picture of docs/benchmarks.md is drawn from the runs that benchmark.py keeps, and makes those that are missing.
"""

from __future__ import annotations

import argparse
import contextlib
import tempfile
from pathlib import Path

from manual.pages import PAGES, ROOT, has_examples, missing_programs, play
from manual.pictures import ILLUSTRATORS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", type=Path)
    for page in [page.resolve() for page in parser.parse_args().pages] or PAGES:
        if missing := missing_programs(page):
            raise SystemExit(f"{page} needs {' and '.join(missing)}. Install that.")
        print(name := page.relative_to(ROOT).as_posix(), flush=True)
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            if has_examples(page):
                page.write_text(play(page, Path.cwd()), encoding="utf-8")
            if name in ILLUSTRATORS:
                ILLUSTRATORS[name]()


if __name__ == "__main__":
    main()
