"""Equal batches, on which several estimators rest."""

from __future__ import annotations

from seqsim._stats import Array, batch, centred, mean
from seqsim.errors import count
from seqsim.estimators.base import Variance


def size_for(values: Array, batches: int) -> int:
    """The largest batch size that gives at least so many batches, or 1 if there is none."""
    return max(1, len(values) // count("batches", batches, least=2))


def from_batches(values: Array, size: int) -> Variance:
    """The variance of the mean, if batches of this size are independent."""
    deviations = batch(centred(values), size)
    deviations = deviations - mean(deviations)
    dof = len(deviations) - 1
    return Variance(size * float(deviations @ deviations) / dof / len(values), dof)
