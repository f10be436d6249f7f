"""What all plots share: the figure, the colours, and labels that stay text."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

from seqsim.display.format import harmless

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay distinct to the colour-blind.
BLUE, RED, GREEN, ORANGE = "#0072b2", "#d55e00", "#009e73", "#e69f00"
COLOURS = (BLUE, RED, GREEN, ORANGE, "#cc79a7", "#56b4e9", "#000000")
GREY = "#808080"

# Without these, Matplotlib reads a name with dollar signs as a formula.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def new_figure(width: float, height: float) -> Figure:
    """A figure that ``pyplot.show`` will show. With no display, pyplot draws off screen."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout="constrained")


def axes(ax: Axes | None, width: float = 6.4, height: float = 3.8) -> Axes:
    """The user's axes as they are, or new ones."""
    from matplotlib.axes import Axes

    if ax is None:
        return tidy(new_figure(width, height).add_subplot())
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}.")
    return ax


def tidy(ax: Axes) -> Axes:
    """Style axes that are seqsim's own."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize="small")
    return ax


def figure_of(ax: Axes) -> Figure:
    """The whole figure, even for axes in a subfigure."""
    figure: Any = ax.figure
    while figure.figure is not figure:
        figure = figure.figure
    return figure  # type: ignore[no-any-return]


def label(text: object, most: int = 60) -> str:
    """A user's text, harmless and short enough to leave room for the plot."""
    shown = harmless(text)
    return shown if len(shown) <= most else f"{shown[: most // 2]}…{shown[1 - most // 2 :]}"


def finish(ax: Axes, x: str, y: str, title: str = "") -> Figure:
    """Label the axes, and return their figure."""
    ax.set_xlabel(x, **LITERAL)
    ax.set_ylabel(y, **LITERAL)
    if title:
        ax.set_title(title, loc="left", fontsize="medium", **LITERAL)
    return figure_of(ax)


def legend(ax: Axes, entries: dict[str, Any], place: str = "best") -> None:
    """A legend from each label to its artist."""
    if not entries:
        return
    where: dict[str, Any] = {"loc": place}
    if place == "beside":
        where = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    # The labels go in afterwards, or Matplotlib would leave out those that start with "_".
    box = ax.legend(
        list(entries.values()), ["?"] * len(entries), fontsize="small", edgecolor="none", **where
    )
    for text, words in zip(box.get_texts(), entries, strict=True):
        text.set(text=label(words), **LITERAL)


def say(ax: Axes, sentence: str) -> None:
    """Explain why there is nothing to draw."""
    words = textwrap.fill(sentence, 32)
    ax.text(0.5, 0.5, words, transform=ax.transAxes, ha="center", va="center", color=GREY)
    ax.set(xticks=[], yticks=[])


def count_ticks(axis: Axis) -> None:
    """Ticks such as 20k and 1.5M."""
    from matplotlib.ticker import EngFormatter, MaxNLocator

    axis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(EngFormatter(sep=""))


def log_ticks(axis: Axis, suffix: str = "", *, counts: bool = False) -> None:
    """Plain numbers on a logarithmic axis, however few decades it spans."""
    from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, NullFormatter

    low, high = axis.get_view_interval()
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 6 * low else (1, 1.5, 2, 3, 5, 7)
    axis.set_major_locator(LogLocator(subs=steps))
    plain = FuncFormatter(lambda value, _: f"{value:.6g}{suffix}")
    axis.set_major_formatter(EngFormatter(sep="") if counts else plain)
    axis.set_minor_formatter(NullFormatter())
