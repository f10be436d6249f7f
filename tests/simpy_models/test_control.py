import itertools
import random

import pytest
import simpy
import simpy.rt

import seqsim

pytestmark = pytest.mark.filterwarnings("ignore::seqsim.ConvergenceWarning")


def queue(load=0.3, start=0, **options):
    """M/M/1 with a mean service time of 1."""
    env, rng = simpy.Environment(start), random.Random(0)
    server = simpy.Resource(env)
    control = seqsim.SimPyController(env, **options)
    wait, served = control.mean("wait"), control.rate("served")

    def customer():
        arrived = env.now
        with server.request() as turn:
            yield turn
            wait.record(env.now - arrived)
            yield env.timeout(rng.expovariate(1))
        served.record()

    def arrivals():
        while True:
            yield env.timeout(rng.expovariate(load))
            env.process(customer())

    env.process(arrivals())
    return env, server, control


def ticking(env, action=lambda: None):
    def ticks():
        while True:
            yield env.timeout(1)
            action()

    env.process(ticks())


def test_a_queue_converges_to_its_closed_forms_and_can_go_on():
    env, server, control = queue(relative=0.15)
    control.watch(server, "server")
    first = control.run()
    second = control.run(relative=0.07)
    truths = {"wait": 3 / 7, "served": 0.3, "server.utilization": 0.3, "server.queue": 0.9 / 7}
    for report, target in [(first, 0.15), (second, 0.07)]:
        assert report.converged
        for name, result in report.items():
            assert result.half_width <= target * result.estimate
            assert result.estimate == pytest.approx(truths[name], abs=2 * result.half_width)
    assert first["wait"].elapsed_time < second["wait"].elapsed_time == env.now


def test_every_way_of_driving_gives_the_same_report():
    direct = queue(relative=0.2)[2].run()
    env, _, control = queue(relative=0.2)
    assert env.run(until=control.finished) == direct
    env, _, control = queue(relative=0.2)
    while not control.done:
        env.run(until=env.now + 1000)
        control.report()
    assert control.report() == direct


def test_finished_is_a_new_event_for_each_continuation():
    env, _, control = queue(max_observations=100)
    env.run(until=control.finished)
    control.resume(max_observations=300)
    assert env.run(until=control.finished)["wait"].observations == 300


def test_a_deadline_left_from_an_earlier_run_does_not_end_the_next():
    env, _, control = queue(max_observations=100)
    env.timeout(50).callbacks.append(simpy.core.StopSimulation.callback)
    assert control.run()["wait"].observations == 100


def test_times_count_from_the_start_of_the_controller():
    env, server, control = queue(start=1000, warmup_time=200, max_time=500)
    control.watch(server, "server")
    report = control.run()
    assert env.now == pytest.approx(1500)
    for result in report.values():
        assert (result.status, result.warmup_time) == ("budget", 200)
        assert result.elapsed_time == pytest.approx(500)
        assert 0 < result.warmup < result.observations
    assert control.run(max_time=600)["wait"].elapsed_time == pytest.approx(600)


def test_warmup_time_clips_a_level_exactly():
    env = simpy.Environment()
    control = seqsim.SimPyController(env, warmup_time=4)
    level = control.time_average("level")
    level.record(10)
    env.timeout(5).callbacks.append(lambda _: level.record(2))
    env.timeout(8)
    assert control.run()["level"].estimate == pytest.approx((10 * 1 + 2 * 3) / 4)


def test_min_time_holds_the_run():
    env, rng = simpy.Environment(), random.Random(0)
    control = seqsim.SimPyController(env, min_time=30_000)
    value = control.mean("value")
    ticking(env, lambda: value.record(rng.gauss(10, 1)))
    assert control.run().converged
    assert 30_000 <= env.now < 36_000


def test_a_period_in_simulated_time():
    env, rng = simpy.Environment(), random.Random(0)
    control = seqsim.SimPyController(env, period=24)
    value = control.mean("value")
    ticking(env, lambda: value.record(rng.gauss(100 if env.now % 24 < 8 else 10, 1)))
    result = control.run()["value"]
    assert result.converged
    assert result.half_width < 0.2
    assert result.estimate == pytest.approx(40, abs=0.2)


@pytest.mark.parametrize("driver", ["run", "finished", "until", "plain"])
def test_a_model_that_runs_out_of_events_ends_at_its_last(driver):
    env = simpy.Environment()
    control = seqsim.SimPyController(env, max_time=50)
    level, done = control.time_average("level"), control.rate("done")

    def model():
        level.record(1)
        yield env.timeout(4)
        level.record(0)
        done.record(5)
        yield env.timeout(6)

    env.process(model())
    until = {"finished": control.finished, "until": 1000, "plain": None}
    control.run() if driver == "run" else env.run(until[driver])
    report = control.report()
    assert control.done
    assert {result.status for result in report.values()} == {"exhausted"}
    assert (report["level"].estimate, report["done"].estimate) == (0.4, 0.5)
    assert report["level"].elapsed_time == 10


def test_a_constant_does_not_hold_the_run():
    _, _, control = queue(relative=0.2)
    control.watch(lambda: 1.0, "always")
    report = control.run()
    assert report.converged
    assert report["always"].status == "constant"


def test_observations_stop_while_events_go_on():
    env = simpy.Environment()
    control = seqsim.SimPyController(env, max_idle=5000)
    control.mean("forgotten")
    control.time_average("set once").record(3)
    ticking(env)
    report = control.run()
    assert (report["forgotten"].status, report["set once"].status) == ("budget", "constant")
    assert "'forgotten'" in report["forgotten"].reason


def test_an_overloaded_queue_is_drifting():
    assert queue(load=1.3, max_warmup=10_000)[2].run()["wait"].status == "drifting"


@pytest.mark.parametrize("driver", ["run", "finished"])
def test_an_exception_in_the_model_carries_the_result_so_far(driver):
    env, _, control = queue()
    countdown = itertools.count(500, -1)
    ticking(env, lambda: 1 / next(countdown))
    with pytest.raises(ZeroDivisionError) as caught:
        control.run() if driver == "run" else env.run(until=control.finished)
    assert len(caught.value.__notes__) == 1
    assert "wait" in caught.value.__notes__[0]
    assert control.report()["wait"].observations > 100


def test_a_lagging_realtime_clock_is_not_taken_for_an_empty_schedule():
    env = simpy.rt.RealtimeEnvironment(factor=1e-12, strict=True)
    ticking(env)
    with pytest.raises(RuntimeError, match="too slow"):
        seqsim.SimPyController(env).run()


def test_a_deadlock_is_not_taken_for_a_rate_near_zero():
    env, rng = simpy.Environment(), random.Random(0)
    control = seqsim.SimPyController(env, relative=0.001, max_idle=50_000)
    done = control.rate("done")
    ticking(env, lambda: env.now < 9000 and done.record(rng.random()))
    result = control.run()["done"]
    assert result.status == "budget"
    assert "Nothing was recorded for 'done'" in result.reason
    assert not control.run(absolute=3).converged


def test_a_fixed_duration_is_constant_despite_the_clocks_rounding():
    env, rng = simpy.Environment(), random.Random(0)
    control = seqsim.SimPyController(env, max_observations=20_000)
    measures = [control.mean("mean"), control.variance("var"), control.quantile("p90", 0.9)]

    def model():
        while True:
            started = env.now
            yield env.timeout(0.07)
            for measure in measures:
                measure.record(env.now - started)
            yield env.timeout(rng.random())

    env.process(model())
    assert {(r.status, r.warmup) for r in control.run().values()} == {("constant", 0)}


def test_the_time_before_a_level_is_first_set_counts_as_dropped():
    env = simpy.Environment()
    control = seqsim.SimPyController(env, max_time=1000)
    level = control.time_average("level")
    ticking(env, lambda: env.now == 900 and level.record(1))
    assert control.run()["level"].warmup_time == 900
