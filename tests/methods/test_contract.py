"""What every estimator, detector and rule promises."""

import json
import math
import pickle
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from seqsim import estimators, rules, warmup
from seqsim.rules import Series
from seqsim.target import Target

ESTIMATORS = estimators.ESTIMATORS | {
    "optimal": partial(estimators.batch_means, batches="optimal"),
    "protected": partial(estimators.spectral, slope_protection=True),
    "areas": partial(estimators.standardized, pooled=False),
}
each_estimator = pytest.mark.parametrize("estimator", ESTIMATORS.values(), ids=ESTIMATORS)
each_detector = pytest.mark.parametrize("detector", warmup.DETECTORS.values(), ids=warmup.DETECTORS)
CLASSICAL = {name: rule for name, rule in rules.RULES.items() if name != "auto"}
each_rule = pytest.mark.parametrize("rule", CLASSICAL.values(), ids=CLASSICAL)
each_change = pytest.mark.parametrize(
    ("scale", "shift"), [(1, 1e9), (-3, 0), (1e-18, 0), (1e18, 5e19)]
)
quick = settings(derandomize=True, deadline=None, max_examples=25)
TARGET = Target(relative=0.05)


def output(length=3000):
    noise = lfilter([1], [1, -0.6], np.random.default_rng(1).standard_normal(length))
    return 10 + noise + 8 * np.exp(-np.arange(length) / 20)


@st.composite
def awkward(draw):
    """Short runs, repeats of a few values, flat stretches and ramps."""
    pattern = draw(st.lists(st.sampled_from([0.0, 0.1, 1.0, -7.0, 1e6]), min_size=1, max_size=6))
    length = draw(st.sampled_from([2, 3, 4, 5, 7, 9, 33, 101, 250, 1300, 4096]))
    values = np.resize(np.repeat(pattern, draw(st.sampled_from([1, 1, 50, 700]))), length)
    values = values + draw(st.sampled_from([0, 0, 1])) * np.arange(length)
    values.flags.writeable = False  # so that a method that changes its input fails
    return values


@each_estimator
@each_change
def test_shift_and_scale_carry_through_an_estimator(estimator, scale, shift):
    plain, changed = estimator(output()), estimator(output() * scale + shift)
    assert changed.of_mean / scale**2 == pytest.approx(plain.of_mean, rel=1e-5)
    assert changed.dof == pytest.approx(plain.dof, rel=1e-5)
    if plain.mean is not None:
        assert (changed.mean - shift) / scale == pytest.approx(plain.mean)


@each_estimator
@quick
@given(values=awkward())
def test_an_estimator_is_finite_on_awkward_values(estimator, values):
    variance = estimator(values)
    assert 0 <= variance.of_mean < math.inf
    assert 0 < variance.dof <= len(values)


@each_estimator
@pytest.mark.parametrize("length", [2, 3, 11, 1000])
def test_a_constant_has_no_variance(estimator, length):
    assert estimator(np.full(length, 0.1)).of_mean == 0


@each_detector
@each_change
def test_shift_and_scale_leave_a_cut_alone(detector, scale, shift):
    assert detector(output() * scale + shift) == detector(output()) is not None


@each_detector
@quick
@given(values=awkward())
def test_a_cut_is_within_the_values(detector, values):
    cut = detector(values)
    assert cut is None or (type(cut) is int and 0 <= cut <= len(values))


@each_rule
@quick
@given(values=awkward(), size=st.sampled_from([1, 2, 3.7, 1024]), earlier=st.booleans())
def test_a_look_may_come_at_any_time(rule, values, size, earlier):
    memory = rule.look(Series(output(1500), 1, 1500), TARGET, None).memory if earlier else None
    series = Series(values, size, int(len(values) * size))
    verdict = rule.look(series, TARGET, memory)
    assert series.observations < verdict.next_look < math.inf
    assert 0 <= verdict.cut <= len(values) - 2
    if verdict.half_width is None:
        assert verdict.doubt
    else:
        assert 0 < verdict.half_width < math.inf


@each_rule
@each_change
def test_shift_and_scale_carry_through_a_rule(rule, scale, shift):
    plain = rule.look(Series(output(), 16, 48_000), Target(absolute=0.05), None)
    series = Series(output() * scale + shift, 16, 48_000)
    changed = rule.look(series, Target(absolute=0.05 * abs(scale)), None)
    assert (changed.cut, changed.doubt) == (plain.cut, plain.doubt)
    assert changed.next_look == plain.next_look
    assert changed.half_width / abs(scale) == pytest.approx(plain.half_width, rel=1e-5)


@each_rule
def test_a_handful_gives_an_interval_and_a_doubt(rule):
    verdict = rule.look(Series(output(12), 1, 12), TARGET, None)
    assert verdict.half_width > 0
    assert verdict.doubt


@each_rule
def test_a_replaced_detector_and_estimator_are_used(rule):
    seen = []

    def estimator(values):
        seen.append(len(values))
        return estimators.Variance(4.0, 1e6, mean=9.5)

    series = Series(np.random.default_rng(1).normal(10, 1, 4096), 16, 65_536)
    verdict = rule.with_parts(lambda values: 96, estimator).look(series, TARGET, None)
    assert (verdict.cut, verdict.estimate, set(seen)) == (96, 9.5, {4000})
    assert verdict.half_width == pytest.approx(2 * 1.96, rel=0.02)
    waiting = rule.with_parts(lambda values: None).look(series, TARGET, None)
    assert waiting.doubt
    assert not waiting.steady


@each_rule
def test_a_rule_and_its_memory_are_plain_data(rule):
    assert pickle.loads(pickle.dumps(rule)) == rule
    memory = rule.look(Series(output(1500), 1, 1500), TARGET, None).memory
    later = Series(output(), 1, 3000)
    restored = json.loads(json.dumps(memory))
    assert rule.look(later, TARGET, restored) == rule.look(later, TARGET, memory)


@pytest.mark.parametrize(
    ("package", "table"),
    [(estimators, estimators.ESTIMATORS), (warmup, warmup.DETECTORS), (rules, rules.RULES)],
)
def test_names_resolve_and_a_wrong_one_lists_the_choices(package, table):
    for name, method in table.items():
        assert package.resolve(name) is package.resolve(method) is method
    with pytest.raises(ValueError, match=", ".join(table)):
        package.resolve("unheard-of")
    with pytest.raises(TypeError, match="Choose from"):
        package.resolve(3.5)


def test_a_rule_is_named_as_in_the_table():
    assert [rule.name for rule in rules.RULES.values()] == list(rules.RULES)
    with pytest.raises(TypeError, match=r"rule=Skart\(\)"):
        rules.resolve(type(rules.RULES["skart"]))


@pytest.mark.parametrize(
    ("method", "option", "value"),
    [
        (estimators.batch_means, "batches", 1),
        (estimators.batch_means, "batches", "best"),
        (estimators.overlapping, "batches", 2.5),
        (estimators.spectral, "points", 0),
        (estimators.spectral, "degree", -1),
        (estimators.autoregressive, "max_order", -1),
        (estimators.uncorrelated, "level", 5),
        (warmup.mser, "size", 0),
        (warmup.mser, "search", 90),
        (warmup.crossings, "times", 0),
        (warmup.schruben, "step", 0),
        (warmup.pawlikowski, "window", 1),
    ],
)
def test_a_bad_option_is_named(method, option, value):
    with pytest.raises(ValueError, match=option):
        method(output(), **{option: value})
