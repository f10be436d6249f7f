"""Overlapping batch means (Meketon and Schmeiser)."""

from __future__ import annotations

import numpy as np

from seqsim._stats import Array, centred
from seqsim.estimators._batching import size_for
from seqsim.estimators.base import Variance


def overlapping(values: Array, *, batches: int = 20) -> Variance:
    """Use every window of 1/``batches`` of the run: the same bias, and a third less variance."""
    n, m = len(values), size_for(values, batches)
    totals = np.concatenate([[0.0], np.cumsum(centred(values))])
    windows = (totals[m:] - totals[:-m]) / m
    of_mean = m * float(windows @ windows) / ((n - m + 1) * (n - m))
    return Variance(of_mean, min(1.5 * (n / m - 1), n - 1))
