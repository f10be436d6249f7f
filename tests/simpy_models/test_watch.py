"""``watch`` against time averages worked out from a log that the model itself keeps."""

import random
from collections import deque

import pytest
import simpy

import seqsim

pytestmark = pytest.mark.filterwarnings("ignore::seqsim.ConvergenceWarning")

END = 1500


def area(spans):
    """The time average of a count, from the start and the end of each unit's stay."""
    return sum(min(end, END) - start for start, end in spans) / END


class Desk(simpy.PriorityResource):
    pass


def reneging_queue(env, server, rng, waiting, serving):
    def customer():
        stay = [env.now, END]
        waiting.append(stay)
        plain = type(server) is simpy.Resource
        request = server.request() if plain else server.request(priority=rng.randrange(3))
        try:
            yield request | env.timeout(rng.expovariate(0.3))
            stay[1] = env.now
            if not request.triggered:
                request.cancel()
                return
            stay = [env.now, END]
            serving.append(stay)
            yield env.timeout(rng.expovariate(0.5))
            server.release(request)
        except simpy.Interrupt:
            serving.append([env.now, env.now])  # marks a preemption
        stay[1] = env.now

    while True:
        yield env.timeout(rng.expovariate(1))
        env.process(customer())


@pytest.mark.parametrize(
    "kind", [simpy.Resource, simpy.PriorityResource, simpy.PreemptiveResource, Desk]
)
@pytest.mark.parametrize("driver", ["run", "finished"])
def test_resources_with_reneging_and_preemption(kind, driver):
    env, waiting, serving = simpy.Environment(), [], []
    server = kind(env, capacity=2)
    env.process(reneging_queue(env, server, random.Random(0), waiting, serving))
    control = seqsim.SimPyController(env, warmup="none", max_time=END)
    control.watch(server, "server")
    report = control.run() if driver == "run" else env.run(until=control.finished)

    assert env.now == pytest.approx(END)
    assert len(serving) < len(waiting) or kind is simpy.PreemptiveResource
    assert any(start == end for start, end in serving) == (kind is simpy.PreemptiveResource)
    assert report["server.queue"].estimate == pytest.approx(area(waiting), rel=1e-10)
    assert report["server.utilization"].estimate == pytest.approx(area(serving) / 2, rel=1e-10)


@pytest.mark.parametrize(
    "kind", [simpy.Store, simpy.FilterStore, simpy.PriorityStore, simpy.Container]
)
def test_stores_and_containers(kind):
    env, rng, changes = simpy.Environment(), random.Random(0), []
    shelf = kind(env, capacity=5)

    def mover(change):
        while True:
            yield env.timeout(rng.expovariate(1))
            if change > 0:
                yield shelf.put(1)
            else:
                yield shelf.get(1) if kind is simpy.Container else shelf.get()
            changes.append((env.now, change))

    env.process(mover(+1))
    env.process(mover(-1))
    control = seqsim.SimPyController(env, warmup="none", max_time=END)
    control.watch(shelf, "shelf")
    estimate = control.run()["shelf.level"].estimate
    assert estimate == pytest.approx(sum(change * (END - at) for at, change in changes) / END)


def test_a_function_a_list_and_a_quantile():
    env, state, log, pairs = simpy.Environment(), {"level": 0}, [], deque()

    def model():
        for level, duration in [(1, 2), (5, 1), (0, 7)]:
            state["level"] = level
            yield env.timeout(duration)
            log.append(duration)
            pairs.append(("job", level))

    env.process(model())
    control = seqsim.SimPyController(env)
    control.watch(lambda: state["level"], "level")
    control.watch(lambda: state["level"], "p80", quantile=0.8)
    control.watch(log, "duration")
    control.watch(pairs, "second", key=lambda pair: pair[1])
    estimates = {name: result.estimate for name, result in control.run().items()}
    assert estimates == pytest.approx({"level": 0.7, "p80": 1, "duration": 10 / 3, "second": 2})


def test_watching_leaves_the_events_and_their_order_as_they_were():
    def history(watched):
        env, rng, events = simpy.Environment(), random.Random(0), []
        server = simpy.PreemptiveResource(env, 2)
        env.process(reneging_queue(env, server, rng, [], []))
        schedule = env.schedule

        def logged(event, priority=1, delay=0):
            events.append((env.now, type(event), priority, delay))
            schedule(event, priority, delay)

        env.schedule = logged
        if watched:
            seqsim.SimPyController(env).watch(server, "server")
        env.run(until=300)
        return events, rng.random()

    assert history(watched=True) == history(watched=False)


@pytest.mark.parametrize(
    ("target", "options", "words"),
    [(3, {}, "lambda"), (deque(maxlen=2), {}, "forgets"), (len, {"key": abs}, "list's items")],
)
def test_what_cannot_be_watched_is_refused(target, options, words):
    with pytest.raises(TypeError, match=words):
        seqsim.SimPyController(simpy.Environment()).watch(target, "name", **options)


@pytest.mark.parametrize("keep", [0, 2])
def test_a_list_that_is_trimmed_and_refilled_is_refused(keep):
    env, log = simpy.Environment(), []

    def model():
        while True:
            yield env.timeout(1)
            del log[: max(len(log) - keep, 0)]
            log.append(env.now / 2)

    env.process(model())
    control = seqsim.SimPyController(env)
    control.watch(log, "log")
    with pytest.raises(ValueError, match="removed or replaced"):
        control.run()
