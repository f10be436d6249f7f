"""Each estimator against a known σ², and against its formula written out slowly."""

import cmath
import math
from functools import partial

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from seqsim import estimators
from seqsim.estimators.batch_means import optimal_size
from seqsim.estimators.spectral import design


def ar(coefficients, shape, seed=1):
    noise = np.random.default_rng(seed).standard_normal(shape)
    return lfilter([1], [1, *(-c for c in coefficients)], noise)


X = 5 + ar([0.5, 0.3], 607)
N = len(X)


def slow_batch_means(values, m):
    means = [np.mean(values[end - m : end]) for end in range(m, len(values) + 1, m)]
    return m * np.var(means, ddof=1)


@pytest.mark.parametrize(
    ("estimator", "phi"),
    [
        (estimators.batch_means, 0.5),
        (estimators.overlapping, 0.5),
        (estimators.lugsail, 0.5),
        (estimators.standardized, 0.5),
        (partial(estimators.standardized, pooled=False), 0.5),
        (estimators.spectral, 0.5),
        (estimators.autoregressive, 0.9),
        (estimators.autoregressive, -0.5),
        (estimators.regenerative, 0.0),
    ],
)
def test_variance_and_degrees_of_freedom_are_right_on_ar1(estimator, phi):
    runs, n = 400, 4096
    found = [estimator(values) for values in ar([phi], (runs, n))]
    ratios = np.array([n * variance.of_mean * (1 - phi) ** 2 for variance in found])
    bias = 0.015  # that of batches of this length, at most
    assert abs(ratios.mean() - 1) < 4 * stats.sem(ratios) + bias
    # A chi-square over its degrees of freedom has variance 2/dof.
    squares = (ratios - ratios.mean()) ** 2
    claimed = np.mean([2 / variance.dof for variance in found])
    assert abs(squares.mean() - claimed) < 4 * stats.sem(squares)


def test_uncorrelated_gives_the_variance_of_its_own_estimate():
    # Neighbours are correlated, but values two apart are independent, with variance 2.
    noise = np.random.default_rng(2).standard_normal((1000, 1001))
    found = [estimators.uncorrelated(values) for values in noise[:, 1:] + noise[:, :-1]]
    ratios = np.array([variance.of_mean * (variance.dof + 1) / 2 for variance in found])
    assert abs(ratios.mean() - 1) < 4 * stats.sem(ratios)
    scores = np.array([variance.mean**2 / variance.of_mean for variance in found])
    assert abs(scores.mean() - 1) < 4 * stats.sem(scores)


def test_the_optimal_size_is_that_of_theory():
    # For AR(1), γ/σ² = -2φ/(1 - φ²).
    sizes = [optimal_size(values) for values in ar([0.8], (100, 20_000))]
    exact = ((1.6 / 0.36) ** 2 * 20_000) ** (1 / 3)
    assert abs(np.mean(sizes) - exact) < 4 * stats.sem(sizes) + 0.5
    m = optimal_size(X)
    found = estimators.batch_means(X, batches="optimal")
    assert found[:2] == pytest.approx((slow_batch_means(X, m) / N, N // m - 1))


def test_the_optimal_size_sums_the_fitted_covariances():
    phis, covariances, _ = slow_autoregression(X)
    assert len(phis) > 1
    covariances = list(covariances[: len(phis) + 1])
    while len(covariances) < 2000:
        covariances.append(sum(phi * covariances[-1 - j] for j, phi in enumerate(phis)))
    gamma = -2 * sum(j * each for j, each in enumerate(covariances))
    sigma2 = 2 * sum(covariances) - covariances[0]
    assert optimal_size(X) == round((gamma**2 * N / sigma2**2) ** (1 / 3))


def test_batch_means_formula():
    assert estimators.batch_means(X)[:2] == pytest.approx((slow_batch_means(X, 20) / N, 29))


def test_batch_means_of_single_values_is_the_textbook_example():
    found = estimators.batch_means(np.array([3.2, 4.3, 5.1, 4.2, 4.6]))
    assert found[:2] == pytest.approx((0.487 / 5, 4))


def test_overlapping_formula():
    m = 30
    total = sum((X[i : i + m].mean() - X.mean()) ** 2 for i in range(N - m + 1))
    sigma2 = N * m / ((N - m + 1) * (N - m)) * total
    assert estimators.overlapping(X)[:2] == pytest.approx((sigma2 / N, 1.5 * (N / m - 1)))


def test_lugsail_formula_and_its_fallback():
    sigma2 = 2 * slow_batch_means(X, 60) - slow_batch_means(X, 20)
    assert estimators.lugsail(X, batches=10)[:2] == pytest.approx((sigma2 / N, 3))
    wave = np.sin(np.arange(N) * 2 * np.pi / 60) + X / 100
    assert estimators.lugsail(wave, batches=10) == estimators.batch_means(wave, batches=10)


def test_standardized_formula():
    m, k = 40, 15
    areas = [
        sum(j * (batch.mean() - batch[:j].mean()) for j in range(1, m + 1))
        for batch in X[: m * k].reshape(k, m)
    ]
    sigma2 = 12 / (m**3 - m) * np.mean(np.square(areas))
    assert estimators.standardized(X, pooled=False)[:2] == pytest.approx((sigma2 / N, k))
    pooled = (k * sigma2 + (k - 1) * slow_batch_means(X, m)) / (2 * k - 1)
    assert estimators.standardized(X)[:2] == pytest.approx((pooled / N, 2 * k - 1))


def test_uncorrelated_formula():
    for spacing in range(1, 60):
        kept = X[::spacing]
        k = len(kept)
        c = 1 - np.sum(np.diff(kept) ** 2) / (2 * k * kept.var())
        if abs(c) <= stats.norm.ppf(0.95) * math.sqrt((k - 2) / (k * k - 1)):
            break
    assert spacing > 3
    assert estimators.uncorrelated(X) == pytest.approx((kept.var(ddof=1) / k, k - 1, kept.mean()))


def test_regenerative_formula():
    rng = np.random.default_rng(3)
    lengths = rng.geometric(0.2, 200)
    sums = rng.gamma(lengths**1.5)
    ratio = sums.sum() / lengths.sum()
    classical = np.var(sums - ratio * lengths, ddof=1) / (200 * lengths.mean() ** 2)
    linearised = ratio + (sums - ratio * lengths) / lengths.mean()
    assert estimators.regenerative(linearised)[:2] == pytest.approx((classical, 199))


def slow_autoregression(values):
    n, d = len(values), values - values.mean()
    covariances = np.array([d[j:] @ d[: n - j] / n for j in range(int(10 * math.log10(n)) + 1)])
    fits = []
    for p in range(1, len(covariances)):
        phis = np.linalg.solve(toeplitz(covariances[:p]), covariances[1 : p + 1])
        fits.append((phis, covariances, covariances[0] - phis @ covariances[1 : p + 1]))
    return min(fits, key=lambda fit: n * math.log(fit[2]) + 2 * len(fit[0]))


def test_autoregressive_formula():
    phis, covariances, innovation = slow_autoregression(X)
    spare, rest = N - len(phis) - 1, 1 - phis.sum()
    variance_of_sum = innovation * np.linalg.inv(toeplitz(covariances[: len(phis)])).sum() / spare
    dof = 2 / (2 / spare + 4 * variance_of_sum / rest**2)
    assert estimators.autoregressive(X)[:2] == pytest.approx((innovation / rest**2 / spare, dof))


@pytest.mark.parametrize(
    ("points", "degree", "c1", "c2"),
    [
        (25, 1, 0.948, 18),
        (25, 2, 0.882, 7),
        (25, 3, 0.784, 3),
        (50, 1, 0.974, 37),
        (50, 2, 0.941, 16),
        (50, 3, 0.895, 8),
    ],
)
def test_the_constants_of_heidelberger_and_welch(points, degree, c1, c2):
    assert design(points, degree).correction == pytest.approx(c1, abs=0.001)
    assert design(points, degree).dof == pytest.approx(c2, abs=1)


def test_spectral_formula():
    def periodogram(j):
        return abs(sum(x * cmath.exp(-2j * math.pi * j * t / N) for t, x in enumerate(X))) ** 2 / N

    points = range(1, 26)
    logs = [math.log((periodogram(2 * j - 1) + periodogram(2 * j)) / 2) + 0.270 for j in points]
    intercept = np.polyfit([(4 * j - 1) / (2 * N) for j in points], logs, 2)[-1]
    expected = 0.882 * math.exp(intercept) / N
    assert estimators.spectral(X).of_mean == pytest.approx(expected, rel=0.001)


def test_slope_protection_acts_only_on_a_rising_spectrum():
    protected = partial(estimators.spectral, slope_protection=True)
    rising, falling = np.diff(ar([], 101)), ar([0.9], 100)
    assert protected(rising) == estimators.spectral(rising, degree=0)
    assert protected(rising).of_mean > estimators.spectral(rising).of_mean
    assert protected(falling) == estimators.spectral(falling)
