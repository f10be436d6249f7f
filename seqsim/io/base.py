"""What every reader takes and gives."""

from __future__ import annotations

import codecs
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from numpy.typing import NDArray

from seqsim._stats import Array

MAX_LINE = 4_000_000  # characters
MAX_COLUMNS = 10_000
MAX_MEASURES = 1_000
SAMPLE_ROWS = 1_000  # the layout, and what each column holds, are judged from this many

Cells = NDArray[Any] | Sequence[str]  # a column: an array of numbers, or text as it was written


class InputError(ValueError):
    """The input can't be read without a guess."""


@dataclass(frozen=True)
class Reading:
    """The user's word on what to read, and how. ``None`` leaves a matter to be detected."""

    columns: Sequence[str] = ()
    time: str | None = None
    where: Sequence[str] = ()
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_lines: int = 0
    skip_bad: bool = False

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', not {self.decimal!r}.")
        if self.delimiter is not None:
            mark = {"tab": "\t", "\\t": "\t", "space": " "}.get(self.delimiter, self.delimiter)
            if len(mark) != 1 or mark.isalnum() or mark in '"\r\n' or not mark.isascii():
                raise InputError(f"--delimiter must be one sign, 'tab' or 'space', not {mark!r}.")
            object.__setattr__(self, "delimiter", mark)
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, UnicodeError):
                raise InputError(
                    f"--encoding {self.encoding} is not known. Try utf-8, utf-16 or cp1252."
                ) from None
        for condition in self.where:
            if "=" not in condition:
                raise InputError(f"--where must be written NAME=VALUE, not {condition!r}.")


class Observations(NamedTuple):
    """Consecutive values of one measure. With ``times``, each is a level that holds from then."""

    values: Array
    times: Array | None = None


Batch = dict[str, Observations]


class Rows(NamedTuple):
    """Consecutive rows of a table, by column, and the line on which each row stands."""

    lines: Sequence[int]
    columns: Sequence[Cells]


class Table(Protocol):
    """Columns with names, whatever the format."""

    names: list[str]
    sample: Sequence[Cells]  # the first rows, by column
    decimal: str
    row_word: str  # what messages call a row's place

    def __iter__(self) -> Iterator[Rows]: ...


class Notes:
    """Sentences for the report: what was assumed, skipped or left out."""

    def __init__(self) -> None:
        self._said: list[str] = []
        self._skipped: dict[str, tuple[int, str]] = {}

    def add(self, sentence: str) -> None:
        """Say this once."""
        if sentence not in self._said:
            self._said.append(sentence)

    def skipped(self, what: str, place: str, count: int = 1) -> None:
        """Count things that were passed over, and remember where the first was."""
        before, first = self._skipped.get(what, (0, place))
        self._skipped[what] = (before + count, first)

    def __iter__(self) -> Iterator[str]:
        yield from self._said
        for what, (count, place) in self._skipped.items():
            yield f"Skipped {what}: {count:,}, {'the first ' if count > 1 else ''}on {place}."


def column_names(header: Sequence[str]) -> list[str]:
    """A distinct, printable name for each column."""
    check_width(len(header))
    names: dict[str, None] = {}
    for position, written in enumerate(header, 1):
        printable = "".join(char if char.isprintable() else " " for char in plain(written)[:200])
        name = " ".join(printable.split()) or (f"column {position}" if header[1:] else "value")
        while name in names:
            name = f"{name} ({position})"
        names[name] = None
    return list(names)


def check_width(columns: int) -> None:
    """Refuse a table that is wider than the limit."""
    if columns > MAX_COLUMNS:
        raise InputError(
            f"There are {columns:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Write one observation a line."
        )


def plain(text: str) -> str:
    """Text as it is compared: trimmed, with accents stored one way."""
    return unicodedata.normalize("NFC", text.strip())


def quoted(text: str) -> str:
    """A piece of the input, short and safe enough for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(names: Iterable[str], most: int = 12) -> str:
    """Names for a message."""
    every = [name if name.isprintable() and len(name) <= 80 else quoted(name) for name in names]
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(every[:most]) + more
