"""Pawlikowski's sequential procedure with batch means."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from seqsim._stats import Array, batch, centred, mean
from seqsim.estimators._batching import from_batches
from seqsim.estimators.batch_means import batch_means
from seqsim.rules._classical import cut_at, jackknifed_correlations
from seqsim.rules.base import Series, Verdict
from seqsim.rules.pawlikowski_spectral import Pawlikowski
from seqsim.target import Target

_STEP = 50
_BATCHES = 100
_LAGS = 10
_UNTESTED = "two batch sizes in a row have yet to pass the test for correlation"


class _Search(NamedTuple):
    """The warm-up, the batch size on trial, and how many sizes in a row have passed."""

    warmup: float | None = None
    size: int = _STEP
    passes: int = 0


@dataclass(frozen=True, kw_only=True)
class PawlikowskiBatch(Pawlikowski):
    """The ``pawlikowski`` detector, then a search for a batch size with uncorrelated means.

    Sizes 50, 100, 150, ... are tried on 100 batches each, until two in a row pass. The interval
    uses batches of that size or, if it misses the target, 30 long ones.

    The tape can't give every multiple of 50: the nearest whole number of blocks is used, and a
    size that would repeat the last one is skipped. The precision is tested at every 5% more,
    and not after every batch.
    """

    name = "pawlikowski-batch"

    def look(self, series: Series, target: Target, memory: Any) -> Verdict:
        search = _Search(*memory or ())
        warmup = self.find_warmup(series, search.warmup)
        if warmup is None:
            return self.keep_looking(series, target)
        cut = cut_at(series, warmup)
        search = _advance(search._replace(warmup=warmup), series, cut, series.observations - warmup)
        interval = partial(self.t_interval, series, target, cut=cut, memory=search)
        soon = 1.05 * series.observations
        if search.passes < 2:
            enough = warmup + _BATCHES * search.size
            return interval(
                next_look=enough if enough > series.observations else soon,
                doubt=_UNTESTED,
            )
        kept = series.values[cut:]
        size = max(1, min(round(search.size / series.size), len(kept) // 2))
        found = interval(partial(from_batches, size=size), next_look=soon)
        if self.estimator or target.shortfall(mean(kept), found.half_width or 0.0) <= 1:
            return found
        return interval(partial(batch_means, batches=30), next_look=soon)


def _advance(search: _Search, series: Series, cut: int, observations: float) -> _Search:
    """Try every size for which there are so many ``observations`` after the cut."""
    kept = series.values[cut:]
    warmup, size, passes = search
    while passes < 2 and observations >= _BATCHES * size:
        blocks = min(max(1, round(size / series.size)), len(kept) // _BATCHES)
        if blocks == 0:
            break
        means = batch(centred(kept[: _BATCHES * blocks]), blocks)
        passes = passes + 1 if _uncorrelated(means) else 0
        if passes < 2:
            different = math.floor((blocks + 0.5) * series.size / _STEP) + 1
            size = max(size + _STEP, different * _STEP)
    return _Search(warmup, size, passes)


def _uncorrelated(means: Array) -> bool:
    """Whether every lag is within 2.576 of its standard deviation, by Bartlett's formula."""
    squares = jackknifed_correlations(means, _LAGS) ** 2
    variances = (1 + 2 * (np.cumsum(squares) - squares)) / len(means)
    return bool(np.all(squares <= 2.576**2 * variances))
