"""Reports as pandas DataFrames."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from seqsim.result import Report

if TYPE_CHECKING:
    import pandas


def to_frame(report: Report) -> pandas.DataFrame:
    """A row for each measure, indexed by name. A missing number is NaN."""
    try:
        import pandas
    except ImportError:
        raise ImportError("to_frame needs pandas. Install it with: pip install pandas") from None

    rows = [
        {
            key: math.nan if value is None else value
            for key, value in result.to_dict().items()
            if key not in ("name", "diagnostics")
        }
        for result in report.values()
    ]
    return pandas.DataFrame(rows, index=pandas.Index(list(report), name="name"))
