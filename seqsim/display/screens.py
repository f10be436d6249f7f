"""The places where progress can be drawn: a terminal, a notebook and a log."""

from __future__ import annotations

import contextlib
import os
import sys
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, TextIO

_DOWN = "\x1bD"  # unlike a newline, it keeps the column
_SAVE, _RESTORE = "\x1b7", "\x1b8"
_ERASE_BELOW = "\x1b[J"


class Screen(ABC):
    """Somewhere to draw a few lines, again and again."""

    pause = 0.4
    styled = False
    encoding = "utf-8"

    def size(self) -> tuple[int, int]:
        """The columns and lines that a frame may fill."""
        return 100, 22

    @abstractmethod
    def draw(self, lines: list[str]) -> None:
        """Show these lines in place of the last."""

    def erase(self) -> None:  # noqa: B027  (a log can't take anything back)
        """Take the last lines away."""


def find_screen(*, forced: bool) -> Screen | None:
    """The screen that somebody is watching. Failing that, a log if ``forced``."""
    ipython = sys.modules.get("IPython")
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        return Notebook()
    stream = sys.stderr
    if _is_terminal(stream):
        from rich.console import Console

        console = Console(file=stream)
        if not (console.is_dumb_terminal or console.legacy_windows):
            return Terminal(stream)
    return Log(stream) if forced and stream is not None else None


class Log(Screen):
    """Plain lines, seldom."""

    pause = 10.0

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.encoding = getattr(stream, "encoding", None) or "utf-8"

    def draw(self, lines: list[str]) -> None:
        print(*lines, sep="\n", file=self._stream, flush=True)


class Notebook(Screen):
    """One output of the running cell, updated in place."""

    def __init__(self) -> None:
        self._handle: Any = None

    def draw(self, lines: list[str]) -> None:
        bundle = {"text/plain": "\n".join(lines)}
        if self._handle is None:
            self._handle = sys.modules["IPython"].display.display(bundle, raw=True, display_id=True)
        else:
            self._handle.update(bundle, raw=True)

    def erase(self) -> None:
        if self._handle is not None:
            self.draw([])


class Terminal(Screen):
    """Lines below the cursor, which stays visible and where the model's own output left it.

    Rich's ``Live`` would hide the cursor, reroute stdout to stderr, and rub out whatever a child
    process printed. Here nothing above the cursor is ever touched.
    """

    styled = True

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._frame: _Frame | None = None
        self._cleanup: weakref.finalize[[], Terminal] | None = None
        self.encoding = getattr(stream, "encoding", None) or "utf-8"

    def size(self) -> tuple[int, int]:
        try:
            columns, lines = os.get_terminal_size(self._stream.fileno())
        except (OSError, ValueError):
            columns = lines = 0
        return (columns or 80) - 1, min((lines or 24) - 2, 22)

    def draw(self, lines: list[str]) -> None:
        if self._frame is not None:
            self._frame.release()
        self._frame = _Frame(self._stream, lines)
        if self._cleanup is not None:
            self._cleanup.detach()
        self._cleanup = weakref.finalize(self, self._frame.wipe)  # for a run that is abandoned

    def erase(self) -> None:
        if self._cleanup is not None:
            self._cleanup()


class _Frame:
    """Lines on a terminal, which are wiped just before Python writes anything else there.

    The hook is on each stream's ``write``, not on ``sys.stdout``, so that it also catches those
    who hold the stream already, as logging handlers do.
    """

    def __init__(self, terminal: TextIO, lines: list[str]) -> None:
        self._terminal, self._owner, self._shown = terminal, os.getpid(), True
        self._hooked: list[Any] = []
        streams = [stream for stream in (sys.stdout, terminal) if _is_terminal(stream)]
        for stream in streams:
            stream.flush()
        room = f"{_DOWN * len(lines)}\x1b[{len(lines)}A"
        text = "".join(f"\r\n{line}" for line in lines)
        terminal.write(f"{_ERASE_BELOW}{room}{_SAVE}{text}{_RESTORE}")
        terminal.flush()
        for stream in streams:
            if hasattr(stream, "__dict__") and "write" not in vars(stream):
                vars(stream)["write"] = partial(self._wipe_and_write, stream.write)
                self._hooked.append(stream)

    def release(self) -> None:
        """Unhook the streams, and leave the lines for the next frame to cover."""
        self._shown = False
        hooked, self._hooked = self._hooked, []
        for stream in hooked:
            vars(stream).pop("write", None)

    def wipe(self) -> None:
        """Unhook the streams, and erase the lines."""
        ours = self._shown and os.getpid() == self._owner
        self.release()
        if ours:
            with contextlib.suppress(OSError, ValueError):
                self._terminal.write(_ERASE_BELOW)
                self._terminal.flush()

    def _wipe_and_write(self, write: Callable[[str], int], text: str) -> int:
        self.wipe()
        return write(text)


def _is_terminal(stream: Any) -> bool:
    try:
        return bool(stream.isatty())
    except (AttributeError, OSError, ValueError):
        return False
