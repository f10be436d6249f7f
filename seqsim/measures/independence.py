"""Whether runs may be pooled: they must not repeat each other, move together, or disagree."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from seqsim._stats import Array, Indices, batch, centred, mean
from seqsim.measures.merging import Aligned
from seqsim.measures.statistic import ROUNDING

_PROBES = 32
_SUSPICIOUS = 0.005  # a false alarm only puts off the stop until the next look
_CERTAIN = 1e-9  # a true difference gets here as the runs grow


class Disagreement(NamedTuple):
    """How many times too far apart the runs' means lie, and whether it can't be chance."""

    factor: float
    certain: bool


def replays(aligned: Aligned) -> dict[int, int]:
    """For each run that repeats another at least as long, the index of that other.

    Only blocks that depart from a run's usual value are evidence: runs in which nothing happens
    are all alike, and independent for all that.
    """
    sums = map(aligned.sums, range(len(aligned.runs)))
    means = [above / np.where(below == 0, 1, below) for above, below in sums]
    grid = np.full((len(means), max(aligned.lengths)), math.nan)
    originals: list[int] = []
    found = {}
    for index in sorted(range(len(means)), key=lambda i: -aligned.runs[i].observations):
        own = means[index]
        grid[index, : len(own)] = own
        if originals and len(own):
            rounding = 4 * ROUNDING * float(np.abs(own).max())
            unusual = np.flatnonzero(np.abs(own - np.sort(own)[len(own) // 2]) > rounding)
            if len(unusual) >= (1 if len(own) >= 64 else 3):
                probes = unusual[:: math.ceil(len(unusual) / _PROBES)]
                gaps = np.abs(grid[:, probes][originals] - own[probes])
                shares = (gaps <= rounding).mean(axis=1)
                if shares.max() >= 0.9:
                    found[index] = originals[int(shares.argmax())]
                    continue
        originals.append(index)
    return found


def move_together(aligned: Aligned, cut: int) -> bool:
    """Whether the runs rise and fall in the same blocks, far more often than chance allows."""
    total, squares = np.zeros((2, max(aligned.lengths)))
    for index in range(len(aligned.runs)):
        numerators, denominators = (sums[cut:] for sums in aligned.sums(index))
        if len(numerators) > 1 and denominators.sum():
            errors = numerators - numerators.sum() / denominators.sum() * denominators
            # Signs, so that no one block decides; less their mean, as a queue mostly falls.
            moves = centred(np.sign(np.diff(errors)))
            total[: len(moves)] += moves
            squares[: len(moves)] += moves * moves
    products = total * total - squares
    return float(products.sum()) > max(8 * math.sqrt(products @ products), 1.0)


def disagreement(values: Array, lengths: Indices) -> Disagreement | None:
    """Whether the means of consecutive runs lie further apart than their errors allow.

    This is the analysis of variance, with the error within a run taken from its batch means.
    """
    runs = np.split(centred(values), lengths.cumsum()[:-1])
    size = max(len(values) // max(64, 6 * len(runs)), 1)
    errors = [centred(batch(run, size)) for run in runs if len(run) >= 2 * size]
    dof = sum(len(each) - 1 for each in errors)
    between = sum(len(run) * mean(run) ** 2 for run in runs) / max(len(runs) - 1, 1)
    if len(runs) < 2 or not dof or not between:
        return None
    from scipy.special import fdtrc

    within = size * sum(float(each @ each) for each in errors) / dof
    ratio = between / within if within else math.inf
    chance = float(fdtrc(len(runs) - 1, dof, ratio))
    return Disagreement(math.sqrt(ratio), chance < _CERTAIN) if chance < _SUSPICIOUS else None
