"""What every kind of measure promises, under every rule."""

import math

import numpy as np
import pytest

import seqsim
from tests.measures.stored import StoredController

pytestmark = pytest.mark.filterwarnings("ignore::seqsim.ConvergenceWarning")


def weighted_quantile(values, weights, p):
    order = np.argsort(values)
    return values[order][np.searchsorted(np.cumsum(weights[order]), p * weights.sum())]


# Each kind: how to make it, its arguments from values x and times t, and its plain estimate.
KINDS = {
    "mean": (lambda c: c.mean("m"), lambda x, t: (x,), lambda x, t: x.mean()),
    "proportion": (lambda c: c.proportion("m"), lambda x, t: (x > 1,), lambda x, t: (x > 1).mean()),
    "variance": (lambda c: c.variance("m"), lambda x, t: (x,), lambda x, t: x.var(ddof=1)),
    "quantile": (
        lambda c: c.quantile("m", 0.8),
        lambda x, t: (x,),
        lambda x, t: np.quantile(x, 0.8, method="inverted_cdf"),
    ),
    "ratio": (
        lambda c: c.ratio("m"),
        lambda x, t: (x * (1 + t % 2), 1 + t % 2),
        lambda x, t: np.average(x, weights=1 + t % 2),
    ),
    "time_average": (
        lambda c: c.time_average("m"),
        lambda x, t: (x, t),
        lambda x, t: np.average(x[:-1], weights=np.diff(t)),
    ),
    "time_quantile": (
        lambda c: c.quantile("m", 0.8, time_weighted=True),
        lambda x, t: (x, t),
        lambda x, t: weighted_quantile(x[:-1], np.diff(t), 0.8),
    ),
    "rate": (lambda c: c.rate("m"), lambda x, t: (x, t), lambda x, t: x.sum() / (t[-1] - t[0])),
}
every_kind = pytest.mark.parametrize("kind", KINDS)
LAYOUTS = [{}, {"period": 7.5, "warmup": 100}, {"regeneration": lambda x: x == 0}]


@pytest.fixture(scope="module")
def data(sample):
    return sample("mm1-0.5", 20_000), np.random.default_rng(1).exponential(1, 20_000).cumsum()


def stored(kind, x, t, **options):
    make, arguments, _ = KINDS[kind]
    control = StoredController(**options)
    make(control).extend(*arguments(x, t))
    return control.finish()["m"]


@every_kind
def test_the_estimate_equals_a_direct_computation(kind, data):
    result = stored(kind, *data, warmup="none")
    assert result.estimate == pytest.approx(KINDS[kind][2](*data), rel=1e-10)
    assert result.interval.low < result.estimate < result.interval.high


@every_kind
@pytest.mark.parametrize("layout", LAYOUTS)
def test_record_equals_extend_and_reading_changes_nothing(kind, layout, data):
    make, arguments, _ = KINDS[kind]
    control = StoredController(**layout)
    measure = make(control)
    for index, row in enumerate(zip(*(a.tolist() for a in arguments(*data)), strict=True)):
        measure.record(*row)
        if index % 3001 == 0:
            control.report()
    result = control.finish()["m"]
    assert result.interval is not None
    assert result == stored(kind, *data, **layout)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "proportion"])
@pytest.mark.parametrize(("scale", "offset"), [(1e-12, 0), (1e100, 0), (1, 1e6)])
def test_shift_and_scale_carry_through(kind, scale, offset, data):
    x, t = data
    if kind == "rate":
        t = np.arange(len(x), dtype=float)  # only then does a shift of the amounts shift the rate
    plain, moved = stored(kind, x, t, warmup=1), stored(kind, x * scale + offset, t, warmup=1)
    if kind == "variance":
        scale, offset = scale**2, 0
    assert (moved.estimate - offset) / scale == pytest.approx(plain.estimate, rel=1e-7)
    assert moved.half_width / scale == pytest.approx(plain.half_width, rel=1e-6)


@every_kind
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("length", [0, 1, 2, 3, 10, 70, 300])
def test_short_input_never_crashes_or_gives_a_nan_interval(kind, layout, length, data):
    result = stored(kind, *(column[5 : 5 + length] for column in data), **layout)
    assert not result.converged
    assert result.observations == length
    assert result.interval is None or all(map(math.isfinite, result.interval))
    assert str(result)


@every_kind
def test_constant_input_claims_no_interval(kind):
    result = stored(kind, np.full(10_000, 0.1), np.arange(10_000) * 0.3, warmup=1)
    assert (result.status, result.interval) == ("constant", None)


@every_kind
@pytest.mark.parametrize("rule", seqsim.rules.RULES)
def test_every_rule_serves_every_kind(kind, rule, data):
    result = stored(kind, *data, rule=rule)
    kept = (column[result.warmup :] for column in data)
    assert result.estimate == pytest.approx(KINDS[kind][2](*kept), abs=result.half_width / 10)


@every_kind
@pytest.mark.parametrize("bad", [math.nan, None, "1"])
def test_a_bad_value_in_any_argument_is_refused(kind, bad, data):
    make, arguments, _ = KINDS[kind]
    control = seqsim.Controller()
    measure = make(control)
    good = arguments(*data)
    measure.extend(*(column[:5] for column in good))
    for position in range(len(good)):
        row = [column[5] for column in good]
        row[position] = bad
        with pytest.raises((ValueError, TypeError), match="'m'"):
            measure.record(*row)
        with pytest.raises((ValueError, TypeError), match=r"Observation 6 .* of 'm'"):
            measure.extend(*([value] for value in row))
    assert control.report()["m"].observations == 5
