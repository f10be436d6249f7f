"""The steps of each published rule, on series whose blocks are known."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from seqsim import estimators, warmup
from seqsim.rules import RULES, Series
from seqsim.rules._classical import jackknifed_correlations, split
from seqsim.rules.skart import skew_adjusted
from seqsim.study import CORE
from seqsim.target import Target

TIGHT = Target(absolute=1e-6)
LOOSE = Target(absolute=1e6)


def ar1(phi, length, seed=1):
    return 10 + lfilter([1], [1, -phi], np.random.default_rng(seed).standard_normal(length))


def taped(data, capacity=4096):
    size = 1
    while len(data) > size * capacity:
        size *= 2
    starts = np.arange(0, len(data), size)
    means = np.add.reduceat(data, starts) / np.diff(starts, append=len(data))
    return Series(means, size, len(data))


def looks(name, data, target=TIGHT, capacity=4096):
    """The length and the verdict at each look that the rule asks for."""
    rule, memory, found = RULES[name], None, []
    length = rule.first_look
    while length <= len(data):
        verdict = rule.look(taped(data[:length], capacity), target, memory)
        found.append((length, verdict))
        length, memory = math.ceil(verdict.next_look), verdict.memory
    return found


def t_half_width(means):
    return stats.t.ppf(0.975, len(means) - 1) * stats.sem(means)


def lag(values, j):
    deviations = values - values.mean()
    return deviations[j:] @ deviations[:-j] / (deviations @ deviations)


def test_jackknifed_correlations_formula():
    x = ar1(0.5, 100)
    expected = [2 * lag(x, j) - (lag(x[:50], j) + lag(x[50:], j)) / 2 for j in range(1, 11)]
    np.testing.assert_allclose(jackknifed_correlations(x, 10), expected)


def test_unequal_batches_keep_the_variance_of_the_mean():
    runs = np.random.default_rng(1).standard_normal((300, 600))
    ratios = [600 * split(values, 400, weighted=True).var(ddof=1) / 400 for values in runs]
    assert abs(np.mean(ratios) - 1) < 4 * stats.sem(ratios)


def test_mser_batch_means_steps():
    data = ar1(0.5, 1500)
    data[:40] += 20
    found = looks("mser-batch-means", data)
    assert [length for length, _ in found[:2]] == [1000, 1100]
    first = found[0][1]
    assert (first.cut, first.doubt) == (40, None)
    assert first.half_width == pytest.approx(t_half_width(data[40:1000].reshape(32, 30).mean(1)))


def test_mser_batch_means_runs_on_after_a_late_cut():
    data = ar1(0.5, 1500)
    data[:600] += 20
    assert [v.steady for _, v in looks("mser-batch-means", data)] == [
        False,
        False,
        True,
        True,
        True,
    ]


def test_law_carson_steps():
    data = ar1(0.98, 60_000)
    found = dict(looks("law-carson", data))
    assert list(found)[:7] == [800, 1200, 1600, 2400, 3200, 4800, 6400]
    for length, verdict in found.items():
        short, long = (
            jackknifed_correlations(data[:length].reshape(k, -1).mean(1), 1)[0] for k in (400, 200)
        )
        assert (verdict.doubt is None) == (short <= 0 or (short <= 0.4 and long <= short))
        expected = t_half_width(data[:length].reshape(40, -1).mean(1))
        assert (verdict.cut, verdict.half_width) == (0, pytest.approx(expected))
    assert found[800].doubt
    assert not found[51_200].doubt


def test_law_carson_distrusts_a_correlation_that_grows_with_the_batches():
    data = ar1(0, 800) + 0.5 * np.sin(np.arange(800) / 40)
    assert 0 < jackknifed_correlations(split(data, 400), 1)[0] < 0.4
    assert looks("law-carson", data)[0][1].doubt


def test_pawlikowski_spectral_steps():
    data = ar1(0.5, 4000) + 10 * np.exp(-np.arange(4000) / 30)
    cut = warmup.pawlikowski(data)
    found = looks("pawlikowski-spectral", data)
    assert not found[0][1].steady
    checks = [(length - cut, verdict) for length, verdict in found if verdict.doubt is None]
    assert checks[0][0] == max(200, 2 * cut)
    assert checks[1][0] == math.ceil(1.5 * checks[0][0])
    for kept, verdict in checks:
        size = next(size for size in (1, 2, 4, 8, 16, 32) if kept // size < 200)
        means = data[cut : cut + kept - kept % size].reshape(-1, size).mean(axis=1)
        variance = estimators.spectral(means)
        expected = stats.t.ppf(0.975, variance.dof) * math.sqrt(variance.of_mean)
        assert (verdict.cut, verdict.half_width) == (cut, pytest.approx(expected, rel=0.005))


@pytest.mark.parametrize("name", ["pawlikowski-spectral", "pawlikowski-batch"])
def test_the_warm_up_is_kept_as_the_blocks_grow(name):
    data = ar1(0.5, 100_000)
    length, last = looks(name, data)[-1]
    assert last.cut == taped(data[:length]).blocks(warmup.pawlikowski(data[:4096]))


def test_pawlikowski_batch_accepts_after_two_passes():
    data = ar1(0.2, 12_000)
    cut = warmup.pawlikowski(data[:4096])
    found = [(n - cut, v) for n, v in looks("pawlikowski-batch", data, LOOSE) if v.steady]
    assert [(n, v.doubt is None) for n, v in found[1:3]] == [(5000, False), (10_000, True)]
    assert found[2][1].diagnostics["dof"] in (98, 99)
    regrouped = dict(looks("pawlikowski-batch", data, TIGHT))[cut + 10_000]
    assert regrouped.diagnostics["dof"] == 29


def test_pawlikowski_batch_outgrows_the_correlation():
    found = looks("pawlikowski-batch", ar1(0.998, 400_000))
    assert next(length for length, verdict in found if verdict.doubt is None) > 30_000


def test_pawlikowski_batch_does_not_pass_twice_on_the_same_batches():
    rule = RULES["pawlikowski-batch"].with_parts(warmup.none)
    assert rule.look(Series(ar1(0, 150), 1024, 150 * 1024), LOOSE, None).doubt
    assert not rule.look(Series(ar1(0, 4000), 1024, 4000 * 1024), LOOSE, None).doubt


def slow_skart(data):
    """The length, the warm-up and the half-width of Skart's first interval, from raw data."""
    m, k, b = 16 if abs(stats.skew(data[256:1280])) > 4 else 1, 1280, 0
    while True:
        means = data[: m * k].reshape(k, m).mean(axis=1)
        for d in range(4 if abs(stats.skew(means[k // 5 :])) > 0.5 else 11):
            y = means[d :: d + 1]
            c = 1 - np.sum(np.diff(y) ** 2) / (2 * len(y) * y.var())
            if abs(c) <= stats.norm.ppf(0.9) * math.sqrt((len(y) - 2) / (len(y) ** 2 - 1)):
                break
        else:
            m, k, b = math.ceil(math.sqrt(2) * m), math.ceil(0.9 * k), b + 1
            continue
        break
    w, remaining, k = d * m, m * (k - d), math.ceil(len(y) / 0.9**b)
    m = max(m, remaining // k)
    kept = data[w : w + max(k * m, remaining)]
    batches = np.split(kept - kept.mean(), [j * len(kept) // k for j in range(1, k)])
    y = np.array([batch.sum() * k / len(kept) for batch in batches])
    error = stats.sem(y) * math.sqrt((1 + lag(y, 1)) / (1 - lag(y, 1)))
    spaced = y[:: math.ceil(w / m) + 1]
    beta, t = stats.skew(spaced) / (6 * math.sqrt(len(spaced))), stats.t.ppf(0.975, len(spaced) - 1)
    arms = [abs(np.cbrt(1 + 6 * beta * (x - beta)) - 1) / abs(2 * beta) for x in (t, -t)]
    return w + len(kept), w, max(arms) * error


@pytest.mark.parametrize(
    "data",
    [ar1(0, 30_000), ar1(0.6, 30_000), ar1(0.9, 30_000), np.exp(ar1(0.3, 30_000) * 1.5 - 15)],
    ids=["independent", "spaced", "grown", "skewed"],
)
def test_skart_equals_the_procedure_on_raw_data(data):
    length, dropped, half_width = slow_skart(data)
    found = looks("skart", data, LOOSE, capacity=len(data))
    at, verdict = next((n, verdict) for n, verdict in found if verdict.doubt is None)
    assert (at, verdict.cut) == (length, dropped)
    assert verdict.half_width == pytest.approx(half_width)


@pytest.mark.parametrize("seed", range(1, 5))
def test_unequal_batches_do_not_hide_the_skewness_after_a_backlog(seed):
    source = CORE["mm1-0.8-backlog"].model(np.random.default_rng(seed))
    data = np.concatenate(list(itertools.islice(source, 20)))
    # The queue's batch means are skewed, so at most three are dropped, and they must be long.
    assert not any(verdict.steady for _, verdict in looks("skart", data[:200_000]))


def test_skart_grows_as_published_while_the_test_fails():
    found = looks("skart", ar1(0, 9000) + np.arange(9000))
    assert [length for length, _ in found] == [1280, 2 * 1152, 3 * 1037, 5 * 934, 8 * 841]
    assert all(verdict.doubt and not verdict.steady for _, verdict in found)


def test_skart_adds_batches_and_then_lengthens_them():
    series, rule = taped(ar1(0, 4000)), RULES["skart"]
    width = rule.look(series, LOOSE, (10, 400, 0, 0)).half_width
    assert rule.look(series, Target(absolute=width / 1.2001), (10, 400, 0, 0)).next_look == 5770
    assert rule.look(series, TIGHT, (10, 400, 0, 0)).next_look == 10 * 1024
    assert rule.look(series, TIGHT, (3, 1024, 0, 0)).next_look == 6 * 1024


def test_the_upper_arm_is_the_longer_for_right_skewed_output():
    # The interval is [mean - G(t) se, mean - G(-t) se].
    assert -skew_adjusted(-2, 0.03) > 2 > skew_adjusted(2, 0.03)
    assert skew_adjusted(2, 0.0) == 2


@pytest.mark.parametrize("name", [name for name in RULES if name != "auto"])
def test_a_rule_passes_on_a_short_tape_and_on_stored_data(name):
    data = ar1(0.5, 120_000)
    assert looks(name, data, capacity=1024)[-1][1].doubt is None
    verdict = RULES[name].look(taped(data), Target(), None)
    assert verdict.doubt is None
    assert 0.4 < verdict.half_width / (1.96 * 2 / math.sqrt(len(data))) < 2
