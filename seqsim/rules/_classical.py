"""What the published rules have in common."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seqsim._stats import Array, centred, t_quantile
from seqsim.estimators.base import Estimator, Variance
from seqsim.estimators.batch_means import batch_means
from seqsim.rules.base import Rule, Series, Verdict
from seqsim.target import Target
from seqsim.warmup.base import Detector

CORRELATED = "the batch means are still correlated"


@dataclass(frozen=True, kw_only=True)
class Classical(Rule):
    """A published rule, whose detector and estimator may be replaced."""

    warmup: Detector | None = None
    estimator: Estimator | None = None

    def t_interval(
        self,
        series: Series,
        target: Target,
        own: Estimator = batch_means,
        *,
        cut: int = 0,
        next_look: float,
        doubt: str | None = None,
        memory: Any = None,
    ) -> Verdict:
        """A verdict with Student's interval. A doubt is expected to last until the next look."""
        variance = self.find_variance(series.values[cut:], own)
        multiple = t_quantile(target.confidence, variance.dof)
        return verdict(variance, multiple, cut=cut, next_look=next_look, doubt=doubt, memory=memory)

    def warming_up(
        self, series: Series, target: Target, *, next_look: float, memory: Any = None
    ) -> Verdict:
        """The verdict while the detector says "not yet"."""
        doubt = "the end of the warm-up has not been found"
        found = self.t_interval(series, target, next_look=next_look, doubt=doubt, memory=memory)
        return replace(found, steady=False, needed=None)


def verdict(
    variance: Variance,
    multiple: float,
    *,
    cut: int,
    next_look: float,
    doubt: str | None = None,
    memory: Any = None,
) -> Verdict:
    """The verdict for an interval of so many standard errors. One of no width is never trusted."""
    half_width = multiple * math.sqrt(variance.of_mean)
    return Verdict(
        next_look=next_look,
        half_width=half_width or None,
        cut=cut,
        doubt=doubt or (None if half_width else "the batch means don't vary"),
        needed=next_look if doubt else None,
        estimate=variance.mean,
        memory=memory,
        diagnostics={"dof": variance.dof},
    )


def cut_at(series: Series, observations: float) -> int:
    """The blocks that cover a warm-up of this length, leaving at least two."""
    return min(series.blocks(observations), len(series.values) - 2)


def split(values: Array, batches: int, *, weighted: bool = False) -> Array:
    """The centred means of so many batches that together hold all the values.

    Batches differ in length by up to one block, and there is never more than a batch a block.
    ``weighted`` scales each mean by its batch's length, which keeps the variance of the overall
    mean right. Tests do without: after a warm-up, the weights would look like noise.
    """
    n = len(values)
    batches = min(batches, n)
    edges = np.arange(batches + 1) * n // batches
    lengths = n / batches if weighted else edges[1:] - edges[:-1]
    means: Array = np.add.reduceat(centred(values), edges[:-1]) / lengths
    return means


def jackknifed_correlations(means: Array, lags: int) -> Array:
    """The correlations at lags 1 to ``lags``, less their bias: 2ρ - (ρ' + ρ'')/2, by halves."""
    half = len(means) // 2
    halves = _correlations(means[:half], lags) + _correlations(means[half:], lags)
    return 2 * _correlations(means, lags) - halves / 2


def _correlations(values: Array, lags: int) -> Array:
    deviations = centred(values)
    products: Array = np.correlate(np.concatenate([deviations, np.zeros(lags)]), deviations)
    return products[1:] / float(products[0] or 1.0)
