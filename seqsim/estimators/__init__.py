"""Estimators of the variance of a mean: block means in, a ``Variance`` out."""

from __future__ import annotations

from seqsim.errors import choice
from seqsim.estimators.autoregressive import autoregressive
from seqsim.estimators.base import Estimator, Variance
from seqsim.estimators.batch_means import batch_means
from seqsim.estimators.lugsail import lugsail
from seqsim.estimators.overlapping import overlapping
from seqsim.estimators.regenerative import regenerative
from seqsim.estimators.spectral import spectral
from seqsim.estimators.standardized import standardized
from seqsim.estimators.uncorrelated import uncorrelated

__all__ = [
    "ESTIMATORS",
    "Estimator",
    "Variance",
    "autoregressive",
    "batch_means",
    "lugsail",
    "overlapping",
    "regenerative",
    "resolve",
    "spectral",
    "standardized",
    "uncorrelated",
]

ESTIMATORS: dict[str, Estimator] = {
    "batch-means": batch_means,
    "overlapping": overlapping,
    "uncorrelated": uncorrelated,
    "regenerative": regenerative,
    "spectral": spectral,
    "autoregressive": autoregressive,
    "standardized": standardized,
    "lugsail": lugsail,
}


def resolve(estimator: str | Estimator) -> Estimator:
    """The function that an ``estimator=`` option stands for."""
    return estimator if callable(estimator) else choice("estimator", estimator, ESTIMATORS)
