"""The variance reduction examples, against their exact answers."""

import runpy
from pathlib import Path

import pytest
from scipy import stats

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_importance_sampling_finds_the_tail_probability():
    result = runpy.run_path(str(EXAMPLES / "importance_sampling.py"))["result"]
    assert result.converged
    assert abs(result.estimate - stats.poisson(42).cdf(9)) < 2 * result.half_width
    assert result.observations < 20_000


def test_the_likelihood_ratio_gives_the_derivative():
    names = runpy.run_path(str(EXAMPLES / "likelihood_ratio_derivative.py"))
    above, below = (stats.gamma(5, scale=2 + step).sf(12) for step in (1e-5, -1e-5))
    slope, result = (above - below) / 2e-5, names["report"]["slope"]
    assert names["exact"]["slope"] == pytest.approx(slope)
    assert result.converged
    assert abs(result.estimate - slope) < 2 * result.half_width
