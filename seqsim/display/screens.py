"""The places where progress can be drawn: a terminal, a notebook and a log."""

from __future__ import annotations

import contextlib
import os
import sys
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable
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
        self._stream = _unwrapped(stream)
        self._wipe: Callable[[], object] = lambda: None
        self.encoding = getattr(stream, "encoding", None) or "utf-8"

    def size(self) -> tuple[int, int]:
        try:
            columns, lines = os.get_terminal_size(self._stream.fileno())
        except (OSError, ValueError):
            columns = lines = 0
        return (columns or 80) - 1, min((lines or 24) - 2, 22)

    def draw(self, lines: list[str]) -> None:
        originals = {}
        for name in ("stdout", "stderr"):
            stream = getattr(sys, name)
            if _is_terminal(stream):
                stream.flush()
                originals[name] = _unwrapped(stream)
        room = f"{_DOWN * len(lines)}\x1b[{len(lines)}A"
        frame = "".join(f"\r\n{line}" for line in lines)
        if isinstance(self._wipe, weakref.finalize):
            self._wipe.detach()
        # A finalizer runs at most once, and at the latest when an abandoned run is collected.
        self._wipe = weakref.finalize(self, _wipe, self._stream, os.getpid())
        self._stream.write(f"{_ERASE_BELOW}{room}{_SAVE}{frame}{_RESTORE}")
        self._stream.flush()
        for name, stream in originals.items():
            stand_in = _STAND_INS.setdefault(id(stream), _WipesFirst(stream))
            stand_in.wipe = self._wipe
            setattr(sys, name, stand_in)

    def erase(self) -> None:
        self._wipe()


class _WipesFirst:
    """Stands in for a stream while a frame is up, so that a print lands on clean lines."""

    def __init__(self, original: TextIO) -> None:
        self.original = original
        self.wipe: Callable[[], object] = lambda: None

    def write(self, text: str) -> int:
        self.wipe()
        return self.original.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.original, name)


# Kept for good: Python 3.11's print only borrows sys.stdout, and crashes if it is freed midway.
_STAND_INS: dict[int, _WipesFirst] = {}


def _unwrapped(stream: TextIO | _WipesFirst) -> TextIO:
    return stream.original if isinstance(stream, _WipesFirst) else stream


def _wipe(terminal: TextIO, owner: int) -> None:
    for name in ("stdout", "stderr"):
        if isinstance(stream := getattr(sys, name), _WipesFirst):
            setattr(sys, name, stream.original)
    if os.getpid() == owner:
        with contextlib.suppress(OSError, ValueError):
            terminal.write(_ERASE_BELOW)
            terminal.flush()


def _is_terminal(stream: Any) -> bool:
    try:
        return bool(stream.isatty())
    except (AttributeError, OSError, ValueError):
        return False
