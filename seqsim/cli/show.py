"""``seqsim show``: a saved run, or the checkpoint of one that is still going."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from seqsim.cli.common import AsJson, Output, Page, complain


def show(
    saved: Annotated[
        Path, typer.Argument(metavar="SAVED", help="A saved report, or a checkpoint.")
    ],
    as_json: AsJson = False,
    report: Page = None,
) -> None:
    """Print a saved run, or the checkpoint of one that is still going.

    \b
    Example:
      seqsim show bank.seqsim --report bank.html

    The file is only read. The exit status is 0 if the run converged, and 3 if it has not.
    """
    from seqsim.store import container, reports

    output = Output(as_json, report)
    if report is not None and report.exists() and report.samefile(saved):
        raise ValueError(f"--report {report} would overwrite the saved run. Name another file.")
    document = container.read(saved)
    with container.understood(saved):
        answers = reports.decode(document["report"])
        if checkpoint := document.get("checkpoint"):
            written = datetime.fromtimestamp(checkpoint["saved_at"])
            complain(f"This is a checkpoint, written on {written:%Y-%m-%d at %H:%M:%S}.")
    output.finish(answers)
