"""Tables as CSV that a spreadsheet opens without running anything."""

from __future__ import annotations

import csv
import io
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from seqsim.display.format import harmless


def to_csv(rows: Iterable[Mapping[str, object]], path: str | os.PathLike[str] | None = None) -> str:
    """The rows as CSV, also written to ``path`` if one is given. Their keys are the header.

    Numbers keep every digit, and ``None`` and NaN leave the cell empty. Text that a spreadsheet
    would take for a formula gets an apostrophe in front.
    """
    rows = list(rows)
    header = list(dict.fromkeys(key for row in rows for key in row))
    buffer = io.StringIO()
    # Text is always quoted, or a spreadsheet that splits at semicolons would find new cells in it.
    writer = csv.writer(buffer, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    if header:
        writer.writerow(map(_cell, header))
        writer.writerows([_cell(row.get(key)) for key in header] for row in rows)
    if path is not None:
        Path(path).write_text(buffer.getvalue(), encoding="utf-8", newline="")
    return buffer.getvalue()


def _cell(value: object) -> object:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, int | float):
        return value
    text = harmless(value)
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@＝＋－＠")) else text
