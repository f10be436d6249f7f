"""A steady-state quantile, by Woodruff's method.

The rule builds an interval for the share of observations below the estimate. Its ends are mapped
back through the distribution, which needs no density and so serves integers and ties too.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seqsim._stats import Array
from seqsim.measures.recording import Recording
from seqsim.measures.sketch import BLOCKS, Sketch
from seqsim.measures.statistic import (
    Assessment,
    Statistic,
    assess_ratio,
    await_excursions,
    effective_size,
    too_early,
)
from seqsim.result import Interval
from seqsim.rules.base import Rule
from seqsim.tape import Tape
from seqsim.target import Target


class Distribution:
    """The empirical distribution of weighted values."""

    def __init__(self, values: Array, weights: Array) -> None:
        order = values.argsort()
        order = order[(weights > 0)[order]]
        self.values = values[order]
        self.shares = weights[order]
        np.cumsum(self.shares, out=self.shares)
        self.shares /= self.shares[-1] if len(order) else 1.0

    def quantile(self, probability: float) -> float:
        """The least value with at least this share at or below it."""
        # The allowance keeps rounding in the shares from skipping a value.
        index = int(self.shares.searchsorted(probability - 1e-12))
        return float(self.values[min(index, len(self.values) - 1)])

    def share(self, value: float, *, inclusive: bool = True) -> float:
        """The share of the weight below a value, or at it too."""
        index = self.values.searchsorted(value, side="right" if inclusive else "left")
        return float(self.shares[index - 1]) if index else 0.0


@dataclass(frozen=True)
class Quantile(Statistic):
    """The value that a share ``probability`` of the observations, or of the time, stays under."""

    kind: str = "quantile"
    probability: float = 0.5

    def blank(self) -> Recording:
        return Recording(Tape({}, BLOCKS), Sketch(self.probability))

    def assess(self, recording: Recording, rule: Rule, target: Target, memory: Any) -> Assessment:
        sketch, blocks, p = recording.sketch, recording.blocks, self.probability
        if not sketch or not blocks:
            return too_early(recording, memory)
        # A tail can't show a warm-up or a drift that lies wholly below it. The median can.
        later = Distribution(*sketch.between(blocks // 2, blocks))
        if not len(later.values):
            return replace(too_early(recording, memory), undefined=True)
        below = _weight_below(sketch, blocks, later, 0.5)
        constant = later.values[0] == later.values[-1]
        del later
        middle = assess_ratio(recording, below, rule, Target(confidence=target.confidence), memory)

        cut = middle.verdict.cut
        kept = Distribution(*sketch.between(cut, blocks))
        sums = self.numerators(recording, cut), recording.tape.denominators()[:blocks]
        shown = replace(
            middle, values=sums[0] / np.where(sums[1] > 0, sums[1], math.inf), sums=sums
        )
        if middle.flat and constant:
            return replace(shown, estimate=kept.quantile(p))
        below = _weight_below(sketch, blocks, kept, p)
        found = assess_ratio(recording, below, rule, self._in_shares(target, kept), memory)
        verdict = await_excursions(found).verdict
        if not middle.verdict.steady:
            verdict = replace(verdict, steady=False, doubt=middle.verdict.doubt)
        if verdict.cut > cut:
            cut = verdict.cut
            del kept
            kept = Distribution(*sketch.between(cut, blocks))
        estimate = kept.quantile(p)
        verdict, reach = replace(verdict, cut=cut), found.half_width
        if reach is None:
            return replace(
                found, verdict=verdict, estimate=estimate, values=shown.values, sums=sums
            )

        reach *= math.sqrt((blocks - found.verdict.cut) / (blocks - cut))
        if verdict.doubt is None and reach >= min(p, 1 - p):
            verdict = replace(verdict, doubt="too few observations lie beyond the quantile")
        low, high = kept.quantile(p - reach), kept.quantile(p + reach)
        return Assessment(
            verdict=verdict,
            estimate=estimate,
            interval=Interval(low, high),
            half_width=max(estimate - low, high - estimate),
            values=shown.values,
            sums=sums,
            effective_size=effective_size(p * (1 - p), reach, target),
        )

    def _in_shares(self, target: Target, kept: Distribution) -> Target:
        """The target as the widest error in the share that would meet it."""
        if not target.is_set:
            return target
        p = self.probability
        estimate = kept.quantile(p)
        allowed = target.allowed(estimate)
        above = kept.share(estimate + allowed) - p
        below = p - kept.share(estimate - allowed, inclusive=False)
        return Target(absolute=max(min(above, below), 1e-12), confidence=target.confidence)


def _weight_below(sketch: Sketch, blocks: int, kept: Distribution, p: float) -> Array:
    """Each block's weight below the quantile. A tie at it goes to whichever side is in doubt."""
    estimate = kept.quantile(p)
    under, up_to = kept.share(estimate, inclusive=False), kept.share(estimate)
    if under == 0 and up_to == 1:
        return sketch.weight_where(sketch.values == estimate, blocks)
    inclusive = under == 0 or (up_to < 1 and up_to - p <= p - under)
    chosen = sketch.values <= estimate if inclusive else sketch.values < estimate
    return sketch.weight_where(chosen, blocks)
