"""The sequential batch means procedure of Law and Carson."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

from seqsim._stats import Array
from seqsim.estimators.batch_means import batch_means
from seqsim.rules._classical import CORRELATED, Classical, jackknifed_correlations, split
from seqsim.rules.base import Series, Verdict
from seqsim.target import Target
from seqsim.warmup.none import none

_BATCHES = 400


@dataclass(frozen=True, kw_only=True)
class LawCarson(Classical):
    """Once 400 batches are only mildly correlated, trust 40 that are ten times as long.

    It drops no warm-up. Looks come at 800, 1,200, 1,600, 2,400, ... observations. The series
    begins with 600, which is skipped, as it can't make 400 equal batches. The first lengths and
    the 40 batches follow secondary accounts, and were not checked against the paper.
    """

    name = "law-carson"
    first_look = 800

    def look(self, series: Series, target: Target, memory: Any) -> Verdict:
        next_look, after = self.first_look, 1.5 * self.first_look
        while next_look <= series.observations:
            next_look, after = int(after), 2 * next_look
        cut = self.find_cut(series.values, none)
        if cut is None:
            return self.warming_up(series, target, next_look=next_look)
        kept = series.values[cut:]
        doubt = None
        if series.observations < self.first_look or len(kept) < _BATCHES:
            doubt = f"the run is too short to test {_BATCHES} batches"
        elif _correlated(kept):
            doubt = CORRELATED
        own = partial(batch_means, batches=_BATCHES // 10)
        return self.t_interval(series, target, own, cut=cut, next_look=next_look, doubt=doubt)


def _correlated(values: Array) -> bool:
    """Whether the correlation is above 0.4, or is positive and grows with the batch size."""
    short = float(jackknifed_correlations(split(values, _BATCHES), 1)[0])
    if not 0 < short <= 0.4:
        return short > 0
    return float(jackknifed_correlations(split(values, _BATCHES // 2), 1)[0]) > short
