"""A whole run in constant memory: a few thousand block sums."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np

from seqsim._stats import Array, Indices

Columns: TypeAlias = dict[str, Array]
"""Equally long arrays by name. Only ``numerator`` is always there.

``numerator`` and ``denominator`` add up; a missing denominator is 1 for each entry. ``spread`` is
the sum of squares about the block's own mean. Every other column keeps its block's last entry.
"""

CAPACITY = 4096
_SUMS = ("numerator", "denominator", "spread")


class Tape(NamedTuple):
    """Blocks of ``size`` entries each, but for the last, which may be partly filled.

    When ``capacity`` blocks are too few, neighbours merge and the size doubles. A tape never
    changes: ``plus`` returns a longer one, so a reader can try data out without a trace.
    """

    columns: Columns
    capacity: int = CAPACITY
    size: int = 1
    entries: int = 0

    @property
    def blocks(self) -> int:
        """The number of blocks, the partly filled one included."""
        return -(-self.entries // self.size)

    def plus(self, entries: Columns) -> Tape:
        """This tape with more entries at its end."""
        added = len(entries["numerator"])
        if not added:
            return self
        size, columns = self.size, self.columns
        while self.entries + added > size * self.capacity:
            size *= 2
        if size > self.size and columns:
            columns = _fold_every(columns, size // self.size, 0)
        filled = self.entries % size
        new = _fold_every(entries, size, filled)
        return Tape(_join(columns, new, seam=filled > 0), self.capacity, size, self.entries + added)

    def denominators(self) -> Array:
        """Each block's denominator."""
        if "denominator" in self.columns:
            return self.columns["denominator"]
        counts = np.full(self.blocks, float(self.size))
        counts[-1:] -= -self.entries % self.size
        return counts


def fold(columns: Columns, starts: Indices) -> Columns:
    """Merge the entries from each start up to the next into one."""
    ends = np.empty_like(starts)
    ends[:-1], ends[-1] = starts[1:], len(columns["numerator"])
    folded = {
        name: np.add.reduceat(column, starts) if name in _SUMS else column[ends - 1]
        for name, column in columns.items()
    }
    if "spread" in columns:
        # Chan, Golub and LeVeque's update, which keeps its digits far from zero.
        merged_means = np.repeat(folded["numerator"] / folded["denominator"], ends - starts)
        gaps = columns["numerator"] / columns["denominator"] - merged_means
        folded["spread"] += np.add.reduceat(columns["denominator"] * gaps * gaps, starts)
    return folded


def _fold_every(columns: Columns, size: int, filled: int) -> Columns:
    """Merge groups of ``size``, the first of which already has ``filled`` entries elsewhere."""
    length = len(columns["numerator"])
    if size == 2 and not filled and not length % 2 and "spread" not in columns:
        # The commonest case, and reduceat is slow on so many short groups.
        return {
            name: column[::2] + column[1::2] if name in _SUMS else column[1::2].copy()
            for name, column in columns.items()
        }
    starts = np.arange(-filled, length, size)
    starts[0] = 0
    return fold(columns, starts)


def part(columns: Columns, start: int, stop: int | None = None) -> Columns:
    """The same slice of every column."""
    return {name: column[start:stop] for name, column in columns.items()}


def chain(*tables: Columns) -> Columns:
    """The entries of several tables, one after another. A table with no columns is passed over."""
    tables = tuple(table for table in tables if table)
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def _join(old: Columns, new: Columns, *, seam: bool) -> Columns:
    """At a seam, the first new block is the rest of the last old one."""
    if not seam:
        return chain(old, new)
    shared = fold(chain(part(old, -1), part(new, 0, 1)), np.zeros(1, np.intp))
    return chain(part(old, 0, -1), shared, part(new, 1))
