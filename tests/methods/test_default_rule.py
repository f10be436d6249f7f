import math

import numpy as np
import pytest
from scipy import signal

import seqsim
from seqsim.rules import auto


def covers(process, relative, runs):
    """Whether the coverage is within three standard errors of 95%, or above."""
    cell = seqsim.coverage_study(process, "auto", relative=relative, runs=runs, rng=7, workers=1)[0]
    return cell.coverage >= 0.95 - 3 * math.sqrt(0.95 * 0.05 / runs)


@pytest.mark.parametrize(
    ("process", "relative", "runs"),
    [("lifo", 0.5, 600), ("fading", 0.05, 200), ("mm1-0.8", 0.1, 300), ("wait-over-10", 0.2, 200)],
)
def test_the_default_rule_covers(process, relative, runs):
    assert covers(process, relative, runs)


def test_it_would_not_without_the_widening(monkeypatch):
    monkeypatch.setattr(auto, "SKEW", 0)
    assert not covers("lifo", 0.5, 600)


def test_it_would_not_without_the_cut(monkeypatch):
    monkeypatch.setattr(auto, "warmup", lambda values: 0)
    assert not covers("fading", 0.05, 200)


def test_the_half_width_is_that_of_the_known_variance():
    values = signal.lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=1_000_000))
    result = seqsim.analyze(values, warmup="none")
    # σ² is 100. With 170 degrees of freedom its root has a standard error of 5.4%.
    assert result.half_width == pytest.approx(1.96 * math.sqrt(100 / len(values)), rel=0.17)


def test_a_queues_excursion_stays_but_a_start_of_the_same_size_goes():
    noise = np.random.default_rng(0).normal(size=2048)
    hill = np.concatenate([np.zeros(30), np.bartlett(100), np.zeros(1918)])
    assert auto.warmup(noise + 1.5 * hill) == 0
    assert auto.warmup(noise + 1.5 * np.roll(hill, -80).clip(0) * (np.arange(2048) < 100)) >= 25


def test_a_brief_climb_is_dropped_though_it_weighs_little():
    values = signal.lfilter([1], [1, -0.95], np.random.default_rng(0).normal(size=2048))
    values[:3] = [-20, -18, -16]
    assert 3 <= auto.warmup(values) <= 20


def test_a_slow_component_under_noise_holds_the_run():
    rng = np.random.default_rng(0)
    values = rng.normal(10, 2, 8192) + 0.4 * np.sin(np.arange(8192) / 300 + 3)
    with pytest.warns(seqsim.ConvergenceWarning, match="independent batches"):
        seqsim.analyze(values, warmup="none")
