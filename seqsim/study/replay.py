"""One run's output, generated once and shown to every rule."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from typing import Any

ROOM = 8_000_000  # values, of 8 bytes each
_OVERHEAD = 4  # what an item costs beside its values, in the same unit


class Replay:
    """Gives the same source again and again, in bounded memory.

    ``start`` must make the same source each time. A reader that goes past what could be kept
    has the source made afresh.
    """

    def __init__(self, start: Callable[[], Any], room: int = ROOM) -> None:
        self._start = start
        self._room = room
        self._kept: list[Any] = []
        self._first = start()
        # Stored data can be read again as they are, and the reader refuses what is no source.
        self._flows = isinstance(self._first, Iterable) and not isinstance(self._first, Sized)
        self._live: Iterator[Any] | None = iter(self._first) if self._flows else None

    def source(self) -> Any:
        """The source from its beginning."""
        return self._read() if self._flows else self._first

    def _read(self) -> Iterator[Any]:
        yield from self._kept
        live = self._live
        if live is None:
            live = itertools.islice(self._start(), len(self._kept), None)
        for item in live:
            self._room -= _size(item)
            if self._room >= 0:
                self._kept.append(_copied(item))
            else:
                self._live = None
            yield item


def _size(item: Any) -> int:
    if type(item) is float:
        return _OVERHEAD
    if isinstance(item, Mapping):
        return 8 * _OVERHEAD + sum(map(_size, item.values()))
    if isinstance(item, list | tuple):
        return _OVERHEAD * (len(item) + 2)
    return 4 * _OVERHEAD + int(getattr(item, "size", 0))


def _copied(item: Any) -> Any:
    """A model may fill the same array or dictionary again."""
    if type(item) is float:
        return item
    if isinstance(item, Mapping):
        return {name: _copied(value) for name, value in item.items()}
    return copy.copy(item)
