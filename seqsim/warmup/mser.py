"""White's marginal standard error rule."""

from __future__ import annotations

import numpy as np

from seqsim._stats import Array, batch
from seqsim.errors import count, fraction


def mser(values: Array, *, size: int = 5, search: float = 0.9) -> int | None:
    """Cut where the rest would have the smallest standard error, were it independent.

    It works on batches of ``size``, so the default is MSER-5. Only the first ``search`` of the
    run is tried, as a short end is often calm by chance. A cut in the second half means that the
    run is too short.
    """
    size, search = count("size", size), fraction("search", search, 0.9)
    k = len(values) // size
    if k < 4:
        return None
    # Measured from the end, so that a wild start can't swamp the sums over the rest.
    backwards = batch(values[: k * size] - values[-1], size)[::-1]
    kept = np.arange(1.0, k + 1)
    sums = np.cumsum(backwards)
    squares = np.cumsum(backwards * backwards) - sums * sums / kept
    errors = (squares / (kept * kept))[::-1]
    best = int(np.argmin(errors[: min(int(search * k) + 1, k - 1)]))
    return best * size if best <= k / 2 else None
