"""No warm-up."""

from __future__ import annotations

from seqsim._stats import Array


def none(values: Array) -> int:
    """Drop nothing: for a model that starts in its steady state."""
    return 0
