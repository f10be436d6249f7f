"""The default rule. Its constants come from measurement: see ``benchmarks/ablation.py``."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from seqsim._stats import Array, batch, lag_one, mean, t_quantile
from seqsim.estimators.base import Variance
from seqsim.rules.base import Rule, Series, Verdict
from seqsim.target import Target

FLOOR = 8192
BATCHES = 512
INDEPENDENT = 225  # how many independent batches the run must be worth
SETTLED = 8  # worth fewer than this, the output is wandering, not just correlated
SLOW = 1.8  # a 99.6% point for the variance of 32 batches over the true one
SKEW = 35.0  # the most that the run lengths on queues can afford
SUSPECT, CLEAR, CERTAIN = 2.75, 4.0, 8.0  # standard errors by which the start of a run stands out
LEAD = 0.25  # the part of its distance that the first eighth of a warm-up must already show
MARGIN = 4


@dataclass(frozen=True)
class Auto(Rule):
    """Drop a start that stands out, wait for enough independent data, and allow for skewness."""

    first_look: int = FLOOR

    @property
    def name(self) -> str:
        return "auto"

    def look(self, series: Series, target: Target, memory: Any) -> Verdict:
        values, length = series.values, series.observations
        found = self.find_cut(values, warmup)
        cut = min(len(values) // 2, len(values) - 2) if found is None else found
        kept = values[cut:]
        if len(kept) < 2:
            return Verdict(
                next_look=self.first_look, doubt="there are too few observations to judge"
            )

        batches = _batches(kept, BATCHES)
        own = _variance(batches)
        worth = _spread(batches) / own.of_mean if own.of_mean else 1.0
        variance = self.find_variance(kept, lambda _: own)
        t = t_quantile(target.confidence, variance.dof)
        widening = min(1 + SKEW * t * _imbalance(batches) ** 4, 2.0)
        half_width = t * widening * math.sqrt(variance.of_mean)

        steady = found is not None and worth >= min(SETTLED, len(batches) / 16)
        doubt, needed = None, max(self.first_look, length * INDEPENDENT / worth)
        if not steady:
            doubt = "the level is still moving"
        elif length < self.first_look:
            doubt = f"the checks need {self.first_look:,} observations"
        elif worth < INDEPENDENT:
            doubt = (
                f"the run is worth only {worth:.0f} independent batches, of {INDEPENDENT} needed"
            )

        # Aim short of the projected length: one more look costs less than an overshoot.
        growth = min(target.shortfall(mean(kept), half_width) ** 1.3, 3)
        growth = max(growth, min(needed / length, 2), 1.25 if doubt else 1.04) if steady else 2
        return Verdict(
            next_look=length * round(growth, 2),  # so that rounding in the data moves no look
            half_width=half_width,
            cut=cut,
            doubt=doubt,
            steady=steady,
            needed=needed if steady else None,
            estimate=variance.mean,
            diagnostics={"independent_batches": worth, "widening": widening, "dof": variance.dof},
        )


def warmup(values: Array) -> int | None:
    """Peel off the start for as long as it stands out from the rest, then add a margin."""
    count = len(values)
    if count < 64:
        return 0
    later = values[count // 2 :]
    sigma = math.sqrt(_adjusted(_batches(later, 120)).of_mean * len(later))
    # A brief start beyond the range of the steady output is a warm-up, however little it weighs.
    first = values[: count // 32]
    end, strongest = int(((later.min() <= first) & (first <= later.max())).argmax()), 0.0
    while sigma > 0 and end <= count // 4:
        length, score, from_outset = _odd_start(values[end:], count // 256)
        # A warm-up is there from the outset. A queue's ordinary excursion, which must stay, is not.
        if score < (SUSPECT if from_outset or strongest else CERTAIN) * sigma:
            break
        end, strongest = end + length, max(strongest, score / sigma)
    if end > count // 4 and strongest > CLEAR:
        return None
    # A bias outlasts the point where it can be seen, and a long run can afford to drop more.
    return min(math.isqrt(end * count), MARGIN * end, count // 2)


def _odd_start(values: Array, shortest: int) -> tuple[int, float, bool]:
    """The start that differs most from the rest: its length, its score, and if it began so."""
    count = len(values)
    sums = np.cumsum(values[: count // 2] - mean(values))
    lengths = np.arange(1.0, len(sums) + 1)
    scores = np.abs(sums) / np.sqrt(lengths * (1 - lengths / count))
    last = shortest + int(scores[shortest:].argmax())
    outset, whole = sums[last // 8] / lengths[last // 8], sums[last] / lengths[last]
    return last + 1, float(scores[last]), bool(outset * np.sign(whole) >= LEAD * abs(whole))


def _imbalance(batches: Array) -> float:
    """How lopsided the batches are, from -1 to 1.

    A run that has not yet met its rare long excursions shows a low mean, a low variance and a low
    skewness together. The square roots of the distances are far less fooled.
    """
    roots = np.sqrt(np.abs(batches))
    return float(roots @ np.sign(batches)) / (float(roots.sum()) or 1.0)


def _variance(batches: Array) -> Variance:
    """The variance of the mean, taken from long batches if they reveal a slower component."""
    fine, coarse = _adjusted(batches), _batches(batches, 32)
    return _adjusted(coarse) if _spread(coarse) / len(coarse) > SLOW * fine.of_mean else fine


def _adjusted(batches: Array) -> Variance:
    """The variance of the mean, with neighbouring batches as correlated as in an AR(1)."""
    count, phi = len(batches), max(lag_one(batches), 0.0)
    # Estimating the correlation too triples the variance of the estimate.
    return Variance(_spread(batches) / count * (1 + phi) / (1 - phi), max(count / 3, 1))


def _batches(values: Array, count: int) -> Array:
    """About ``count`` batch means, as distances from their mean."""
    means = batch(values, max(round(len(values) / count), 1))
    return means - mean(means)


def _spread(centred: Array) -> float:
    return float(centred @ centred) / (len(centred) - 1)
