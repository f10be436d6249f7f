"""Fishman's crossings of the mean."""

from __future__ import annotations

from seqsim import _stats
from seqsim._stats import Array
from seqsim.errors import count


def crossings(values: Array, *, times: int = 25) -> int | None:
    """Drop values until they have crossed their own mean so many ``times``.

    The mean moves, so every count starts afresh. To keep that linear, the count is taken at
    lengths 10% apart, and not after every value.
    """
    length = count("times", times) + 1
    while length <= len(values):
        if _stats.crossings(values[:length] - values[0]) >= times:
            return length
        length += 1 + length // 10
    return None
