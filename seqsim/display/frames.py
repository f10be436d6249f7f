"""The lines of the progress display, laid out by Rich."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from seqsim.display.format import amount, harmless, rounded

if TYPE_CHECKING:
    from seqsim.display.progress import Row
    from seqsim.display.screens import Screen

_BAR_WIDTH = 12
_ROOM_FOR_BARS = 92


def measures_frame(rows: Sequence[Row], screen: Screen) -> list[str]:
    """A line for each measure. If they don't all fit, those with most work left are shown."""
    width, height = screen.size()
    shown = rows
    if len(rows) >= height:
        furthest = sorted(range(len(rows)), key=lambda i: -_work_left(rows[i]))
        shown = [rows[i] for i in sorted(furthest[: max(height - 2, 1)])]
    bars = screen.styled and width >= _ROOM_FOR_BARS
    table = Table(box=None, pad_edge=False, header_style="dim", padding=(0, 1, 0, 0))
    table.add_column("measure", no_wrap=True, max_width=max(width // 4, 8))
    table.add_column("phase", no_wrap=True)
    for title in ("estimate", "half-width", "target", "observed", "to go"):
        table.add_column(title, justify="right", no_wrap=True)
    for row in shown:
        left = _work_left(row)
        share = row.observations / (row.observations + left) if left else 1.0
        bar = [_bar(share)] if bars else []
        table.add_row(*map(Text, _cells(row)), *bar)
    lines = _lines(table, screen)
    if len(shown) < len(rows):
        lines.append(f"and {len(rows) - len(shown):,} more"[:width])
    return lines


def count_frame(done: int, total: int, label: str, screen: Screen) -> list[str]:
    """One line that says how much of a known amount of work is done."""
    share = done / total if total else 1.0
    words = Text(f"{done:,} of {total:,} {harmless(label)} ({share:.0%})", no_wrap=True)
    table = Table.grid(padding=(0, 1))
    table.add_row(*([_bar(share)] if screen.styled else []), words)
    return _lines(table, screen)


def _cells(row: Row) -> list[str]:
    left = _work_left(row)
    return [
        harmless(row.name),
        harmless(row.phase),
        rounded(row.estimate, row.half_width),
        _width_text(row.half_width),
        _width_text(row.allowed),
        amount(row.observations),
        "?" if left == math.inf else f"~{amount(float(f'{left:.2g}'))}" if left else "-",
    ]


def _width_text(width: float | None) -> str:
    return "-" if width is None or not math.isfinite(width) else rounded(width, width)


def _work_left(row: Row) -> float:
    if row.phase in ("converged", "constant"):
        return 0.0
    if row.expected is None or not math.isfinite(row.expected):
        return math.inf
    return max(row.expected - row.observations, 0.0)


def _bar(share: float) -> ProgressBar:
    return ProgressBar(1.0, share, _BAR_WIDTH, complete_style="blue")


def _lines(table: Table, screen: Screen) -> list[str]:
    # Rich picks its bar characters by the encoding of the file.
    file = io.TextIOWrapper(io.BytesIO(), encoding=screen.encoding)
    width, height = screen.size()
    console = Console(
        file=file,
        width=width,
        height=height,
        force_terminal=screen.styled,
        force_jupyter=False,
        color_system="auto" if screen.styled else None,
    )
    with console.capture() as capture:
        console.print(table)
    text = capture.get().encode(screen.encoding, "replace").decode(screen.encoding)
    return [line.rstrip() for line in text.splitlines()]
