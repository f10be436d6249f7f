import numpy as np
import pytest

import seqsim
from tests.measures.stored import StoredController

pytestmark = pytest.mark.filterwarnings("ignore::seqsim.ConvergenceWarning")


def test_a_time_average_by_hand():
    with seqsim.Controller() as control:
        level = control.time_average("level")
        for value, time in [(2, 10), (9, 11), (0, 11), (1, 14), (5, 20)]:
            level.record(value, at=time)
    result = control.report()["level"]
    assert (result.estimate, result.elapsed_time) == (pytest.approx(0.8), 10)


@pytest.mark.parametrize("kind", ["time_average", "rate"])
def test_time_cannot_run_backwards(kind):
    measure = getattr(seqsim.Controller(), kind)("m")
    measure.record(1, at=5)
    with pytest.raises(ValueError, match=r"Observation 2 .* at time 4.0, .* backwards"):
        measure.record(1, at=4)
    with pytest.raises(ValueError, match=r"Observation 3 .* at time 5.5, before the last one at 6"):
        measure.extend([1, 1], at=[6, 5.5])
    with pytest.raises(TypeError, match="at=time"):
        measure.record(1)
    with pytest.raises(ValueError, match="one length"):
        measure.extend([1, 1], at=[7])


@pytest.mark.parametrize("denominators", [[0, 0], [1, -1]])
@pytest.mark.parametrize("length", [5, 10_000])
def test_denominators_that_sum_to_zero(denominators, length):
    control = seqsim.Controller()
    cost = control.ratio("cost")
    with pytest.raises(ValueError, match="denominators of 'cost' sum to zero"), control:
        cost.extend(np.ones(2 * length), denominators * length)
    assert control.report()["cost"].interval is None


def test_a_proportion_is_never_wider_than_its_range():
    with seqsim.Controller() as control:
        control.proportion("late").extend([0, 0, 1])
    result = control.report()["late"]
    assert (result.interval, result.half_width) == ((0, 1), pytest.approx(2 / 3))


def test_a_proportion_takes_only_flags_and_stays_within_zero_and_one():
    with seqsim.Controller() as control:
        rare, common = control.proportion("rare"), control.proportion("common")
        flags = np.arange(1000) == 700
        rare.extend(flags)
        common.extend(~flags)
        with pytest.raises(ValueError, match="True, False, 1 or 0"):
            rare.record(0.5)
        with pytest.raises(ValueError, match="Observation 1001"):
            rare.extend([2])
    assert control.report()["rare"].interval.low == 0
    assert control.report()["common"].interval.high == 1


@pytest.mark.parametrize("rule", ["auto", "mser-batch-means"])
def test_a_handful_of_clusters_does_not_converge(rule):
    control = StoredController(absolute=0.1, rule=rule)
    control.proportion("loss").extend(np.arange(100_000) % 12_000 > 11_900)
    assert control.finish()["loss"].status == "exhausted"


def test_a_variance_keeps_its_digits_after_a_warmup_far_away():
    data = np.random.default_rng(0).normal(1e9, 2, 100_000)
    data[:100] = 0
    control = StoredController()
    control.variance("v").extend(data)
    result = control.finish()["v"]
    assert result.converged
    assert result.estimate == pytest.approx(data[result.warmup :].var(ddof=1), rel=1e-6)


def test_with_a_period_the_cut_and_the_kept_data_are_whole_periods():
    index = np.arange(24 * 2000 + 7)
    noise = np.random.default_rng(0).normal(0, 1, len(index))
    data = 10 + 50 * np.sin(2 * np.pi * index / 24) + 30 * np.exp(-index / 200) + noise
    result = seqsim.analyze(data, period=24)
    assert result.converged
    assert result.warmup > 0
    assert result.warmup % 24 == 0
    assert result.estimate == pytest.approx(data[result.warmup : -7].mean())
    # The cycle cancels, so the interval is that of the noise alone.
    assert result.half_width == pytest.approx(1.96 / np.sqrt(len(data) - result.warmup), rel=0.2)
    assert seqsim.analyze(data, period=24, warmup=100).warmup == 120


def test_a_level_is_split_at_the_ends_of_periods():
    control = StoredController(period=10, warmup="none")
    control.time_average("level").extend([1, 3, 0, 100, 100], at=[0, 15, 22, 31, 35])
    assert control.finish()["level"].estimate == pytest.approx((15 * 1 + 7 * 3) / 30)


def test_regenerative_cycles_give_the_classical_interval(sample):
    waits = sample("mm1-0.5", 7_000)[2:]
    starts = np.flatnonzero(waits == 0)
    sums, lengths = np.add.reduceat(waits, starts)[:-1], np.diff(starts)
    ratio = sums.sum() / lengths.sum()
    error = np.std(sums - ratio * lengths, ddof=1) / lengths.mean() / np.sqrt(len(sums))

    options = {"estimator": "regenerative", "rule": "mser-batch-means"}
    control = StoredController(**options)
    wait = control.mean("value")
    for value in waits:
        if value == 0:
            wait.regenerate()
        wait.record(value)
    result = control.finish()["value"]
    assert (result.estimate, result.warmup) == (pytest.approx(ratio), starts[0])
    assert result.half_width == pytest.approx(1.96 * error, rel=0.02)
    assert result == seqsim.analyze(waits, regeneration=lambda x: x == 0, **options)


def test_a_model_that_marks_no_regeneration_is_told_so():
    control = seqsim.Controller(estimator="regenerative", max_warmup=20_000)
    control.mean("wait").extend(np.random.default_rng(0).random(50_000))
    assert control.done
    assert "regenerate()" in control.report()["wait"].reason


def test_the_trace_of_a_level_stays_within_its_range():
    rng = np.random.default_rng(0)
    control = StoredController()
    control.time_average("busy").extend(rng.random(9000) < 0.2, rng.exponential(1, 9000).cumsum())
    trace = control.finish()["busy"].trace
    assert 0 <= trace.values.min() <= trace.values.max() <= 1
    assert trace.ends[-1] == 9000


@pytest.mark.parametrize("quantile", [None, 0.9])
@pytest.mark.parametrize("calm", [3, 30_000])
def test_a_cycle_that_never_closes_is_no_steady_state(sample, quantile, calm):
    waits = np.concatenate([np.zeros(3), sample("mm1-0.5", calm), np.arange(1.0, 100_000)])
    result = seqsim.run(
        waits,
        regeneration=lambda x: x == 0,
        quantile=quantile,
        min_observations=50_000,
        max_warmup=80_000,
    )
    assert result.status == "drifting"
    assert "no cycle has ended" in result.reason
