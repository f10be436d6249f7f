"""Pawlikowski's sequential procedure with the spectral estimator."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from seqsim._stats import Array, batch
from seqsim.estimators._batching import whole_batches
from seqsim.estimators.base import Variance
from seqsim.estimators.spectral import spectral
from seqsim.rules._classical import Classical, cut_at
from seqsim.rules.base import Series, Verdict
from seqsim.target import Target
from seqsim.warmup.pawlikowski import pawlikowski


@dataclass(frozen=True, kw_only=True)
class Pawlikowski(Classical):
    """The first phase of both of Pawlikowski's rules: find the warm-up once, and keep to it."""

    first_look = 226  # the least in which the detector can pass

    def find_warmup(self, series: Series, known: float | None) -> float | None:
        """The length of the warm-up in observations."""
        if known is not None:
            return known
        cut = self.find_cut(series.values, pawlikowski)
        return None if cut is None else cut * series.size

    def keep_looking(self, series: Series, target: Target) -> Verdict:
        """Try the detector again after 20% more."""
        next_look = max(self.first_look, 1.2 * series.observations)
        return self.warming_up(series, target, next_look=next_look)


@dataclass(frozen=True, kw_only=True)
class PawlikowskiSpectral(Pawlikowski):
    """The ``pawlikowski`` detector, then the spectral estimator on 100 to 200 batch means.

    The first check is max(200, twice the warm-up) observations after the warm-up. Each later one
    has 1.5 times as many: this factor was not checked against the paper. The detector is tried
    at lengths 20% apart, and on block means once the tape is full.
    """

    name = "pawlikowski-spectral"

    def look(self, series: Series, target: Target, memory: Any) -> Verdict:
        warmup = self.find_warmup(series, memory)
        if warmup is None:
            return self.keep_looking(series, target)
        kept, least = series.observations - warmup, max(200, 2 * warmup)
        return self.t_interval(
            series,
            target,
            _on_merged_batches,
            cut=cut_at(series, warmup),
            next_look=warmup + (least if kept < least else 1.5 * kept),
            doubt="too little of the run follows the warm-up" if kept < least else None,
            memory=warmup,
        )


def _on_merged_batches(values: Array) -> Variance:
    size = 1 << (len(values) // 200).bit_length()
    means = batch(whole_batches(values, size), size)
    variance = spectral(means)
    return Variance(variance.of_mean * len(means) * size / len(values), variance.dof)
