import itertools

import numpy as np
import pytest
from scipy import stats

import seqsim
from seqsim.measures.sketch import Sketch

pytestmark = pytest.mark.filterwarnings("ignore::seqsim.ConvergenceWarning")

LENGTH = 400_000  # four times what the sketch holds exactly


@pytest.mark.parametrize(
    ("distribution", "p"),
    [
        (stats.norm(-5, 2), 0.1),
        (stats.norm(1e9, 1e-3), 0.5),
        (stats.expon(), 0.999),
        (stats.cauchy(), 0.95),
    ],
)
def test_the_interval_is_that_of_the_order_statistics(distribution, p):
    data = distribution.rvs(LENGTH, random_state=np.random.default_rng(0))
    result = seqsim.analyze(data, quantile=p)
    error = np.sqrt(p * (1 - p) / LENGTH) / distribution.pdf(distribution.ppf(p))
    assert result.converged
    assert result.estimate == pytest.approx(np.quantile(data, p), abs=error)
    assert result.interval.high - result.interval.low == pytest.approx(2 * 1.96 * error, rel=0.35)


@pytest.mark.parametrize(("p", "expected"), [(0.3, 2), (0.5, 3), (0.9, 5)])
def test_integers_give_the_exact_integer(p, expected):
    result = seqsim.analyze(np.random.default_rng(0).poisson(3, LENGTH), quantile=p, relative=0.01)
    assert result.converged
    assert result.interval == (expected, expected)


@pytest.mark.parametrize(("p", "expected"), [(0.2, 0), (0.8, 1)])
def test_a_quantile_at_either_end_of_the_range(p, expected):
    result = seqsim.run(np.random.default_rng(0).random(50_000) < 0.5, quantile=p)
    assert (result.status, result.estimate) == ("converged", expected)


def test_an_atom_at_zero(sample):
    waits = sample("mm1-0.5", LENGTH)
    assert seqsim.run(waits, quantile=0.3).interval == (0, 0)
    above = seqsim.run(waits, quantile=0.9)
    assert above.estimate == pytest.approx(2 * np.log(5), abs=2 * above.half_width)


def test_a_range_that_the_warmup_does_not_predict():
    rng = np.random.default_rng(0)
    data = np.concatenate([rng.normal(0, 100, 20_000), rng.normal(1e6, 0.01, LENGTH)])
    result = seqsim.analyze(data, quantile=0.9, absolute=1e-4)
    assert result.converged
    assert result.warmup >= 20_000
    assert result.estimate == pytest.approx(1e6 + 0.01 * stats.norm.ppf(0.9), abs=2e-4)


def test_an_extreme_quantile_waits_for_enough_excursions():
    rng = np.random.default_rng(0)
    source = (rng.normal(100, 1, 50_000) for _ in itertools.count())
    result = seqsim.run(source, quantile=0.9999, relative=0.1)
    assert result.converged
    assert result.observations * 0.0001 >= 30


def test_thinning_is_unbiased_and_bounds_the_memory():
    values = np.random.default_rng(0).random(2**21)
    sketch = Sketch(0.9)
    for start in range(0, len(values), 2**14):
        entries = np.arange(start, start + 2**14)
        sketch = sketch.plus(values[entries], np.ones(2**14), entries, 2048)
        assert len(sketch.values) <= 96 * 1024
    errors = sketch.weight_where(sketch.values <= 0.9, 1024)
    errors -= (values <= 0.9).reshape(1024, -1).sum(axis=1)
    assert abs(errors.mean()) < 4 * errors.std() / 32
    assert errors.var() < 0.1 * 2048 * 0.9 * 0.1  # small beside the sampling error


def test_thinning_is_not_mistaken_for_a_warmup():
    results = [
        seqsim.analyze(np.random.default_rng(seed).exponential(size=LENGTH), quantile=0.999)
        for seed in range(12)
    ]
    # A steady run loses a tenth or more about one time in ten: 5 of 12 is a 0.4% event.
    assert sum(result.warmup > LENGTH / 10 for result in results) < 5
