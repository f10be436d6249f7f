"""Each detector against its definition written out slowly, and on a known warm-up."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from seqsim import estimators, warmup

seeds = pytest.mark.parametrize("seed", range(4))


def output(seed, length=1500, height=10):
    noise = lfilter([1], [1, -0.5], np.random.default_rng(seed).standard_normal(length))
    return noise + height * np.exp(-np.arange(length) / 60)


def slow_crossings(values):
    mean = np.mean(values)
    return sum((a > mean) != (b > mean) for a, b in itertools.pairwise(values))


def slow_schruben(values, start, window, step):
    for cut in range(start, len(values) - window + 1, step):
        x = values[cut : cut + window]
        variance = estimators.spectral(x[-100:])
        total = sum(j * (1 - j / window) * (x.mean() - x[:j].mean()) for j in range(1, window + 1))
        statistic = math.sqrt(45) / window**1.5 / math.sqrt(100 * variance.of_mean) * total
        if abs(statistic) <= stats.t.ppf(0.975, variance.dof):
            return cut
    return None


@seeds
def test_mser_minimises_the_marginal_standard_error(seed):
    values = output(seed, 1503)
    means = values[:1500].reshape(-1, 5).mean(axis=1)
    best = min(range(271), key=lambda d: means[d:].var() / (300 - d))
    assert warmup.mser(values) == 5 * best > 0


def test_mser_sees_past_a_wild_first_value():
    values = output(1)
    expected = warmup.mser(values)
    values[0] = 1e15
    assert warmup.mser(values) == expected


@seeds
def test_crossings_cuts_soon_after_the_25th(seed):
    values = output(seed)
    cut = warmup.crossings(values)
    assert slow_crossings(values[:cut]) >= 25
    assert slow_crossings(values[: int(cut / 1.1)]) < 25
    assert warmup.crossings(values[:cut]) == cut
    assert warmup.crossings(values[: cut - 1]) is None


@seeds
def test_schruben_formula(seed):
    values = output(seed, height=40)
    assert warmup.schruben(values, step=7) == slow_schruben(values, 0, 200, 7) > 0


@pytest.mark.parametrize("height", [0, 3, 10])
@seeds
def test_pawlikowski_is_crossings_then_schruben(seed, height):
    values = output(seed, 4000, height)
    guess = warmup.crossings(values)
    expected = slow_schruben(values, guess, max(guess // 2, 200), guess // 2)
    assert warmup.pawlikowski(values) == expected is not None


@seeds
def test_heidelberger_welch_formula(seed):
    values = output(seed)
    s0 = 750 * estimators.spectral(values[750:]).of_mean

    def passes(x):
        sums = [np.sum(x[:j] - x.mean()) for j in range(1, len(x) + 1)]
        return np.sum(np.square(sums)) / (len(x) ** 2 * s0) <= 0.4614

    expected = next((cut for cut in range(0, 751, 150) if passes(values[cut:])), None)
    assert warmup.heidelberger_welch(values) == expected != 0


@pytest.mark.parametrize(
    "detector",
    [
        warmup.schruben,
        lambda values: warmup.heidelberger_welch(values, estimator=lambda x: (1 / len(x), 1e9)),
    ],
)
def test_a_steady_run_is_rejected_at_the_stated_level(detector):
    runs = np.random.default_rng(1).standard_normal((2000, 200))
    rejected = sum(detector(values) != 0 for values in runs)
    assert stats.binomtest(rejected, len(runs), 0.05).pvalue > 0.001


@pytest.mark.parametrize("name", [name for name in warmup.DETECTORS if name != "none"])
def test_a_clear_warm_up_is_dropped_and_a_lasting_trend_is_not_steady(name):
    noise = np.random.default_rng(1).standard_normal(4000)
    assert 90 <= warmup.resolve(name)(noise + np.maximum(100 - np.arange(4000), 0) / 2) <= 2000
    assert warmup.resolve(name)(noise + np.arange(4000)) is None
