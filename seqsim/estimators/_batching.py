"""Equal batches, on which several estimators rest."""

from __future__ import annotations

from seqsim._stats import Array, batch, centred
from seqsim.errors import count
from seqsim.estimators.base import Variance


def size_for(values: Array, batches: int) -> int:
    """The largest batch size that gives at least so many batches, or 1 if there is none."""
    return max(1, len(values) // count("batches", batches, least=2))


def whole_batches(values: Array, size: int) -> Array:
    """The centred values that fill batches of this size.

    What is left over comes off the end: the start may hold a bias that should widen the interval.
    """
    return centred(values[: len(values) - len(values) % size])


def from_batches(values: Array, size: int) -> Variance:
    """The variance of the mean, if batches of this size are independent."""
    deviations = batch(whole_batches(values, size), size)
    dof = len(deviations) - 1
    return Variance(size * float(deviations @ deviations) / dof / len(values), dof)
