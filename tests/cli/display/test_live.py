import fcntl
import io
import os
import pty
import re
import select
import struct
import termios

import numpy as np
import pytest
from rich.cells import cell_len
from rich.console import Console

from dfopt.cli.display.live import LiveView, sparkline
from dfopt.core.problem.outcome import Outcome, Request
from dfopt.core.settings import Settings
from dfopt.evaluators.batch.roster import JobCounts
from dfopt.evaluators.blackboxes import Answer
from dfopt.evaluators.job import Job
from dfopt.evaluators.run.run import Run

COLOUR = re.compile(r"\x1b\[(\d+;)*(3\d|9\d)(;\d+)*m")


@pytest.fixture
def watch(saved_run):
    """A view of a saved run, and a function that gives its lines on a terminal of 80 columns."""

    def make(rows, workers=1, encoding="utf-8", **keys):
        saved = saved_run(rows, **keys).digest
        console = Console(file=io.TextIOWrapper(io.BytesIO(), encoding), width=80)
        view = LiveView(console)
        view.run = Run(Job(saved.problem, Settings(max_evaluations=10), imported=saved.evaluations), workers, [view])
        return view, lambda: ["".join(s.text for s in line) for line in console.render_lines(view.frame(), pad=False)]

    return make


def test_the_view_shows_budget_best_point_workers_and_failures(watch):
    view, lines = watch([([1], (9, 3)), ([2], "timeout"), ([3], (7, 2))], workers=2, variables={"span": {"start": 1}})
    view.submitted([Request(4, np.array([4.0]), "model")])
    for part in ("3 of 10 evaluations", "7  violation 4", "span = 3", "1: model", "2: idle", "timeout (1)"):
        assert part in "\n".join(lines())
    view.run.tell(Answer(Request(4, np.array([4.0]), "model"), Outcome((8.0, 0.0)), 0, 0))
    view.run.tell(Answer(Request(5, np.array([5.0]), "poll"), Outcome((9.0, 0.0)), 0, 0))
    for part in ("left", "8  feasible", "span = 4", "1: idle"):
        assert part in "\n".join(lines())


def test_the_view_shows_batch_jobs_only_if_there_are_any(watch):
    view, lines = watch([([1], (9, 3))])
    assert "Jobs" not in "\n".join(lines())
    view.jobs_changed(JobCounts(queued=2, running=1, lost=3, reason="Priority"))
    assert "Jobs       1 running, 2 queued (Priority), 3 lost" in lines()


def test_the_view_shows_the_size_and_growth_of_a_front(watch):
    _, lines = watch([([1], (0, 1)), ([2], (1, 0)), ([3], (2, 2)), ([4], (0.5, 0.5))], outputs=["obj", "obj"])
    for part in ("3 designs; the last 1 evaluation added 54.3%", "objective1 0.5 and objective2 0.5", "x1 = 4"):
        assert part in "\n".join(lines())


def test_a_large_run_with_awkward_names_fits_80_by_24(watch):
    variables = {f"[red]幅{'x' * i}\x1b[2J\n": {} for i in range(300)}
    view, lines = watch([([0] * 300, 1)], workers=512, variables=variables)
    for number in range(600):
        view.submitted([Request(number, np.zeros(300), "poll")])
    assert max(map(cell_len, lines())) <= 80
    assert len(lines()) < 24
    assert r"[red]幅\x1b[2J\n = 0" in "\n".join(lines())


def test_a_terminal_without_unicode_gets_ascii(watch):
    _, lines = watch([([0], 2), ([1], 1)], encoding="ascii")
    assert "".join(lines()).isascii()


def test_the_sparkline_moves_the_way_the_objective_does(saved_run):
    rows = [([0], "timeout"), ([1], 1000), ([2], 30), ([3], 0)]
    assert sparkline(saved_run(rows).digest, 60) == " █▄▁"
    assert sparkline(saved_run([([0], 0), ([1], 5)], maximize=True).digest, 60) == "▁█"


class Terminal:
    """dfopt on a pseudo-terminal of its own, where Ctrl-C is a keystroke."""

    def __init__(self, dfopt, wait_for, file, **environment):
        self._keyboard, screen = pty.openpty()
        fcntl.ioctl(screen, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
        self.process = dfopt.start(
            "run",
            file,
            **dict.fromkeys(("stdin", "stdout", "stderr"), screen),
            env={"TERM": "xterm", "PATH": os.environ["PATH"], **environment},
            start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
        )
        self._screen, self._wait_for, self.shown = screen, wait_for, ""

    def expect(self, text):
        self._wait_for(lambda: text in self._read())

    def interrupt(self):
        os.write(self._keyboard, b"\x03")

    def close(self):
        os.close(self._keyboard)
        os.close(self._screen)

    def _read(self):
        while select.select([self._keyboard], [], [], 0)[0]:
            self.shown += os.read(self._keyboard, 65536).decode(errors="replace")
        return self.shown


@pytest.fixture
def waiting(blackbox, params):
    blackbox("echo $$ > pid; while [ ! -e go ]; do sleep 0.05; done; echo 42")
    return params(x0=[0], max_evaluations=9)


def test_the_first_ctrl_c_lets_the_evaluation_finish(dfopt, wait_for, waiting, tmp_path):
    terminal = Terminal(dfopt, wait_for, waiting)
    terminal.expect("1: start")
    terminal.interrupt()
    terminal.expect("the same command resumes the run")
    (tmp_path / "go").touch()
    terminal.expect("Run the same command to resume")
    assert terminal.process.wait() == 130
    assert "Best objective: 42" in terminal.shown
    assert COLOUR.search(terminal.shown)
    assert terminal.shown.rfind("\x1b[?25h") > terminal.shown.rfind("\x1b[?25l")  # the cursor is back
    terminal.close()


def test_the_second_ctrl_c_kills_at_once_and_no_color_is_honoured(dfopt, wait_for, waiting, is_alive, tmp_path):
    terminal = Terminal(dfopt, wait_for, waiting, NO_COLOR="1")
    terminal.expect("1: start")
    pid = wait_for(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text())
    terminal.interrupt()
    terminal.expect("Ctrl-C again")
    terminal.interrupt()
    terminal.expect("Run the same command to resume")
    assert terminal.process.wait() == 130
    assert not is_alive(pid)
    assert not COLOUR.search(terminal.shown)
    terminal.close()


def test_a_terminal_that_is_closed_ends_the_run_in_order(dfopt, wait_for, waiting, tmp_path):
    terminal = Terminal(dfopt, wait_for, waiting)
    terminal.expect("1: start")
    terminal.close()
    assert terminal.process.wait() == 129
    assert '"interrupted"' in (tmp_path / "params.dfopt" / "result.json").read_text()
