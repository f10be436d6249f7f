"""Checkpoints of single runs."""

import errno
import os
import subprocess
import sys
from itertools import islice

import numpy as np
import pytest
import simpy

import seqsim
from seqsim.study.processes import PROCESSES

pytestmark = pytest.mark.filterwarnings("ignore::seqsim.ConvergenceWarning")


def queue(seed, name="mm1-0.8"):
    return PROCESSES[name].model(np.random.default_rng(seed))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.seqsim"


def test_a_checkpoint_does_not_change_the_run(path):
    result = seqsim.run(queue(1), checkpoint=path, checkpoint_seconds=0)
    plain = seqsim.run(queue(1))
    assert (result.interval, result.observations) == (plain.interval, plain.observations)
    assert seqsim.load(path)["value"] == result


def test_a_finished_run_stays_finished_until_the_target_is_tightened(path):
    first = seqsim.run(queue(1), checkpoint=path)
    for seed in (2, 3):
        again = seqsim.run(queue(seed), checkpoint=path)
        assert (again.interval, again.observations) == (first.interval, first.observations)
    tighter = seqsim.run(queue(4), checkpoint=path, relative=0.02)
    assert (tighter.converged, tighter.diagnostics["engines"]) == (True, 2)
    assert tighter.trace.looks[: len(first.trace.looks)] == first.trace.looks


def test_each_life_drops_its_own_warm_up(path):
    errors = []
    for seed in range(0, 48, 4):
        path.unlink(missing_ok=True)
        for life, limit in enumerate([5000, 70_000, 100_000, None]):
            source = queue(seed + life, "mm1-0.8-backlog")
            result = seqsim.run(source, checkpoint=path, max_observations=limit)
        assert result.converged
        errors.append((result.estimate - 4) / (result.half_width / 1.96))
    assert abs(np.mean(errors)) < 4 / len(errors) ** 0.5


@pytest.mark.parametrize("limit", [None, 70_000])
def test_a_model_that_replays_is_counted_once(path, limit, sample):
    seqsim.run(queue(1), checkpoint=path, max_observations=60_000, warmup=0)
    with pytest.warns(seqsim.CheckpointWarning, match="replayed the same values"):
        result = seqsim.run(queue(1), checkpoint=path, max_observations=limit, warmup=0)
    assert result.estimate == pytest.approx(sample("mm1-0.8", result.observations, 1).mean())
    assert result.observations == limit if limit else result.converged
    assert "replayed" in str(result)


def test_a_simpy_model_resumes(path):
    def run(seed, **limits):
        env, rng = simpy.Environment(), np.random.default_rng(seed)
        control = seqsim.SimPyController(env, checkpoint=path, relative=0.02, **limits)
        level, jumps = control.time_average("level"), control.rate("jumps")

        def jump():
            while True:
                level.record(rng.random())
                yield env.timeout(rng.exponential(2))
                jumps.record()

        env.process(jump())
        return control.run(), env.now

    run(1, max_time=6000)
    report, now = run(2)
    for result in report.values():
        assert result.converged
        assert abs(result.estimate - 0.5) < 2 * result.half_width
        assert result.elapsed_time == pytest.approx(6000 + now)
    assert run(3)[1] == 0


def test_names_may_turn_up_in_any_order_or_late(path):
    def rows(seed, names):
        rng = np.random.default_rng(seed)
        return ({name: rng.random()} for name in names)

    seqsim.run(rows(1, "ab" * 50 + "c"), checkpoint=path)
    seqsim.run(rows(2, "ba" * 50), checkpoint=path)
    report = seqsim.run(rows(3, "abcd"), checkpoint=path)
    counts = {name: result.observations for name, result in report.items()}
    assert counts == {"a": 101, "b": 101, "c": 2, "d": 1}


def test_a_short_replay_stays_out_however_long_the_run_gets(path):
    seqsim.run(queue(1), checkpoint=path, max_observations=500)
    with pytest.warns(seqsim.CheckpointWarning, match="replayed the same values"):
        result = seqsim.run(queue(1), checkpoint=path, relative=0.01)
    assert (result.diagnostics["engines"], len(result.notes)) == (1, 2)


@pytest.mark.parametrize("delay", [1, 5000])
def test_a_finished_measure_waits_for_one_that_is_made_later(path, delay):
    def run(seed, limit):
        rng = np.random.default_rng(seed)
        control = seqsim.Controller(checkpoint=path, max_observations=limit)
        easy = control.mean("easy")
        for value in rng.random(delay):
            easy.record(value)
        hard = control.mean("hard", relative=0.003)
        while not control.done:
            easy.extend(rng.random(1000))
            hard.extend(rng.random(1000))
        return control.report()

    assert [result.status for result in run(1, 20_000).values()] == ["converged", "budget"]
    assert [result.status for result in run(2, None).values()] == ["converged", "converged"]


@pytest.mark.parametrize(
    ("make", "difference"),
    [
        (lambda c: [c.mean("a")], "'b', which this run does not measure"),
        (lambda c: [c.mean("a"), c.quantile("b", 0.9), c.mean("c")], "and not 'c'"),
        (lambda c: [c.variance("a"), c.quantile("b", 0.9)], "kind='mean', not 'variance'"),
        (lambda c: [c.mean("a"), c.quantile("b", 0.5)], "probability=0.9, not 0.5"),
        (lambda c: [c.mean("a", period=24), c.quantile("b", 0.9)], "period=None, not 24"),
    ],
)
def test_a_checkpoint_of_other_measures_is_refused_and_left_alone(path, make, difference):
    def run(make):
        with seqsim.Controller(checkpoint=path, checkpoint_seconds=0) as control:
            for measure in make(control):
                measure.extend(np.random.default_rng(0).random(100))

    run(lambda control: [control.mean("a"), control.quantile("b", 0.9)])
    before = path.read_bytes()
    with pytest.raises(ValueError, match=f"does not match this run: .*{difference}"):
        run(make)
    assert path.read_bytes() == before


def test_a_file_that_is_no_checkpoint_is_refused_before_the_run(path):
    seqsim.run(queue(1), checkpoint=path)
    whole = path.read_bytes()
    seqsim.load(path).save(path)
    for content, message in [
        (path.read_bytes(), "it is a saved report"),
        (whole[:-100], "is truncated"),
        (b"wait\n1.5\n", "is not a seqsim file"),
    ]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match=message):
            seqsim.Controller(checkpoint=path)
        assert path.read_bytes() == content
    with pytest.raises(ValueError, match="there is no folder"):
        seqsim.Controller(checkpoint=path.parent / "nowhere" / "run.seqsim")
    with pytest.raises(ValueError, match="needs checkpoint="):
        seqsim.Controller(checkpoint_seconds=5)


def test_a_failed_write_keeps_the_last_checkpoint_and_the_run_goes_on(path, monkeypatch):
    def disk_full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    seqsim.run(queue(1), checkpoint=path, max_observations=10_000)
    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.warns(seqsim.CheckpointWarning, match="No space left") as caught:
        assert seqsim.run(queue(2), checkpoint=path, checkpoint_seconds=0).converged
    assert (len(caught), path.read_bytes(), os.listdir(path.parent)) == (1, before, [path.name])


def test_ctrl_c_loses_nothing(path):
    def interrupted():
        yield from islice(queue(1), 3)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        seqsim.run(interrupted(), checkpoint=path)
    assert seqsim.load(path)["value"].observations == sum(map(len, islice(queue(1), 3)))


KILLED = """
import os, signal, sys, time, zipfile
import numpy as np
import seqsim

die = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
time.monotonic = lambda: second  # a chunk takes one second

def source():
    global second
    rng = np.random.default_rng(1)
    for second in range(48):
        print(1000 * second, flush=True)
        yield rng.exponential(size=1000)
    if sys.argv[1] == "between saves":
        die()
    zipfile.ZipFile.close = die
    second += 5
    yield rng.exponential(size=1)

second = 0
seqsim.run(source(), relative=0.002, checkpoint="run.seqsim", checkpoint_seconds=5)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("when", ["between saves", "in a save"])
def test_a_killed_program_loses_one_interval_at_most(path, when):
    command = [sys.executable, "-c", KILLED, when]
    killed = subprocess.run(command, cwd=path.parent, capture_output=True, text=True)
    assert (killed.returncode, killed.stdout.split()[-1]) == (-9, "47000")
    assert len(os.listdir(path.parent)) == 1 + (when == "in a save")
    saved = seqsim.load(path)["value"].observations
    assert 48_000 - 5000 <= saved <= 48_000

    rng = np.random.default_rng(2)
    source = (rng.exponential(size=1000) for _ in range(10_000))
    result = seqsim.run(source, relative=0.005, checkpoint=path)
    assert (result.converged, result.diagnostics["engines"]) == (True, 2)
    assert abs(result.estimate - 1) < 2 * result.half_width
    assert os.listdir(path.parent) == [path.name]
