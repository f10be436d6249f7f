"""OMNeT++ output vectors (``.vec``): declarations, and the values of many vectors by id."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from seqsim._stats import Array
from seqsim.io.base import (
    MAX_MEASURES,
    Batch,
    InputError,
    Notes,
    Observations,
    Reading,
    listed,
    plain,
    quoted,
)
from seqsim.io.cells import BLANKS, split
from seqsim.io.layout import Line
from seqsim.io.numerals import looks_cut, numbers
from seqsim.io.roles import counts_up
from seqsim.io.text import Block

_KEYWORDS = ("version", "run", "attr", "itervar", "param", "config", "vector", "file")


def is_omnetpp(head: Sequence[Line]) -> bool:
    """Whether these lines begin an OMNeT++ result file."""
    start = "\n".join(line.strip() for _, line in head if not line.startswith("#"))
    return (
        re.match(r"version \d+\nrun |(?:run .*\n(?:attr .*\n)*)?vector \d+\s+\S+\s+\S", start)
        is not None
    )


@dataclass
class _Vector:
    id: str
    name: str
    short_name: str
    columns: str  # E for event, T for time, V for value
    mode: str = "none"
    wanted: bool | None = None  # decided at its first values
    now: float = -math.inf
    sample: Sequence[str] = ()  # its first values, as written


class Vectors:
    """Each vector as a measure. One marked ``sample-hold`` is a level, averaged over time."""

    def __init__(self, blocks: Iterator[Block], reading: Reading, notes: Notes) -> None:
        if reading.time or reading.where:
            raise InputError(
                "--time and --where do not apply to an OMNeT++ file. Choose vectors with --column; "
                "those marked sample-hold are averaged over time."
            )
        self._blocks, self._reading, self._notes = blocks, reading, notes
        self._vectors: dict[str, _Vector] = {}
        self._names: set[str] = set()
        self._latest: _Vector | None = None
        self._counters: list[str] = []
        self._fed = 0

    def __iter__(self) -> Iterator[Batch]:
        for block in self._blocks:
            found: dict[str, tuple[list[int], list[str], list[str]]] = {}
            for place, line in block.lines():
                cells = line.split()
                vector = self._vectors.get(cells[0]) if cells else None
                if vector and len(cells) == len(vector.columns) + 1:
                    if block.unended and looks_cut(cells[-1], vector.sample):
                        self._misfit(place, line, last=True)
                    elif vector.wanted is not False:
                        lines, times, values = found.setdefault(vector.id, ([], [], []))
                        lines.append(place)
                        times.append(cells[-2])
                        values.append(cells[-1])
                elif cells and cells[0][0] != "#" and not self._declared(place, line):
                    self._misfit(place, line, last=block.unended)
            chosen = [self._vectors[id] for id in found]
            yield {
                vector.name: self._observations(vector, *found[vector.id])
                for vector in sorted(chosen, key=lambda vector: int(vector.id))
                if self._is_wanted(vector, found[vector.id][2])
            }
        self._finish()

    def _declared(self, place: int, line: str) -> bool:
        """Take in a line that is not data. False if it is no declaration either."""
        keyword, *words = split(line, BLANKS) or [""]
        if keyword == "vector":
            columns = words[3] if len(words) > 3 and words[3].isalpha() else "TV"
            if len(words) < 3 or not re.fullmatch(r"[0-9]{1,18}", words[0]):
                return False
            if columns not in ("TV", "ETV") or words[0] in self._vectors:
                raise InputError(
                    f"Line {place:,} declares a vector again, or with columns other than ETV or "
                    f"TV: {quoted(line)}. Analyse one run at a time."
                )
            short_name = plain(words[2]).removesuffix(":vector")
            name = "".join(filter(str.isprintable, f"{plain(words[1])}.{short_name}"))
            name += f" ({words[0]})" * (name in self._names)
            self._names.add(name)
            self._latest = self._vectors[words[0]] = _Vector(words[0], name, short_name, columns)
        elif keyword == "attr" and self._latest and words[:-1] == ["interpolationmode"]:
            self._latest.mode = words[-1]
        elif keyword == "scalar":
            raise InputError("This is an OMNeT++ scalar file. Analyse the run's .vec file.")
        return keyword in _KEYWORDS

    def _misfit(self, place: int, line: str, *, last: bool) -> None:
        if not (last or self._reading.skip_bad):
            raise InputError(
                f"Line {place:,} is neither a declaration nor a value of a declared vector: "
                f"{quoted(line)}. Correct it, or pass --skip-bad."
            )
        self._notes.skipped("lines that are not whole rows", f"line {place:,}")

    def _is_wanted(self, vector: _Vector, first_values: Sequence[str]) -> bool:
        if vector.wanted is None:
            if self._reading.columns:
                vector.wanted = any(_is_called(vector, name) for name in self._reading.columns)
            else:  # a queue can grow by one a few times, but a counter does nothing else
                counter = len(first_values) >= 100 and counts_up(numbers(first_values))
                vector.wanted = not counter or "sample-hold" in vector.mode
                self._counters += [] if vector.wanted else [vector.name]
            self._fed += vector.wanted
            if self._fed > MAX_MEASURES:
                raise InputError(
                    f"At most {MAX_MEASURES:,} vectors are analysed at once. Choose with --column."
                )
        return vector.wanted

    def _observations(
        self, vector: _Vector, lines: list[int], written_times: list[str], written: list[str]
    ) -> Observations:
        vector.sample = vector.sample or written[:100]
        times, values = numbers(written_times), numbers(written)
        good = np.isfinite(times) & np.isfinite(values)
        if not good.all():
            row = int(np.argmin(good))
            if not self._reading.skip_bad:
                in_time = not math.isfinite(times[row])
                cell = (written_times if in_time else written)[row]
                raise InputError(
                    f"Line {lines[row]:,}, column {len(vector.columns) + 1 - in_time} "
                    f"({vector.name}): {quoted(cell)} is not a finite number. Correct it, choose "
                    "other vectors with --column, or pass --skip-bad."
                )
            bad = int(np.sum(~good))
            self._notes.skipped(f"bad cells of {vector.name}", f"line {lines[row]:,}", bad)
            times, values, lines = times[good], values[good], np.array(lines)[good].tolist()
        if "sample-hold" not in vector.mode:
            return Observations(values)
        before: Array = np.concatenate(([vector.now], times))[:-1]
        if np.any(times < before):
            place = lines[int(np.argmax(times < before))]
            raise InputError(f"Line {place:,}: the time of {vector.name} goes back.")
        vector.now = float(times.max(initial=vector.now))
        if vector.mode == "backward-sample-hold":  # each value held since the time before it
            known = np.isfinite(before)
            return Observations(values[known], before[known])
        return Observations(values, times)

    def _finish(self) -> None:
        vectors = list(self._vectors.values())
        fed = [vector for vector in vectors if vector.wanted is not None]
        for name in self._reading.columns:
            if not any(_is_called(vector, name) for vector in fed):
                raise InputError(
                    f"--column {quoted(name)} is not a vector with values. "
                    f"Give an id, or one of: {listed((vector.name for vector in fed), 30)}."
                )
        if not self._fed:
            counters = f", but for counters: {listed(self._counters)}" * bool(self._counters)
            raise InputError(f"There are no vectors with values{counters}.")
        empty = [vector.name for vector in vectors if vector.wanted is None]
        for left, kind in ((self._counters, "an index"), (empty, "empty")):
            if left and not self._reading.columns:
                self._notes.add(f"Left out: {listed(left)} ({kind}).")


def _is_called(vector: _Vector, name: str) -> bool:
    asked = plain(name).casefold().removesuffix(":vector")
    return asked in (vector.id, vector.name.casefold(), vector.short_name.casefold())
