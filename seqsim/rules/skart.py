"""Skart (Tafazzoli and Wilson): batch means adjusted for skewness and autoregression."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from seqsim._stats import Array, lag_one, mean, skewness, t_quantile, von_neumann
from seqsim.estimators.base import Variance
from seqsim.rules._classical import CORRELATED, Classical, cut_at, split, verdict
from seqsim.rules.base import Series, Verdict
from seqsim.target import Target

_MOST_BATCHES = 1024
_RANDOMNESS_LIMIT = 1.2816  # two-sided, at 0.20


class _Plan(NamedTuple):
    """The run that is wanted next. ``warmup`` is ``None`` until the randomness test is passed."""

    size: int
    batches: int
    failures: int = 0
    warmup: int | None = None

    @property
    def length(self) -> int:
        return (self.warmup or 0) + self.size * self.batches


@dataclass(frozen=True, kw_only=True)
class Skart(Classical):
    """Grow the batches until spaced ones look random, then correct for what is left.

    The interval is lopsided for skewed output. Its longer arm is reported on both sides.

    The batches share all that follows the warm-up. Their edges are rounded to those of the tape's
    blocks, and none is shorter than a block. The least growth of the batch size, 1.05, was not
    checked against the paper. A replaced detector or estimator changes the interval, but not the
    randomness test.
    """

    name = "skart"
    first_look = 1280

    def look(self, series: Series, target: Target, memory: Any) -> Verdict:
        n = series.observations
        if memory is None and n < self.first_look:
            doubt = f"the rule needs {self.first_look:,} observations"
            return self.t_interval(series, target, next_look=self.first_look, doubt=doubt)
        if memory is None:
            plan = _Plan(16 if abs(_late_skewness(series.values)) > 4 else 1, self.first_look)
        else:
            plan = _Plan(*memory)
        while plan.warmup is None and plan.length <= n:
            plan = _test_randomness(plan, series)
        if plan.warmup is None:
            doubt = CORRELATED if plan.failures else "the output is very skewed"
            found = self.t_interval(series, target, next_look=plan.length, doubt=doubt, memory=plan)
            return replace(found, steady=False)
        return self._interval(series, target, plan, plan.warmup)

    def _interval(self, series: Series, target: Target, plan: _Plan, warmup: int) -> Verdict:
        n = series.observations
        cut = self.find_cut(series.values, lambda _: cut_at(series, warmup))
        if cut is None:
            return self.warming_up(series, target, next_look=max(plan.length, 1.2 * n), memory=plan)
        kept = series.values[cut:]
        plan = plan._replace(size=max(plan.size, (n - warmup) // plan.batches))
        means = split(kept, plan.batches, weighted=True)
        spaced = means[:: math.ceil(warmup / plan.size) + 1]
        variance = self.find_variance(kept, lambda _: _adjusted(means, max(1, len(spaced) - 1)))
        beta = skewness(spaced) / (6 * math.sqrt(len(spaced)))
        t = t_quantile(target.confidence, variance.dof)
        arm = max(abs(skew_adjusted(t, beta)), abs(skew_adjusted(-t, beta)))
        if plan.length > n:
            doubt = "the batches that the randomness test calls for are not complete"
            return verdict(variance, arm, cut=cut, next_look=plan.length, doubt=doubt, memory=plan)
        estimate = mean(kept) if variance.mean is None else variance.mean
        shortfall = target.shortfall(estimate, arm * math.sqrt(variance.of_mean))
        longer = _lengthen(plan, shortfall**2 if shortfall > 1 else 1.05)
        # A plan that has met its target stands, so that a later look can meet it too.
        memory = longer if shortfall > 1 else plan
        return verdict(variance, arm, cut=cut, next_look=max(longer.length, n + 1), memory=memory)


def skew_adjusted(x: float, beta: float) -> float:
    """Willink's G(x) = (cbrt(1 + 6β(x - β)) - 1)/2β, in a form that holds at β = 0 too."""
    root = math.cbrt(1 + 6 * beta * (x - beta))
    return 3 * (x - beta) / (root * root + root + 1)


def _late_skewness(values: Array) -> float:
    return skewness(values[len(values) // 5 :])


def _test_randomness(plan: _Plan, series: Series) -> _Plan:
    """Look for a spacer that makes the batch means pass von Neumann's test."""
    tested = series.values[: max(series.blocks(plan.length), plan.batches)]
    means = split(tested, plan.batches)
    size = plan.size
    if size < series.size:
        size = max(size, int(len(tested) * series.size / plan.batches))
    for spacer in range(4 if abs(_late_skewness(means)) > 0.5 else 11):
        spaced = means[spacer :: spacer + 1]
        if len(spaced) >= 3 and abs(von_neumann(spaced)) <= _RANDOMNESS_LIMIT:
            batches = math.ceil(plan.batches // (spacer + 1) / 0.9**plan.failures)
            return _Plan(size, batches, plan.failures, warmup=spacer * size)
    return _Plan(math.ceil(math.sqrt(2) * size), math.ceil(0.9 * plan.batches), plan.failures + 1)


def _adjusted(means: Array, dof: int) -> Variance:
    """The variance of the mean of centred batch means, if they are an AR(1)."""
    k, phi = len(means), lag_one(means)
    return Variance(float(means @ means) / (k - 1) * (1 + phi) / (1 - phi) / k, dof)


def _lengthen(plan: _Plan, factor: float) -> _Plan:
    """More batches up to a limit, and longer ones after that."""
    if plan.batches < _MOST_BATCHES:
        return plan._replace(batches=min(math.ceil(factor * plan.batches), _MOST_BATCHES))
    return plan._replace(size=math.ceil(plan.size * min(max(factor, 1.05), 2)))
