"""Lugsail batch means (Vats and Flegal)."""

from __future__ import annotations

from seqsim._stats import Array
from seqsim.estimators._batching import from_batches, size_for
from seqsim.estimators.base import Variance


def lugsail(values: Array, *, batches: int = 30) -> Variance:
    """2 BM(m) - BM(m/3), which turns the low bias of batch means into a high one.

    It falls back to BM(m) if that isn't positive, or if m is under 3. The combination has three
    times the variance of BM(m), so it is given a third of the degrees of freedom.
    """
    size = size_for(values, batches)
    long = from_batches(values, size)
    if size < 3:
        return long
    combined = 2 * long.of_mean - from_batches(values, size // 3).of_mean
    return Variance(combined, max(1.0, long.dof / 3)) if combined > 0 else long
