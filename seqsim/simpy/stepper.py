"""Steps a SimPy environment on a supervisor's behalf."""

from __future__ import annotations

import math
from collections.abc import Callable

from simpy import Environment, Event
from simpy.core import EmptySchedule, StopSimulation

from seqsim.control import reasons
from seqsim.control.budget import Pace
from seqsim.control.reasons import Ending
from seqsim.control.supervisor import Supervisor
from seqsim.result import Status
from seqsim.simpy.watchers import Watchers

_ROUND = 1024
_NO_EVENTS = Ending(
    Status.EXHAUSTED,
    "The model ran out of events",
    "Keep its arrivals going, or use seqsim.replicate if it is meant to end",
)


class Stepper:
    """Stands in for ``env.step``, so that it sees every event whoever runs the environment.

    It schedules no process of its own, which would keep a dead model alive.
    """

    def __init__(self, env: Environment, supervisor: Supervisor) -> None:
        self.watchers = Watchers()
        self._env = env
        self._supervisor = supervisor
        self._schedule = env._queue  # peek() and now would cost two calls for every event
        self._inner_step = env.step
        self._burst: list[None] = []
        self._pace = Pace(_ROUND)
        self._events = 0
        self._stride = self._countdown = 1
        self._fed, self._fed_at = 0, 0
        self._end_time = math.inf
        self.restart()
        env.step = self.step  # type: ignore[method-assign]

    def restart(self) -> None:
        """Take up the supervisor's present budget."""
        origin, max_time = self._supervisor.origin or 0.0, self._supervisor.options.budget.time
        self._end_time = origin + (max_time or math.inf)
        self._fed_at = self._events

    def interrupt(self) -> None:
        """Have ``run`` look up after the present event."""
        self._burst.clear()

    def run(self) -> None:
        """Step until the supervisor ends the run."""
        supervisor, env = self._supervisor, self._env
        while supervisor.final is None:
            try:
                if self.watchers or self._end_time != math.inf or env.step != self.step:
                    self._repeat(env.step, _ROUND)
                else:
                    self._repeat(self._inner_step, self._countdown)
                    self._attend()
            except EmptySchedule:
                supervisor.end(_NO_EVENTS)
            except StopSimulation:
                pass  # the deadline of an earlier env.run(until=...) that was cut short
            except BaseException as error:
                supervisor.annotate(error)
                raise

    def step(self) -> None:
        """Process one event, and read the model's state first if the clock is about to move."""
        schedule, now = self._schedule, self._env._now
        try:
            if not schedule or schedule[0][0] > now:
                running = self._supervisor.final is None
                self.watchers.sample(now)
                if len(schedule) < 2 or schedule[0][0] > self._end_time:
                    self._near_an_end(now)
                if running and self._supervisor.final is not None:
                    return  # the clock stays where the run ended
            self._inner_step()
            self._countdown -= 1
            if self._countdown <= 0:
                self._attend()
        except (EmptySchedule, StopSimulation):
            raise
        except BaseException as error:
            self._supervisor.annotate(error)
            raise

    def _repeat(self, step: Callable[[], None], times: int) -> None:
        # Emptying the list ends the loop, so no event pays for a test of its own.
        self._burst = [None] * times
        for _ in self._burst:
            step()

    def _near_an_end(self, now: float) -> None:
        supervisor, schedule = self._supervisor, self._schedule
        if supervisor.final is not None:
            return
        if not schedule or (len(schedule) == 1 and _is_deadline(schedule[0][3])):
            supervisor.end(_NO_EVENTS)
        elif schedule[0][0] > self._end_time:
            if now < self._end_time and not math.isclose(now, self._end_time, rel_tol=1e-15):
                self._env.timeout(self._end_time - now)  # carries the clock to the limit
            else:
                supervisor.end(
                    reasons.limit_reached("max_time", supervisor.options.budget.time or 0)
                )

    def _attend(self) -> None:
        """The chores between strides. Strides never straddle a round, so runs repeat exactly."""
        supervisor = self._supervisor
        self._events += self._stride
        self._stride = self._countdown = min(self._pace.stride(), _ROUND - self._events % _ROUND)
        supervisor.tick()
        if self._events % _ROUND or supervisor.final is not None:
            return
        unfinished = supervisor.unfinished()
        fed, idle = sum(monitor.count for monitor in unfinished), supervisor.options.budget.idle
        if fed != self._fed:
            self._fed, self._fed_at = fed, self._events
        elif self._events - self._fed_at >= idle:
            names = [monitor.measure.name for monitor in unfinished]
            supervisor.end(reasons.starved(names, f"the last {idle:,} events"))


def _is_deadline(event: Event) -> bool:
    """Whether the event is only there to end an ``env.run(until=time)``."""
    return type(event) is Event and event.callbacks == [StopSimulation.callback]
