"""``seqsim analyze``: the best answer that a stored file allows."""

from __future__ import annotations

import sys
from typing import Annotated

import typer

from seqsim.cli import common, reading


def analyze(
    file: Annotated[
        str | None, typer.Argument(metavar="FILE", help="The file, or - for standard input.")
    ] = None,
    columns: reading.Columns = None,
    time: reading.Time = None,
    where: reading.Where = None,
    relative: common.Relative = None,
    absolute: common.Absolute = None,
    confidence: common.Confidence = 0.95,
    quantile: common.Quantile = None,
    simultaneous: reading.Simultaneous = False,
    rule: common.Rule = "auto",
    warmup: common.Warmup = None,
    estimator: common.Estimator = None,
    period: reading.Period = None,
    min_observations: common.MinObservations = None,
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
    """Estimate the long-run mean of each numeric column of a file.

    It reads text tables, JSON Lines, .npy and OMNeT++ .vec files, compressed or not, and detects
    their layout. All the data are used: a target affects only the status.

    \b
    Examples:
      seqsim analyze waits.csv
      seqsim analyze log.csv --column queue --time clock --where station=2
    """
    from seqsim.control.options import Options
    from seqsim.control.reasons import SOURCE_ENDED
    from seqsim.control.supervisor import Supervisor
    from seqsim.io.base import InputError, Notes, Reading
    from seqsim.io.feeder import Feeder
    from seqsim.io.sources import read_file
    from seqsim.result import Report

    if file is None and (sys.stdin is None or sys.stdin.isatty()):
        raise ValueError("Name a file to analyse, as in: seqsim analyze waits.csv")
    file = file or "-"
    output = common.Output(as_json, page, save)
    output.spare(file)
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
        progress=progress,
        stored=True,
    )
    reading.refuse_regeneration(options)
    supervisor, notes = Supervisor(options), Notes()
    feeder = Feeder(supervisor)
    try:
        for batch in read_file(file, what, notes):
            feeder.feed(batch)
    except InputError as error:
        supervisor.report()  # clears the live display
        raise InputError(f"{'standard input' if file == '-' else file}: {error}") from None
    report = supervisor.end(SOURCE_ENDED)
    output.finish(Report(report.values(), [*report.notes, *notes]))
