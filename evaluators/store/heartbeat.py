"""Shows other machines that a run is alive, where the filesystem's locks exclude only processes of one machine."""

from __future__ import annotations

import contextlib
import itertools
import threading
import time
from collections.abc import Iterator
from pathlib import Path

#: Seconds between beats, for which another machine listens, and after which the last beat is not listened for.
INTERVAL, LISTENING, LONG_AGO = 1.0, 6.0, 600.0


@contextlib.contextmanager
def beating(path: Path) -> Iterator[None]:
    """On a thread of its own, since a Python function may hold the loop's for hours."""
    ended = threading.Event()

    def beat() -> None:
        for count in itertools.count(1):
            if ended.wait(INTERVAL):
                return
            with contextlib.suppress(OSError), path.open("r+") as file:  # never made anew, once another has removed it
                file.write(str(count))

    path.write_text("0")
    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def is_beating(path: Path) -> bool:
    """It is opened anew each time, since a network filesystem shows other machines' changes only then."""
    try:
        first, deadline = path.read_text(), time.monotonic() + LISTENING
        while time.monotonic() < deadline and time.time() - path.stat().st_mtime < LONG_AGO:
            time.sleep(INTERVAL / 5)
            if path.read_text() != first:
                return True
    except OSError:
        pass
    return False
