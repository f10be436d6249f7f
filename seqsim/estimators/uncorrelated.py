"""Uncorrelated sampling: thin the run until what is left looks independent."""

from __future__ import annotations

from seqsim._stats import Array, centred, mean, t_quantile, von_neumann
from seqsim.errors import count, fraction
from seqsim.estimators._batching import from_batches
from seqsim.estimators.base import Variance


def uncorrelated(values: Array, *, level: float = 0.1, least: int = 10) -> Variance:
    """Keep every j-th value, for the first j that passes von Neumann's test at ``level``.

    The point estimate is the mean of the kept values. If no spacing that keeps ``least`` values
    passes, the widest is used. On a long run it is block means that are thinned, since the tape
    no longer has the single observations.
    """
    limit = t_quantile(1 - fraction("level", level, 0.1), float("inf"))
    widest = max(1, len(values) // count("least", least, least=2))
    deviations = centred(values)
    passing = (j for j in range(1, widest) if abs(von_neumann(deviations[::j])) <= limit)
    kept = values[:: next(passing, widest)]
    return from_batches(kept, 1)._replace(mean=mean(kept))
