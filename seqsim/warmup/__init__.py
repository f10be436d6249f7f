"""Warm-up detectors: block means in; how many to drop, or ``None`` for "not yet", out."""

from __future__ import annotations

from seqsim.errors import choice
from seqsim.warmup.base import Detector
from seqsim.warmup.crossings import crossings
from seqsim.warmup.heidelberger_welch import heidelberger_welch
from seqsim.warmup.mser import mser
from seqsim.warmup.none import none
from seqsim.warmup.pawlikowski import pawlikowski
from seqsim.warmup.schruben import schruben

__all__ = [
    "DETECTORS",
    "Detector",
    "crossings",
    "heidelberger_welch",
    "mser",
    "none",
    "pawlikowski",
    "resolve",
    "schruben",
]

DETECTORS: dict[str, Detector] = {
    "pawlikowski": pawlikowski,
    "crossings": crossings,
    "schruben": schruben,
    "mser": mser,
    "heidelberger-welch": heidelberger_welch,
    "none": none,
}


def resolve(warmup: str | Detector) -> Detector:
    """The function that a ``warmup=`` option stands for, unless it is a known length."""
    return warmup if callable(warmup) else choice("warmup", warmup, DETECTORS)
