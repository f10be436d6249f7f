import random
import subprocess
import sys

import numpy as np
import pytest

import seqsim


class Counted:
    """A model that counts its runs, and is interrupted at one of them."""

    def __init__(self, stop_at=None):
        self.calls, self.stop_at = 0, stop_at

    def __call__(self, rng, scale=1):
        if self.calls == self.stop_at:
            raise KeyboardInterrupt
        self.calls += 1
        x = rng.exponential(scale)
        return {"x": x, "late": x > 0.5, "series": rng.normal(9 * scale, scale, 30)}


def doubled(model):
    return lambda rng: model(rng, 2)


CALLS = {
    "replicate": lambda model, **options: seqsim.replicate(model, relative=0.1, **options),
    "compare": lambda model, **options: seqsim.compare(
        model, doubled(model), relative=0.3, **options
    ),
    "select_best": lambda model, **options: seqsim.select_best(
        {1: model, 2: doubled(model)}, indifference=0.05, output="x", paired=False, **options
    ),
    "sweep": lambda model, **options: seqsim.sweep(
        model, {"scale": [1, 2]}, relative=0.2, **options
    ),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "runs.seqsim"


@pytest.mark.parametrize("name", CALLS)
def test_a_resumed_experiment_ends_as_an_unbroken_one(name, path):
    call, whole, rest = CALLS[name], Counted(), Counted()
    expected = call(whole, rng=1)
    with pytest.raises(KeyboardInterrupt):
        call(Counted(stop_at=71), rng=1, checkpoint=path)
    assert seqsim.load(path)
    resumed = call(rest, rng=1, checkpoint=path)
    if name in ("select_best", "sweep"):
        expected, resumed = expected.report(), resumed.report()
    assert resumed == expected
    assert "Resumed from 71 saved runs" in " ".join(resumed.notes)
    checks = 1 if name == "replicate" else 2  # each system's first run is made again
    assert rest.calls == whole.calls - 71 + checks
    assert seqsim.load(path).to_dict()["measures"].keys() == resumed.keys()


def test_a_killed_program_resumes(path):
    program = (
        "import itertools, os, sys, seqsim\n"
        "calls = itertools.count()\n"
        "model = lambda rng: os._exit(9) if next(calls) == 50 else rng.exponential()\n"
        "seqsim.replicate(model, rng=1, checkpoint=sys.argv[1], checkpoint_seconds=0)\n"
    )
    assert subprocess.run([sys.executable, "-c", program, path], timeout=120).returncode == 9
    assert seqsim.load(path)["value"].observations == 50
    resumed = seqsim.replicate(lambda rng: rng.exponential(), rng=1, checkpoint=path)
    assert resumed == seqsim.replicate(lambda rng: rng.exponential(), rng=1)


@pytest.mark.parametrize("rng", [lambda: None, np.random.default_rng])
def test_an_unseeded_program_goes_on_to_a_tighter_target(rng, path):
    first = seqsim.replicate(Counted(), relative=0.3, rng=rng(), checkpoint=path)["x"]
    values = seqsim.replicate(Counted(), relative=0.1, rng=rng(), checkpoint=path)["x"].trace.values
    assert list(values[: first.observations]) == list(first.trace.values)
    assert len(set(values)) == len(values) > first.observations


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda path: seqsim.replicate(Counted(), rng=2, checkpoint=path), "made with rng=1"),
        (lambda path: seqsim.replicate(Counted(), antithetic=True, checkpoint=path), "antithetic"),
        (lambda path: seqsim.replicate(Counted(), warmup=3, checkpoint=path), "warmup=None"),
        (lambda path: seqsim.replicate(lambda rng: 1, checkpoint=path), "its outputs are"),
        (lambda path: seqsim.replicate(doubled(Counted()), checkpoint=path), "another value"),
        (lambda path: CALLS["sweep"](Counted(), checkpoint=path), "not 'sweep'"),
    ],
)
def test_a_checkpoint_of_another_experiment_is_refused_and_untouched(call, words, path):
    seqsim.replicate(Counted(), relative=0.3, rng=1, checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=words):
        call(path)
    assert path.read_bytes() == before


def test_a_model_with_its_own_randomness_can_resume(path):
    own = random.Random(1)
    first = seqsim.replicate(lambda rng: own.random(), runs=40, checkpoint=path)
    second = seqsim.replicate(lambda rng: own.random(), runs=80, checkpoint=path)
    assert list(second.trace.values[:40]) == list(first.trace.values)
