"""How precise an answer has to be."""

from __future__ import annotations

import math
from dataclasses import dataclass

from seqsim.errors import fraction, positive

DEFAULT_RELATIVE = 0.05


@dataclass(frozen=True)
class Target:
    """A half-width to reach, and the confidence of the interval.

    With both ``relative`` and ``absolute``, meeting either is enough. With neither, any
    half-width will do.
    """

    relative: float | None = None
    absolute: float | None = None
    confidence: float = 0.95

    def __post_init__(self) -> None:
        if self.relative is not None:
            object.__setattr__(self, "relative", fraction("relative", self.relative, 0.05))
        if self.absolute is not None:
            object.__setattr__(self, "absolute", positive("absolute", self.absolute))
        object.__setattr__(self, "confidence", fraction("confidence", self.confidence))

    @classmethod
    def or_default(
        cls, relative: float | None, absolute: float | None, confidence: float
    ) -> Target:
        """The target of a run: 5% unless a precision is named."""
        if relative is None and absolute is None:
            relative = DEFAULT_RELATIVE
        return cls(relative, absolute, confidence)

    @property
    def is_set(self) -> bool:
        """Whether a precision is named."""
        return self.relative is not None or self.absolute is not None

    def allowed(self, estimate: float) -> float:
        """The widest half-width that meets the target at this estimate."""
        if not self.is_set:
            return math.inf
        return max((self.relative or 0.0) * abs(estimate), self.absolute or 0.0)

    def shortfall(self, estimate: float, half_width: float) -> float:
        """The half-width as a multiple of the allowed one: 1 or less meets the target."""
        allowed = self.allowed(estimate)
        if allowed > 0:
            return min(half_width / allowed, 1e12)  # so that its square stays finite
        return 1e12 if half_width > 0 else 0.0

    def __str__(self) -> str:
        parts = []
        if self.relative is not None:
            parts.append(f"±{100 * self.relative:.4g}%")
        if self.absolute is not None:
            parts.append(f"±{self.absolute:.4g}")
        return " or ".join(parts) or "none"
