"""``seqsim run``: start a simulator in any language, and stop it when the target is met."""

from __future__ import annotations

import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from seqsim.cli import common, reading
from seqsim.cli.common import Exit

if TYPE_CHECKING:
    from seqsim.control.options import Options
    from seqsim.io.base import Notes, Reading
    from seqsim.result import Report

# The command's own options are not ours, even without the "--" before it.
SETTINGS = {"allow_interspersed_args": False}


def run(
    command: Annotated[
        list[str], typer.Argument(metavar="-- COMMAND...", help="The simulator and its arguments.")
    ],
    relative: common.Relative = None,
    absolute: common.Absolute = None,
    confidence: common.Confidence = 0.95,
    quantile: common.Quantile = None,
    simultaneous: reading.Simultaneous = False,
    seed: Annotated[
        int | None,
        typer.Option(
            "--seed",
            "--rng",
            parser=common.parse_count,
            metavar="N",
            help="The first engine's seed. [default: random]",
        ),
    ] = None,
    columns: reading.Columns = None,
    time: reading.Time = None,
    where: reading.Where = None,
    min_observations: common.MinObservations = None,
    max_observations: common.MaxObservations = None,
    max_seconds: common.MaxSeconds = None,
    max_warmup: common.MaxWarmup = None,
    rule: common.Rule = "auto",
    warmup: common.Warmup = None,
    estimator: common.Estimator = None,
    period: reading.Period = None,
    delimiter: reading.Delimiter = None,
    decimal: reading.Decimal = None,
    encoding: reading.Encoding = None,
    skip_lines: reading.SkipLines = None,
    skip_bad: reading.SkipBad = False,
    progress: common.Progress = None,
    as_json: common.AsJson = False,
    page: common.Page = None,
    save: common.Save = None,
) -> None:
    """Run a simulator until the target is met (by default ±5%).

    The simulator prints a row of numbers for each observation, without end. It gets its seed in
    place of {seed} in its arguments, and in SEQSIM_SEED. No shell is involved.

    \b
    Examples:
      seqsim run -- ./simulator --seed {seed}
      seqsim run --relative 1% --engines 4 -- perl queue.pl
    """
    from seqsim.control.budget import Budget
    from seqsim.control.options import Options
    from seqsim.io.base import Notes, Reading
    from seqsim.io.child import SimulatorError
    from seqsim.io.pipe import seeds
    from seqsim.result import Report

    output = common.Output(as_json, page, save)
    what = Reading(
        columns or (), time, where or (), delimiter, decimal, encoding, skip_lines or 0, skip_bad
    )
    options = Options(
        relative=relative,
        absolute=absolute,
        confidence=confidence,
        quantile=quantile,
        simultaneous=simultaneous,
        rule=rule,
        warmup=common.parse_warmup(warmup),
        estimator=estimator,
        period=period,
        min_observations=min_observations,
        budget=Budget(max_observations, max_seconds, max_warmup),
        progress=progress,
    )
    reading.refuse_regeneration(options)
    notes = Notes()
    with _signals_interrupt():
        report, error = _drive(command, seeds(seed, 1)[0], what, options, notes)
    if isinstance(error, SimulatorError):
        notes.add(str(error))
    report = Report(report.values(), [*report.notes, *notes])
    if error is None:
        output.finish(report)
    if any(result.observations for result in report.values()) or not isinstance(error, ValueError):
        output.write(report)
    if isinstance(error, KeyboardInterrupt):
        raise typer.Exit(128 + error.args[0] if error.args else Exit.INTERRUPTED)
    common.complain(error)
    raise typer.Exit(Exit.BAD_INPUT if isinstance(error, ValueError) else Exit.SIMULATOR_FAILED)


def _drive(
    command: Sequence[str], seed: int, what: Reading, options: Options, notes: Notes
) -> tuple[Report, BaseException | None]:
    """The report of one simulator's run, and what cut the run short, if anything did."""
    from seqsim.control.reasons import SOURCE_ENDED
    from seqsim.control.supervisor import Supervisor
    from seqsim.io.child import Child, SimulatorError
    from seqsim.io.feeder import Feeder
    from seqsim.io.pipe import read_child

    supervisor = Supervisor(options)
    feeder = Feeder(supervisor)
    error = None
    try:
        with (
            Child(command, seed, share_stdin=bool(sys.stdin and not sys.stdin.isatty())) as child,
            closing(read_child(child, what, notes, options.budget, supervisor.deadline)) as batches,
        ):
            notes.add(f"The seed was {seed}.")
            for batch in batches:
                feeder.feed(batch)
                if supervisor.is_over():
                    break
    except (SimulatorError, ValueError, KeyboardInterrupt) as caught:
        error = caught
    if not supervisor.monitors:
        feeder.measure("value")  # so that the report has a status
    if isinstance(error, KeyboardInterrupt):
        return supervisor.report(), error
    supervisor.is_over()
    return supervisor.end(SOURCE_ENDED), error


@contextmanager
def _signals_interrupt() -> Iterator[None]:
    """Let a ``kill`` or a closed terminal end the run as Ctrl-C does: with the children stopped."""

    def interrupt(number: int, _: object) -> None:
        raise KeyboardInterrupt(number)

    names = ("SIGTERM", "SIGHUP", "SIGQUIT")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    heeded = [number for number in numbers if signal.getsignal(number) is signal.SIG_DFL]  # nohup
    for number in heeded:
        signal.signal(number, interrupt)
    try:
        yield
    finally:
        for number in heeded:
            signal.signal(number, signal.SIG_DFL)
