"""What an estimator returns."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from seqsim._stats import Array


class Variance(NamedTuple):
    """The variance of the mean of some values, and its degrees of freedom.

    ``mean`` is set only by a method whose point estimate is not the mean of all the values.
    """

    of_mean: float
    dof: float
    mean: float | None = None


Estimator: TypeAlias = Callable[[Array], Variance | tuple[float, float]]
"""Block means in, two or more; the variance of their mean and its degrees of freedom out."""
