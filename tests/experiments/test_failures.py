import itertools
import random

import numpy as np
import pytest

import seqsim


class ModelBroke(Exception):
    pass


def fragile(rng, scale=1):
    if (x := rng.random()) < 0.02:
        raise ModelBroke(x)
    return scale * x


def steady(rng):
    return rng.random()


def fragile_on_globals(rng):
    return fragile(random) + np.random.random()


@pytest.mark.parametrize(
    "call",
    [
        lambda: seqsim.replicate(fragile),
        lambda: seqsim.replicate(fragile, rng=[1, 2], antithetic=True),
        lambda: seqsim.replicate(fragile, rng=np.random.SeedSequence(5).spawn(3)[2]),
        lambda: seqsim.compare(steady, fragile, paired=False, absolute=1e-3, rng=1),
        lambda: seqsim.select_best({"x": steady, "y": fragile}, indifference=1e-3, paired=False),
        lambda: seqsim.sweep(fragile, {"scale": [1, 2]}, relative=0.001, rng=1),
    ],
)
def test_the_printed_line_repeats_the_failed_run(call):
    with pytest.raises(ModelBroke) as first:
        call()
    names = {"seqsim": seqsim, "model": fragile, "model_b": fragile, "models": {"y": fragile}}
    with pytest.raises(ModelBroke) as again:
        eval(first.value.__notes__[0].splitlines()[-1], names)
    assert again.value.args == first.value.args


def test_the_printed_line_repeats_a_run_on_the_global_generators():
    with pytest.raises(ModelBroke) as first:
        seqsim.replicate(fragile_on_globals, seed_globals=True, relative=0.001, rng=1)
    line = first.value.__notes__[0].splitlines()[-1]
    with pytest.raises(ModelBroke) as again:
        eval(line, {"seqsim": seqsim, "model": fragile_on_globals})
    assert again.value.args == first.value.args


@pytest.mark.parametrize(
    ("outcome", "error", "words"),
    [
        ({"x": np.nan}, ValueError, r"Run 43 \(index 42\) returned nan for 'x'"),
        ({"y": 1.0}, ValueError, r"Run 43 \(index 42\) returned the names \['y'\]"),
        (1.0, ValueError, "one unnamed output"),
        ({"x": [1.0] * 30}, ValueError, "a number or a series"),
        (KeyboardInterrupt("stop"), KeyboardInterrupt, "stop"),
    ],
)
def test_completed_runs_survive_a_failure(outcome, error, words):
    calls = itertools.count()

    def model(rng):
        if next(calls) < 42:
            return {"x": rng.random()}
        if isinstance(outcome, BaseException):
            raise outcome
        return outcome

    with pytest.raises(error, match=words) as caught:
        seqsim.replicate(model, rng=1)
    expected = [seqsim.rng_for(1, run).random() for run in range(42)]
    assert list(caught.value.completed_runs["x"]) == expected
    assert caught.value.partial["x"].estimate == pytest.approx(np.mean(expected))
    notes = "\n".join(caught.value.__notes__)
    assert "42 completed runs" in notes
    assert ("seqsim.rng_for(1, 42)" in notes) == (error is ValueError)


def test_systems_must_return_the_same_names():
    with pytest.raises(ValueError, match=r"Run 1 \(index 0\) of b returned the names"):
        seqsim.compare(lambda rng: {"x": 1}, lambda rng: {"y": 1})
