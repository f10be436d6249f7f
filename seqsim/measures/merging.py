"""Independent runs of one model as a single recording: side by side, or end to end."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seqsim._stats import Array, Indices
from seqsim.measures.recording import Recording
from seqsim.measures.sketch import Sketch
from seqsim.tape import Columns, Tape


class Aligned:
    """Runs on one grid of blocks, which counts from the start of each run.

    Attributes:
        size: The number of entries in a block of the grid.
        places: For each run, the block of the grid that each of its own blocks falls in.
        lengths: How many blocks of the grid each run reaches into.
    """

    def __init__(self, runs: Sequence[Recording]) -> None:
        self.runs = runs
        self.size = max(run.tape.size for run in runs)
        self.places = [np.arange(run.blocks) // (self.size // run.tape.size) for run in runs]
        self.lengths = [int(place[-1]) + 1 for place in self.places]
        self._longest = max(runs, key=lambda run: run.tape.entries)

    def sums(self, index: int) -> tuple[Array, Array]:
        """One run's numerators and denominators in the blocks of the grid that it fills."""
        run, place = self.runs[index], self.places[index]
        whole = run.tape.entries // self.size
        numerators, denominators = (
            np.bincount(place, column[: run.blocks])[:whole].astype(np.float64, copy=False)
            for column in (run.tape.columns["numerator"], run.tape.denominators())
        )
        return numerators, denominators

    def totals(self) -> Columns:
        """The observations, and the time, that all the runs take up to the end of each block."""
        place = np.concatenate(self.places)
        steps = {"seen": [np.diff(run.ends(), prepend=run.skipped) for run in self.runs]}
        if "time" in self._longest.tape.columns:
            steps["time"] = [
                np.diff(run.tape.columns["time"][: run.blocks], prepend=run.tape_time or 0.0)
                for run in self.runs
            ]
        return {name: np.bincount(place, np.concatenate(steps[name])).cumsum() for name in steps}

    def averaged(self) -> Recording:
        """The average across the runs, block by block. What they share stands out in it."""
        present = np.bincount(self.lengths)[::-1].cumsum()[::-1][1:]
        columns, sketch = self._gathered(self.places, 1 / present)
        longest = self._longest
        if "seen" in longest.tape.columns:
            columns["seen"] = np.linspace(longest.skipped, longest.observations, len(present) + 1)[
                1:
            ]
        tape = Tape(columns, longest.tape.capacity, self.size, self.size * len(present))
        return longest._replace(tape=tape, sketch=sketch)

    def joined(self, cut: int) -> Joined:
        """The runs one after another, each without its first ``cut`` blocks."""
        longest, kept = self._longest, np.maximum(np.subtract(self.lengths, cut), 0)
        factor = 1
        while kept.sum() > factor * longest.tape.capacity:
            factor *= 2
        lengths = -(-kept // factor)
        places = [
            np.where(place < cut, -1, first + (place - cut) // factor)
            for place, first in zip(self.places, lengths.cumsum() - lengths, strict=True)
        ]
        blocks, size = int(lengths.sum()), self.size * factor
        columns, sketch = self._gathered(places, np.ones(blocks))
        counts = np.concatenate([np.diff(run.ends(), prepend=run.skipped) for run in self.runs])
        seen = np.bincount(np.concatenate(places) + 1, counts)[1:].cumsum()
        if "seen" in longest.tape.columns:
            columns["seen"] = seen
        duration = sum((run.time or 0.0) - (run.tape_time or 0.0) for run in self.runs)
        recording = longest._replace(
            tape=Tape(columns, longest.tape.capacity, size, size * blocks),
            sketch=sketch,
            observations=int(seen[-1]),
            skipped=0,
            time=None if longest.tape_time is None else longest.tape_time + duration,
        )
        return Joined(recording, lengths[lengths > 0])

    def _gathered(self, places: Sequence[Indices], weights: Array) -> tuple[Columns, Sketch | None]:
        """Add each block into its place, times that place's weight. Place -1 is nowhere."""
        runs, place = self.runs, np.concatenate(places)
        kept = place >= 0
        place = place[kept]

        def column(name: str) -> Array:
            return np.concatenate([run.tape.columns[name][: run.blocks] for run in runs])[kept]

        numerators = column("numerator")
        denominators = np.concatenate([run.tape.denominators()[: run.blocks] for run in runs])[kept]
        parts = {"numerator": numerators, "denominator": denominators}
        if "spread" in self._longest.tape.columns:
            means = np.bincount(place, numerators) / np.bincount(place, denominators)
            gaps = numerators / denominators - means[place]
            parts["spread"] = column("spread") + denominators * gaps * gaps
        columns = {name: np.bincount(place, part) * weights for name, part in parts.items()}
        if "sample" in self._longest.tape.columns:
            columns["sample"] = np.empty(len(weights))
            columns["sample"][place] = column("sample")
        return columns, _gathered_sketch(runs, places, weights)


class Joined(NamedTuple):
    """Runs end to end, and how many blocks each has there."""

    recording: Recording
    lengths: Indices


def _gathered_sketch(
    runs: Sequence[Recording], places: Sequence[Indices], scale: Array
) -> Sketch | None:
    pieces = []
    for run, place in zip(runs, places, strict=True):
        if run.sketch is None:
            return None
        probability, first = run.sketch.probability, int(np.searchsorted(place, 0))
        start, stop = np.searchsorted(run.sketch.blocks, [first, run.blocks])
        pieces.append(
            (*run.sketch.between(first, run.blocks), place[run.sketch.blocks[start:stop]])
        )
    values, weights, blocks = map(np.concatenate, zip(*pieces, strict=True))
    order = blocks.argsort(kind="stable")
    return Sketch(probability).plus(
        values[order], (weights * scale[blocks])[order], blocks[order], 1
    )
