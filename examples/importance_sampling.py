"""A probability of one in a billion, from a few thousand runs, by importance sampling.

A job has ten exponential steps with a mean of 1. How often does it take longer than 42? Plain runs
would need some 5 × 10^11 tries. Draw the steps with a larger mean, so that the event is common, and
weight each run by how much likelier it is under the true distribution than under the one used.
"""

import math

from scipy import stats

import seqsim

STEPS, DEADLINE = 10, 42
TILTED_MEAN = DEADLINE / STEPS


def weighted_miss(rng):
    duration = rng.exponential(TILTED_MEAN, STEPS).sum()
    weight = TILTED_MEAN**STEPS * math.exp(-duration * (1 - 1 / TILTED_MEAN))
    return weight * (duration > DEADLINE)


result = seqsim.replicate(weighted_miss, relative=0.1, rng=1)
exact = stats.gamma(STEPS).sf(DEADLINE)
print(result)
print(f"The exact probability is {exact:.3g}.")
