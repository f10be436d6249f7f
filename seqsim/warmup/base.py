"""What a warm-up detector is."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from seqsim._stats import Array

Detector: TypeAlias = Callable[[Array], int | None]
"""Block means in; how many of them to drop, or ``None`` for "not yet", out."""
