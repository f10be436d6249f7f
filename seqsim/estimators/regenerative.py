"""The regenerative method (Crane and Iglehart; Fishman)."""

from __future__ import annotations

from seqsim._stats import Array
from seqsim.estimators._batching import from_batches
from seqsim.estimators.base import Variance


def regenerative(values: Array) -> Variance:
    """Treat the blocks as independent, which they are if each holds whole regeneration cycles.

    The model must mark its regeneration points. A block with sum S and length N then arrives
    as r + (S - rN)/mean(N), whose sample variance is that of the classical ratio estimator.
    A long run has several cycles in a block, which costs only degrees of freedom.
    """
    return from_batches(values, 1)
