"""Published worked examples, and SciPy as an independent implementation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import seqsim

pytestmark = pytest.mark.filterwarnings("ignore::seqsim.ConvergenceWarning")

CENTENO = [257.43, 264.96, 254.22, 265.84, 252.75, 269.16, 250.09, 248.54, 254.31, 257.10]
DIFFERENCES = [2.3352, 2.7995, 1.1656, 0.8913, 2.3641, 1.6791, 2.1501, 2.4430, 2.9267, 1.3850]


def test_goldsman_and_tokol_five_replications():
    result = seqsim.analyze([3.2, 4.3, 5.1, 4.2, 4.6], independent=True)
    assert result.estimate == pytest.approx(4.28)
    assert 5 * result.diagnostics["standard_error"] ** 2 == pytest.approx(0.487)
    assert result.interval == pytest.approx((3.41, 5.15), abs=0.005)


def test_centeno_and_reyes_interval_and_projection():
    result = seqsim.analyze(CENTENO, independent=True, absolute=3)
    assert result.interval == pytest.approx((252.44, 262.44), abs=0.005)
    assert seqsim.runs_needed(result, absolute=3) == 28
    assert result.status == "exhausted"
    assert "28" in result.reason


def test_centeno_and_reyes_paired_differences():
    result = seqsim.compare(np.add(CENTENO, DIFFERENCES), CENTENO)
    assert result.estimate == pytest.approx(2.014, abs=0.0005)
    assert result.interval == pytest.approx((1.516, 2.512), abs=0.0005)
    assert result.larger == "a"


def test_goldsman_order_statistics():
    ranks = np.random.default_rng(0).permutation(1000) + 1
    result = seqsim.analyze(ranks, independent=True, quantile=0.9)
    assert (result.estimate, *result.interval) == (900, 881, 920)


@pytest.mark.parametrize("p", [0.01, 0.5, 0.9, 0.99])
@pytest.mark.parametrize("confidence", [0.8, 0.95, 0.999])
def test_a_converged_quantile_has_its_exact_coverage(p, confidence):
    checked = 0
    for count in np.geomspace(5, 5000, 25).astype(int):
        ranks = np.arange(1, count + 1)
        result = seqsim.analyze(ranks, independent=True, quantile=p, confidence=confidence)
        if result.converged:
            below = stats.binom(count, p).cdf(np.subtract(result.interval, 1))
            assert below[1] - below[0] >= confidence - 0.002
            checked += 1
    assert checked


def test_a_proportion_has_the_exact_interval():
    result = seqsim.analyze([True] * 3 + [False] * 97, independent=True)
    assert result.kind == "proportion"
    assert result.interval == pytest.approx(tuple(stats.binomtest(3, 100).proportion_ci()))


samples = st.lists(st.integers(-1000, 1000), min_size=2, max_size=40).filter(
    lambda values: len(set(values)) > 1
)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(samples, samples, st.sampled_from([1e-200, 1.0, 1e200]))
def test_stored_intervals_agree_with_scipy_at_any_scale(a, b, scale):
    one = seqsim.analyze(np.multiply(a, scale), independent=True, confidence=0.9)
    expected = stats.ttest_1samp(a, 0).confidence_interval(0.9)
    assert np.divide(one.interval, scale) == pytest.approx(tuple(expected), abs=1e-6)
    two = seqsim.compare(np.multiply(a, scale), np.multiply(b, scale), paired=False)
    expected = stats.ttest_ind(a, b, equal_var=False).confidence_interval()
    assert np.divide(two.interval, scale) == pytest.approx(tuple(expected), abs=1e-6)


def test_stored_runs_may_be_columns_rows_or_a_frame():
    pandas = pytest.importorskip("pandas")
    columns = {"x": np.linspace(1, 2, 40), "late": np.arange(40) % 4 == 0}
    frame = pandas.DataFrame(columns, index=range(100, 140))
    expected = seqsim.analyze(columns, independent=True)
    assert expected.converged
    assert (expected["x"].estimate, expected["late"].estimate) == pytest.approx((1.5, 0.25))
    assert seqsim.analyze(frame, independent=True) == expected
    assert seqsim.analyze(iter(frame.to_dict("records")), independent=True) == expected


@pytest.mark.parametrize(
    ("data", "options", "error", "words"),
    [
        ([1.0, np.nan], {}, ValueError, "Run 2"),
        ([1.0, "2"], {}, TypeError, "Run 2"),
        ([], {}, ValueError, "empty"),
        (np.ones((3, 3)), {}, ValueError, "one-dimensional"),
        ([{"a": 1}, {"b": 1}], {}, ValueError, "other names"),
        ([1, 2], {"warmup": 5}, ValueError, "one long run"),
    ],
)
def test_bad_stored_runs_are_refused(data, options, error, words):
    with pytest.raises(error, match=words):
        seqsim.analyze(data, independent=True, **options)


def test_one_stored_run_claims_no_interval():
    result = seqsim.analyze([3.0], independent=True)
    assert (result.estimate, result.interval, result.status) == (3.0, None, "exhausted")


def test_dependent_data_go_to_the_single_run_analysis():
    data = np.random.default_rng(0).normal(5, 1, 5000)
    with pytest.warns(seqsim.ConvergenceWarning):
        result = seqsim.analyze(data, warmup=100)
    assert (result.diagnostics["rule"], result.warmup) == ("auto", 100)
    assert result.estimate == pytest.approx(data[100:].mean())
