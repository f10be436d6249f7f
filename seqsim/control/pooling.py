"""Supervises a run that has more than one source of data: engines, or its own earlier lives."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

from seqsim.control.checkpoint import Checkpoint
from seqsim.control.monitor import Monitor
from seqsim.control.options import MeasureOptions, Options
from seqsim.control.pooled import PooledMonitor
from seqsim.control.reasons import Ending
from seqsim.control.supervisor import M, Supervisor
from seqsim.errors import warn
from seqsim.measures.base import Clock
from seqsim.measures.statistic import Statistic
from seqsim.result import Report
from seqsim.store.checkpoint import CheckpointWarning

# A source of mappings may name its measures in any order, so each gets a while to show up.
_GRACE = 1000


class PoolingSupervisor(Supervisor):
    """Pools each measure's runs, and keeps the checkpoint if there is one.

    A resumed run first judges its saved data alone, so one that had finished stays as it was.
    """

    _monitor = PooledMonitor
    _replay_category: type[Warning] = CheckpointWarning
    _replay_remedy = (
        "A resumed model must draw fresh random numbers: leave its seed out, or use "
        "seqsim.run_parallel, which picks the streams."
    )
    if TYPE_CHECKING:
        monitors: dict[str, PooledMonitor]  # type: ignore[assignment]

    def __init__(self, options: Options, clock: Clock | None = None) -> None:
        super().__init__(options, clock)
        path, seconds = options.checkpoint, options.checkpoint_seconds
        self.checkpoint = None if path is None else Checkpoint(path, seconds)
        self._started = False
        self._warned = False

    def add(self, kind: type[M], name: str, statistic: Statistic, own: MeasureOptions) -> M:
        measure = super().add(kind, name, statistic, own)
        # The file is set aside until it has proved to be this run's, so a refusal leaves it alone.
        checkpoint, self.checkpoint = self.checkpoint, None
        if checkpoint:
            monitor = self.monitors[name]
            checkpoint.admit(name, self.monitors, started=self._started)
            checkpoint.restore(monitor)
            monitor.dormant = bool(monitor.runs) and not self._started
            self._schedule(monitor)
        self.checkpoint = checkpoint
        return measure

    def tick(self) -> None:
        self._start()
        super().tick()
        if self.checkpoint is None or self.final is not None:
            return
        if not self.checkpoint.lacks(self.monitors):
            if self.checkpoint.file.due:
                self._save()
        elif sum(monitor.fresh for monitor in self.monitors.values()) >= _GRACE:
            self.checkpoint.insist(self.monitors)

    def end(self, ending: Ending) -> Report:
        if self.final is not None:
            return self.final
        if self.checkpoint:
            self.checkpoint.insist(self.monitors)
        try:
            report = super().end(ending)
        finally:
            self._save()
        self._warn_of_replays()
        return report

    def resume(self, options: Options) -> None:
        if self.checkpoint:
            self.checkpoint.insist(self.monitors)
        super().resume(options)
        self._start()

    def annotate(self, error: BaseException) -> None:
        """Save what there is, too."""
        with suppress(Exception):  # a second failure must not hide the first
            self._save()
        super().annotate(error)

    def _start(self) -> None:
        """Once the measures are made, look at the saved data, and then let new data count."""
        if self._started or not self.monitors:
            return
        self._started = True
        restored = [monitor for monitor in self.monitors.values() if monitor.dormant]
        if self.final is None and self.checkpoint and not self.checkpoint.lacks(self.monitors):
            for monitor in restored:
                if monitor.count >= monitor.options.floor:
                    monitor.look()
            self._settle(list(restored))
        for monitor in restored:
            monitor.dormant = False
            self._schedule(monitor)

    def _settle(self, reached: list[Monitor]) -> None:
        for monitor in reached:
            if monitor.count >= self._limit and self.final is None:
                monitor.look()  # some of the count may turn out to be a replay
                self._schedule(monitor)
        if reached and any(monitor.surely_replayed for monitor in self.monitors.values()):
            self._warn_of_replays()
        super()._settle(reached)

    def _save(self) -> None:
        if self.checkpoint:
            self.checkpoint.save(self.final or self._so_far(), self.monitors)

    def _warn_of_replays(self) -> None:
        if not self._warned and (note := self._replay_note()):
            self._warned = True
            warn(note, self._replay_category)

    def _replay_note(self) -> str | None:
        pools = {
            name: pool
            for name, monitor in self.monitors.items()
            if (pool := monitor.pool) and pool.replays and not pool.found.flat
        }
        if not pools:
            return None
        most = max(len(pool.replays) for pool in pools.values())
        runs = "One run" if most == 1 else f"{most} runs"
        return (
            f"{runs} replayed the same values as another, so the identical data of "
            f"{', '.join(map(repr, pools))} were counted once, not pooled. {self._replay_remedy}"
        )

    def _notes(self) -> list[str]:
        notes = super()._notes()
        if self.checkpoint and self.checkpoint.resumed:
            held = self.checkpoint.observations
            notes.append(f"Resumed from a checkpoint that held {held:,} observations.")
        if replay := self._replay_note():
            notes.append(replay)
        if names := [name for name, m in self.monitors.items() if m.pool and m.pool.together]:
            notes.append(
                f"The runs of {', '.join(map(repr, names))} rise and fall together, as when "
                "they share random numbers or a cycle. Their average was judged as one run."
            )
        return notes


def supervisor_for(options: Options, clock: Clock | None = None) -> Supervisor:
    """The supervisor of a single run, which has something to pool only if it has a checkpoint."""
    return (Supervisor if options.checkpoint is None else PoolingSupervisor)(options, clock)
