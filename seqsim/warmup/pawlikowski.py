"""Pawlikowski's detector: a rough guess by crossings, then a test."""

from __future__ import annotations

from seqsim._stats import Array
from seqsim.errors import count
from seqsim.warmup.crossings import crossings
from seqsim.warmup.schruben import schruben


def pawlikowski(
    values: Array, *, times: int = 25, window: int = 200, level: float = 0.05
) -> int | None:
    """Drop the n values that ``crossings`` does, then n/2 at a time until ``schruben`` passes.

    The test's window is n/2 long, or ``window`` if that is more. All lengths count block means,
    which are single observations only until the tape is first full.
    """
    window = count("window", window, least=2)
    guess = crossings(values, times=times)
    if guess is None:
        return None
    step = guess // 2
    further = schruben(values[guess:], window=max(step, window), step=step, level=level)
    return None if further is None else guess + further
