import gc
import io
import logging
import math
import pickle
import sys
from types import SimpleNamespace

import pyte
import pytest

from seqsim.display import progress as module
from seqsim.display.progress import Progress, Row

WAIT = Row("wait", "estimating", 12_000, 4.0234, 0.41, 0.2, 50_000)


class Terminal(io.StringIO):
    """An emulated terminal of 80 by 24."""

    def __init__(self):
        super().__init__()
        self.screen = pyte.Screen(80, 24)
        self._stream = pyte.Stream(self.screen)

    def isatty(self):
        return True

    def write(self, text):
        self._stream.feed(text.replace("\n", "\r\n"))
        return len(text)

    @property
    def lines(self):
        return [" ".join(line.split()) for line in self.screen.display if line.strip()]


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(module, "monotonic", lambda: clock.now)
    return clock


@pytest.fixture
def open_terminal(monkeypatch):
    """Called inside the test, since pytest swaps the streams after setting up."""

    def open_():
        terminal = Terminal()
        monkeypatch.setenv("TERM", "xterm")
        monkeypatch.setattr(sys, "stdout", terminal)
        monkeypatch.setattr(sys, "stderr", terminal)
        return terminal

    return open_


def test_it_appears_after_a_moment_and_leaves_nothing(clock, open_terminal):
    terminal = open_terminal()
    progress = Progress()
    for _ in range(2):
        with progress:
            assert not progress.due
            clock.now += 2
            progress.show([WAIT])
            assert terminal.lines[1:] == ["wait estimating 4.02 0.41 0.20 12,000 ~38,000"]
            assert not progress.due
        assert terminal.lines == []
        assert "write" not in vars(terminal)


@pytest.mark.parametrize("enabled", [None, False])
def test_it_is_silent_in_a_pipe(clock, capsys, enabled):
    with Progress(enabled) as progress:
        clock.now += 60
        assert not progress.due
        progress.show([WAIT])
        progress.count(1, 2)
    assert capsys.readouterr() == ("", "")


def test_forced_into_a_pipe_it_writes_plain_lines(capsys):
    Progress(True).count(300, 1200, "runs")
    assert capsys.readouterr() == ("", "300 of 1,200 runs (25%)\n")


def test_the_models_prints_stay_whole_at_the_foot_of_the_screen(clock, open_terminal):
    terminal = open_terminal()
    print("\n" * 30)
    with Progress(True) as progress:
        for step in range(3):
            print("step", end=" ")
            clock.now += 1
            progress.show([WAIT])
            print(f"{step}\na\nb")
    assert terminal.lines == [line for step in range(3) for line in (f"step {step}", "a", "b")]


def test_a_log_handler_made_earlier_writes_on_clean_lines(open_terminal):
    terminal = open_terminal()
    handler = logging.StreamHandler()
    with Progress(True) as progress:
        progress.show([WAIT])
        handler.emit(logging.makeLogRecord({"msg": "a\nb\nc"}))
    assert terminal.lines == ["a", "b", "c"]


def test_a_redirected_stdout_is_left_alone(open_terminal, monkeypatch):
    open_terminal()
    monkeypatch.setattr(sys, "stdout", pipe := io.StringIO())
    with Progress(True) as progress:
        progress.show([WAIT])
        print("data")
    assert pipe.getvalue() == "data\n"


def test_an_abandoned_run_leaves_the_terminal_as_it_was(open_terminal):
    terminal = open_terminal()
    progress = Progress(True)
    progress.show([WAIT])
    assert terminal.lines
    assert not terminal.screen.cursor.hidden
    del progress
    gc.collect()
    assert terminal.lines == []
    assert "write" not in vars(terminal)


def test_many_measures_fit_and_the_slowest_is_among_them(open_terminal):
    terminal = open_terminal()
    rows = [WAIT._replace(name=f"{i} {'long' * 30}") for i in range(99)]
    with Progress(True) as progress:
        progress.show([*rows, WAIT._replace(name="slowest", expected=1e9)])
        assert len(terminal.lines) == 22
        assert terminal.lines[-2].startswith("slowest")
        assert terminal.lines[-1] == "and 80 more"


def test_names_stay_text_and_unknowns_are_dashes(open_terminal, awkward_name):
    terminal = open_terminal()
    with Progress(True) as progress:
        progress.show([Row(awkward_name + "\a", "warm-up", 0, math.nan, None, math.inf, math.inf)])
        assert terminal.lines[1] == awkward_name + r"\x07 warm-up - - - 0 ?"


def test_a_notebook_gets_one_output_updated_in_place(clock, monkeypatch):
    updates = []
    handle = SimpleNamespace(update=lambda bundle, raw: updates.append(bundle["text/plain"]))
    ipython = SimpleNamespace(
        get_ipython=lambda: SimpleNamespace(kernel=object()),
        display=SimpleNamespace(display=lambda bundle, raw, display_id: handle),
    )
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    with Progress() as progress:
        for done in (1, 2):
            clock.now += 2
            progress.count(done, 4)
    assert updates == ["2 of 4 runs (50%)", ""]


def test_a_closed_stderr_does_not_end_the_run(monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
    stream.close()
    progress = Progress(True)
    progress.show([WAIT])
    assert not progress.due


def test_it_can_be_pickled_while_shown(open_terminal):
    open_terminal()
    with Progress(True) as progress:
        progress.show([WAIT])
        assert pickle.loads(pickle.dumps(progress)).due
