"""How often does the plain t interval hold the truth on correlated output? Count, and compare."""

import numpy as np

import seqsim


class PlainInterval(seqsim.Rule):
    """Treat the observations as independent, and look again after every 50% more."""

    def look(self, series, target, memory):
        error = series.values.std(ddof=1) / np.sqrt(len(series.values))
        return seqsim.Verdict(half_width=1.96 * error, next_look=1.5 * series.observations)


def shared_shocks(rng):
    """Each shock lasts for 20 observations, and has a mean of 3."""
    while True:
        yield rng.gamma(3.0, size=500).repeat(20)


process = seqsim.Process("shocks", shared_shocks, mean=3.0, variance=20 * 3.0)
print(seqsim.coverage_study(process, [PlainInterval(), "auto"], relative=0.05, runs=200, rng=1))
