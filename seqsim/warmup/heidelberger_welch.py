"""The stationarity test of Heidelberger and Welch."""

from __future__ import annotations

import numpy as np

from seqsim._stats import Array, centred
from seqsim.estimators.base import Estimator
from seqsim.estimators.spectral import spectral

_CRITICAL = 0.4614  # the upper 5% point of the Cramér-von Mises distribution


def heidelberger_welch(values: Array, *, estimator: Estimator = spectral) -> int | None:
    """Drop 0%, 10%, ... up to 50%, until the rest passes a Cramér-von Mises test at 0.05.

    The test's variance comes from the second half of the run, by ``estimator``.
    """
    n = len(values)
    if n < 10:
        return None
    late = values[n // 2 :]
    variance = estimator(late)[0] * len(late)
    for tenths in range(6):
        cut = n * tenths // 10
        bridge = np.cumsum(centred(values[cut:]))
        if bridge @ bridge / len(bridge) ** 2 <= _CRITICAL * variance:
            return cut
    return None
