import dataclasses

import numpy as np
import pytest

from seqsim.result import Interval, Look, Result, Status, Trace
from seqsim.target import Target


@pytest.fixture
def awkward_name():
    return "$x^$ <b>[red]"


@pytest.fixture
def make_result():
    """A converged result of 4.0234 ± 0.187, with any fields replaced."""

    def make(scale=1.0, **changes):
        ends = np.arange(1.0, 401) * 250
        values = scale * (4 + np.random.default_rng(1).normal(size=400))
        looks = (Look(1000, 3 * scale, None), Look(10_000, 4.5 * scale, 0.9 * scale))
        result = Result(
            name="wait",
            estimate=4.0234 * scale,
            interval=Interval(3.8364 * scale, 4.2104 * scale),
            half_width=0.187 * scale,
            confidence=0.95,
            observations=100_000,
            warmup=2000,
            status=Status.CONVERGED,
            reason="The target is met.",
            target=Target(0.05),
            trace=Trace(values, ends, looks),
            diagnostics={"rule": "auto"},
        )
        return dataclasses.replace(result, **changes)

    return make


@pytest.fixture
def drifting(make_result):
    reason = "The level is still rising. Check that the system is not overloaded."
    return make_result(
        name="queue", status=Status.DRIFTING, interval=None, half_width=None, reason=reason
    )
