"""Small statistics that many methods share."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]


@lru_cache(maxsize=4096)
def t_quantile(confidence: float, dof: float) -> float:
    """The multiple of a standard error that gives a two-sided interval."""
    from scipy.special import stdtrit

    return float(stdtrit(min(dof, 1e9), 0.5 + confidence / 2))


def mean(values: Array) -> float:
    """The mean, without the few microseconds that ``ndarray.mean`` spends on dispatch."""
    return float(np.add.reduce(values)) / len(values)


def centred(values: Array) -> Array:
    """The values less their mean: exactly 0 where nothing varies, whatever the offset."""
    shifted: Array = values - float(values[-1])
    return shifted - mean(shifted)


def batch(values: Array, size: int) -> Array:
    """Means of consecutive groups of ``size``. What is left over comes off the front."""
    if size == 1:
        return values
    first = len(values) % size
    return np.add.reduceat(values, np.arange(first, len(values), size)) / size


def skewness(values: Array) -> float:
    """The moment coefficient of skewness, or 0 where nothing varies."""
    deviations = values - mean(values)
    squares = deviations * deviations
    spread = mean(squares) ** 1.5
    return mean(squares * deviations) / spread if spread > 0 else 0.0


def lag_one(values: Array) -> float:
    """The correlation of neighbours, or 0 where nothing varies."""
    deviations = values - mean(values)
    total = float(deviations @ deviations)
    return float(deviations[1:] @ deviations[:-1]) / total if total > 0 else 0.0


def von_neumann(values: Array) -> float:
    """Von Neumann's statistic, scaled to be about N(0, 1) for independent values."""
    k = len(values)
    deviations = values - mean(values)
    total = float(deviations @ deviations)
    if k < 3 or total == 0:
        return 0.0
    steps = values[1:] - values[:-1]
    return (1 - float(steps @ steps) / (2 * total)) / math.sqrt((k - 2) / (k * k - 1))


def crossings(values: Array) -> int:
    """How often the values pass from one side of their mean to the other."""
    above = values > mean(values)
    return int(np.count_nonzero(above[1:] != above[:-1]))
