"""Reads a model's state from outside, each time its clock is about to move.

By then every event of the instant has run, so a level is exact however it came about: a grant, a
preemption, a cancelled request or a direct edit. The model's own objects are not touched.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from simpy import Container, Resource, Store

from seqsim.measures.timed import Levels
from seqsim.measures.values import Values

_HEARTBEAT = 16


@dataclass(slots=True)
class _Gauge:
    read: Callable[[], float]
    record: Callable[[float, float], None]
    level: object = None


@dataclass(slots=True)
class _Log:
    items: Sequence[Any]
    key: Callable[[Any], float] | None
    measure: Values
    seen: int = 0


class Watchers:
    """Everything that one controller watches."""

    def __init__(self) -> None:
        self._gauges: list[_Gauge] = []
        self._logs: list[_Log] = []
        self._until_heartbeat = 1

    def __bool__(self) -> bool:
        return bool(self._gauges or self._logs)

    def add_level(self, read: Callable[[], float], measure: Levels) -> None:
        """Follow a function's value over time."""
        self._gauges.append(_Gauge(read, measure._record))
        self._until_heartbeat = 1

    def add_log(
        self, items: Sequence[Any], key: Callable[[Any], float] | None, measure: Values
    ) -> None:
        """Follow a list that the model appends to."""
        self._logs.append(_Log(items, key, measure))

    def sample(self, now: float) -> None:
        """Record what has changed, and now and then what has not, so that a constant shows."""
        self._until_heartbeat -= 1
        heartbeat = not self._until_heartbeat
        if heartbeat:
            self._until_heartbeat = _HEARTBEAT
        for gauge in self._gauges:
            level = gauge.read()
            if heartbeat or level != gauge.level:
                gauge.level = level
                gauge.record(level, now)
        for log in self._logs:
            if len(log.items) != log.seen:
                _catch_up(log)


def _catch_up(log: _Log) -> None:
    if len(log.items) < log.seen:  # the model has emptied it
        log.seen = 0
    while log.seen < len(log.items):
        item = log.items[log.seen]
        log.seen += 1
        log.measure.record(item if log.key is None else log.key(item))


def is_log(target: object) -> bool:
    """Whether the target is a list to follow."""
    if isinstance(target, deque) and target.maxlen is not None:
        raise TypeError("A deque with a maxlen forgets its items. Watch a list, or call record().")
    return isinstance(target, Sequence) and hasattr(target, "append")


def levels_of(target: Any, name: str) -> dict[str, Callable[[], float]]:
    """The levels that the target has, each under the name of its measure."""
    if isinstance(target, Resource):
        return {
            f"{name}.utilization": lambda: len(target.users) / (target.capacity or 1),
            f"{name}.queue": lambda: len(target.queue),
        }
    if isinstance(target, Store):
        return {f"{name}.level": lambda: len(target.items)}
    if isinstance(target, Container):
        return {f"{name}.level": lambda: target.level}
    if callable(target):
        return {name: target}
    raise TypeError(
        f"watch takes a SimPy resource, store or container, a function or a list, not {target!r}. "
        "To follow an attribute, pass a function such as `lambda: shop.broken`."
    )
