"""Measures whose denominator is time."""

from __future__ import annotations

from math import isfinite

from numpy.typing import ArrayLike

from seqsim.measures.base import Measure
from seqsim.measures.screening import NOT_A_FLOAT


class Levels(Measure):
    """A level, such as a queue's length, that holds until the next is recorded."""

    _timing = "level"

    def record(self, level: float, at: float | None = None) -> None:
        """Set the level from time ``at`` on. In SimPy, ``at`` defaults to ``env.now``."""
        _record(self, level, at)

    def extend(self, levels: ArrayLike, at: ArrayLike) -> None:
        """Add consecutive levels, each with the time from which it holds."""
        self._extend(value=levels, time=at)


class Amounts(Measure):
    """Amounts that arrive over time, such as finished parts or costs.

    Without a SimPy clock, time starts at the first observation.
    """

    _timing = "amount"

    def record(self, amount: float = 1, at: float | None = None) -> None:
        """Add an amount at time ``at``. In SimPy, ``at`` defaults to ``env.now``."""
        _record(self, amount, at)

    def extend(self, amounts: ArrayLike, at: ArrayLike) -> None:
        """Add consecutive amounts, each with its time."""
        self._extend(value=amounts, time=at)


def _record(measure: Measure, value: float, at: float | None) -> None:
    if at is None:
        if measure._clock is None:
            raise TypeError(f"{measure.name!r} needs the time: call record(value, at=time).")
        at = measure._clock.now
    try:
        good = isfinite(value) and isfinite(at) and at >= measure._latest
    except NOT_A_FLOAT:
        good = False
    if not good:
        raise measure._refusal(value=value, time=at)
    measure._latest = at
    measure._times.append(at)
    measure._values.append(value)
    if len(measure._values) >= measure._room:
        measure._lists_full()
