"""From a table's rows to observations: ``--column``, ``--time`` and ``--where``."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from seqsim._stats import Array
from seqsim.io.base import (
    MAX_MEASURES,
    Batch,
    Cells,
    InputError,
    Notes,
    Observations,
    Reading,
    Rows,
    Table,
    listed,
    plain,
    quoted,
)
from seqsim.io.numerals import is_number, is_numeric, number, numbers
from seqsim.io.roles import Role, never_falls, roles

_FEW_VALUES = 20

Mask = NDArray[np.bool_]


def find_column(option: str, asked: str, names: Sequence[str]) -> int:
    """The place of the column with this name, in any letter case, or this number from 1."""
    name = plain(asked)
    if name in names:
        return names.index(name)
    alike = [place for place, other in enumerate(names) if other.casefold() == name.casefold()]
    if len(alike) == 1:
        return alike[0]
    if not alike and name.isdecimal() and 1 <= int(name) <= len(names):
        return int(name) - 1
    problem = "matches several columns" if alike else "is not a column"
    raise InputError(
        f"{option} {quoted(asked)} {problem}. "
        f"Give a number from 1 to {len(names)}, or one of: {listed(names, 30)}."
    )


class Selection:
    """The chosen columns of the chosen rows, checked cell by cell."""

    def __init__(self, table: Table, reading: Reading, notes: Notes) -> None:
        self._table, self._reading, self._notes = table, reading, notes
        names = table.names
        self._where: dict[int, list[str]] = {}
        for condition in reading.where:
            name, _, value = condition.partition("=")
            self._where.setdefault(find_column("--where", name, names), []).append(plain(value))
        self._numeric_where = {place for place in self._where if is_numeric(table.sample[place])}
        self._time = None if reading.time is None else find_column("--time", reading.time, names)

        sample = self._filtered(Rows(range(len(table.sample[0])), table.sample))
        columns = sample.columns if len(sample.lines) >= 10 else table.sample
        free = [place for place in range(len(names)) if place not in (*self._where, self._time)]
        found = roles([names[p] for p in free], [columns[p] for p in free], table.decimal)
        role = dict(zip(free, found, strict=True))
        chosen = [find_column("--column", name, names) for name in reading.columns]
        self._measures = list(dict.fromkeys(chosen)) or self._by_default(role)

        # A column left out for rising is watched: if it falls, the first rows misled.
        rising = [p for p in free if role[p] in (Role.INDEX, Role.CLOCK) and not chosen]
        self._watched = {p: -math.inf for p in rising if _rises(self._numbers(columns[p]))}
        self._labels: dict[int, set[object]] = {
            p: set() for p in free if role[p] in (Role.TEXT, Role.INDEX) and p not in chosen
        }
        self._now = -math.inf
        self._rows = 0
        self._fed: set[int] = set()

    def _by_default(self, role: dict[int, Role]) -> list[int]:
        names = self._table.names
        said = []
        for kind in (Role.TEXT, Role.INDEX, Role.CLOCK, Role.EMPTY):
            left = [names[place] for place in role if role[place] is kind]
            if kind is Role.EMPTY:  # a delimiter at the edge of each line is not worth a word
                left = [name for name in left if name not in ("column 1", f"column {len(names)}")]
            if left:
                said.append(f"{listed(left)} ({kind})")
        measures = [place for place in role if role[place] is Role.MEASURE]
        if not measures:
            raise InputError(
                f"No column of numbers is left to analyse. Left out: {'; '.join(said) or 'none'}. "
                "Name one with --column."
            )
        if len(self._table.sample[0]) == 1 and len(measures) > _FEW_VALUES:
            raise InputError(
                f"There is one row of {len(measures):,} numbers. Write one observation a line."
            )
        if len(measures) > MAX_MEASURES:
            raise InputError(
                f"There are {len(measures):,} numeric columns, and at most {MAX_MEASURES:,} are "
                "analysed at once. Choose with --column, or write one observation a row."
            )
        if said:
            self._notes.add(f"Left out: {'; '.join(said)}. --column chooses otherwise.")
        return measures

    def __iter__(self) -> Iterator[Batch]:
        try:
            for every in self._table:
                rows = self._filtered(every)
                self._rows += len(rows.lines)
                self._gather_labels(rows)
                yield from self._observations(rows)
        finally:  # a simulator is stopped before its rows end
            self._note_pooling()
        self._check_fed()

    def _numbers(self, cells: Cells) -> Array:
        return numbers(cells, self._table.decimal)

    def _filtered(self, rows: Rows) -> Rows:
        if not self._where:
            return rows
        keep = np.ones(len(rows.lines), dtype=bool)
        for place, wanted in self._where.items():
            cells = rows.columns[place]
            if place in self._numeric_where:
                keep &= np.isin(self._numbers(cells), [number(v.replace(",", ".")) for v in wanted])
            else:
                matches = {cell for cell in set(cells) if plain(cell) in wanted}
                keep &= np.fromiter(map(matches.__contains__, cells), bool, len(cells))
        lines = list(itertools.compress(rows.lines, keep.tolist()))
        return Rows(lines, [_taken(cells, keep) for cells in rows.columns])

    def _observations(self, rows: Rows) -> Iterator[Batch]:
        """The rows as a batch. The rows above a fault are handed over before it is raised."""
        clock = [] if self._time is None else [self._time]
        values = {
            p: self._numbers(rows.columns[p]) for p in (*self._measures, *clock, *self._watched)
        }
        usable = {place: np.isfinite(column) for place, column in values.items()}
        faults = [
            fault
            for place in values
            if not usable[place].all() and (fault := self._bad_cell(rows, place, ~usable[place]))
        ]
        for place in list(self._watched):
            self._watch(rows, place, values[place], usable[place])
        if clock and (fault := self._falling_time(rows, values[clock[0]], usable[clock[0]])):
            faults.append(fault)
        end, message = min(faults, default=(len(rows.lines), ""))

        batch: Batch = {}
        for place in self._measures:
            good = (usable[place] & usable[clock[0]] if clock else usable[place])[:end]
            keep = slice(None) if good.all() else good
            if len(column := values[place][:end][keep]):
                times = values[clock[0]][:end][keep] if clock else None
                batch[self._table.names[place]] = Observations(column, times)
                self._fed.add(place)
        yield batch
        if message:
            raise InputError(message)

    def _place(self, rows: Rows, row: int) -> str:
        return f"{self._table.row_word} {rows.lines[row]:,}"

    def _cell(self, rows: Rows, row: int, place: int) -> str:
        name = self._table.names[place]
        named = "" if name == f"column {place + 1}" else f" ({name})"
        return f"{self._place(rows, row).capitalize()}, column {place + 1}{named}"

    def _bad_cell(self, rows: Rows, place: int, unusable: Mask) -> tuple[int, str] | None:
        """The first cell that stops the reading. Those that are skipped are counted."""
        name, cells = self._table.names[place], rows.columns[place]
        for row in np.flatnonzero(unusable).tolist():
            cell = str(cells[row]).strip()
            if (cell or place == self._time) and not self._reading.skip_bad:
                other = "," if self._table.decimal == "." else "."
                remedy = "Correct it, choose other columns with --column, or pass --skip-bad."
                if is_number(cell):
                    remedy = f"If the decimal mark is '{other}', pass --decimal {other}"
                problem = f"{quoted(cell)} is not a finite number"
                return row, f"{self._cell(rows, row, place)}: {problem}. {remedy}"
            if place not in self._watched:
                what = f"{'bad' if cell else 'empty'} cells of {name}"
                self._notes.skipped(what, self._place(rows, row))
        return None

    def _watch(self, rows: Rows, place: int, values: Array, usable: Mask) -> None:
        row, self._watched[place] = _first_fall(self._watched[place], values, usable)
        if row is not None:
            del self._watched[place]
            self._notes.add(
                f"{self._table.names[place]} was left out for rising, but it falls on "
                f"{self._place(rows, row)}. If a new run starts there, analyse each run alone; "
                "if it is a measure, name it with --column."
            )

    def _falling_time(self, rows: Rows, times: Array, usable: Mask) -> tuple[int, str] | None:
        row, self._now = _first_fall(self._now, times, usable)
        if row is None or self._time is None:
            return None
        return row, (
            f"{self._cell(rows, row, self._time)}: the time goes back, to {times[row]:g}. "
            "--time needs one run in order of time; --where picks one of several."
        )

    def _gather_labels(self, rows: Rows) -> None:
        for place, seen in list(self._labels.items()):
            cells = rows.columns[place]
            for part in (cells[:100], cells[100:]):  # most indexes give themselves away at once
                if len(seen) <= _FEW_VALUES:
                    distinct = set(part.tolist() if isinstance(part, np.ndarray) else part)
                    seen.update(plain(str(cell)) for cell in distinct)
            if len(seen) > _FEW_VALUES:
                del self._labels[place]

    def _note_pooling(self) -> None:
        for place, seen in self._labels.items():
            values = sorted(str(value) for value in seen if value)
            if 1 < len(values) <= self._rows / 2:
                name = self._table.names[place]
                self._notes.add(
                    f"Rows with different values of {name} ({listed(values, 6)}) were pooled. "
                    f"To analyse one, pass --where {quoted(f'{name}={values[0]}')}."
                )

    def _check_fed(self) -> None:
        names = self._table.names
        if self._where and not self._rows:
            held = "; ".join(
                f"{names[p]} begins with {listed(dict.fromkeys(map(str, self._table.sample[p])))}"
                for p in self._where
            )
            raise InputError(f"No row matches --where {listed(self._reading.where)}. {held}.")
        if empty := [names[place] for place in self._measures if place not in self._fed]:
            if self._reading.columns or not self._fed:
                raise InputError(f"There are no numbers in {listed(empty)}.")
            self._notes.add(f"Left out, with no numbers in the chosen rows: {listed(empty)}.")


def _taken(cells: Cells, keep: Mask) -> Cells:
    if isinstance(cells, np.ndarray):
        return cells[keep]
    return list(itertools.compress(cells, keep.tolist()))


def _rises(values: Array) -> bool:
    return never_falls(values[np.isfinite(values)])


def _first_fall(last: float, values: Array, usable: Mask) -> tuple[int | None, float]:
    """The first row whose value is below the one before it, and the last value."""
    kept = values if usable.all() else values[usable]
    if not len(kept):
        return None, last
    if kept[0] >= last and never_falls(kept):
        return None, float(kept[-1])
    fall = np.argmax(kept < np.concatenate(([last], kept[:-1])))
    return int(np.flatnonzero(usable)[fall]), last
