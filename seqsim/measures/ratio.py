"""One total divided by another."""

from __future__ import annotations

from numpy.typing import ArrayLike

from seqsim.measures.base import Measure
from seqsim.measures.screening import is_finite


class Pairs(Measure):
    """A numerator and a denominator for each entity, such as a cost and a number of items."""

    _weighted = True

    def record(self, numerator: float, denominator: float) -> None:
        """Add one observation."""
        if not (is_finite(numerator) and is_finite(denominator)):
            raise self._refusal(value=numerator, weight=denominator)
        if self._clock is not None:
            self._times.append(self._clock.now)
        self._weights.append(denominator)
        self._values.append(numerator)
        if len(self._values) >= self._room:
            self._lists_full()

    def extend(self, numerators: ArrayLike, denominators: ArrayLike) -> None:
        """Add consecutive observations."""
        self._extend({"value": numerators, "weight": denominators})
