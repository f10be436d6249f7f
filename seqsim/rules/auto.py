"""The default rule."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from seqsim._stats import Array, batch, lag_one, mean, skewness, t_quantile
from seqsim.estimators.base import Variance
from seqsim.rules.base import Rule, Series, Verdict
from seqsim.target import Target


@dataclass(frozen=True)
class Auto(Rule):
    """Drop a clear warm-up, wait for enough independent data, and allow for skewness."""

    first_look: int = 8192

    @property
    def name(self) -> str:
        return "auto"

    def look(self, series: Series, target: Target, memory: Any) -> Verdict:
        values, n = series.values, series.observations
        cut = self.find_cut(values, _clear_warmup)
        steady = cut is not None
        cut = len(values) // 2 if cut is None else min(cut, len(values) - 2)
        kept = values[cut:]
        variance = self.find_variance(kept, _batch_variance)
        batches = batch(kept, max(len(kept) // 128, 1))
        skew = abs(skewness(batches)) / math.sqrt(len(batches))
        t = t_quantile(target.confidence, variance.dof)
        half_width = math.sqrt(variance.of_mean) * t * (1 + skew / 2)
        correlation = lag_one(batches)
        steady = steady and correlation < 0.9
        doubt = None
        if not steady:
            doubt = "the level is still moving"
        elif n < self.first_look:
            doubt = f"the checks need {self.first_look:,} observations"
        elif correlation > 0.3 or skew > 0.3:
            doubt = "the run is short for so strong a correlation"
        shortfall = target.shortfall(mean(kept), half_width)
        growth = max(min(shortfall**1.6, 2), 1.5 if doubt else 1.05)
        return Verdict(
            next_look=n * growth, half_width=half_width, cut=cut, doubt=doubt, steady=steady
        )


def _batch_variance(values: Array) -> Variance:
    batches = batch(values, max(len(values) // 128, 1))
    k, phi = len(batches), max(lag_one(batches), 0.0)
    return Variance(float(batches.var(ddof=1)) / k * (1 + phi) / (1 - phi), max(k / 2, 1))


def _clear_warmup(values: Array) -> int | None:
    k = len(values)
    if k < 64:
        return 0
    later = values[k // 2 :]
    backwards = (values - mean(later))[::-1]
    counts = np.arange(1, k + 1)
    errors = (np.cumsum(backwards**2) - np.cumsum(backwards) ** 2 / counts) / counts**2
    cut = int(errors[::-1][: k // 2].argmin())
    spread = math.sqrt(_batch_variance(values[cut:]).of_mean * (k - cut))
    if not cut or abs(mean(values[:cut]) - mean(values[cut:])) * math.sqrt(cut) < 4 * spread:
        return 0
    return 2 * cut if 4 * cut <= k else None
