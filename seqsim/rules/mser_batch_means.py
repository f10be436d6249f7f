"""The textbook recipe: MSER-5, then batch means."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

from seqsim.estimators.batch_means import batch_means
from seqsim.rules._classical import Classical
from seqsim.rules.base import Series, Verdict
from seqsim.target import Target
from seqsim.warmup.mser import mser


@dataclass(frozen=True, kw_only=True)
class MserBatchMeans(Classical):
    """At 1,000 observations and every 10% more, cut by MSER-5 and use 32 batches of the rest.

    Once the tape's blocks are longer than one observation, MSER's batches are the whole number
    of blocks that is nearest to five observations.
    """

    name = "mser-batch-means"
    first_look = 1000

    def look(self, series: Series, target: Target, memory: Any) -> Verdict:
        early = series.observations < self.first_look
        next_look = self.first_look if early else 1.1 * series.observations
        cut = self.find_cut(series.values, partial(mser, size=max(1, round(5 / series.size))))
        if cut is None:
            return self.warming_up(series, target, next_look=next_look)
        doubt = f"the rule needs {self.first_look:,} observations" if early else None
        own = partial(batch_means, batches=32)
        return self.t_interval(series, target, own, cut=cut, next_look=next_look, doubt=doubt)
