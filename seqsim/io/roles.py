"""What a column is for: a measure, or only a label, an index or a clock."""

from __future__ import annotations

import re
from collections.abc import Sequence
from enum import StrEnum

import numpy as np

from seqsim._stats import Array
from seqsim.io.base import Cells
from seqsim.io.numerals import is_numeric, numbers

_INDEX_NAME = re.compile(r"(.* )?(id|idx|index)|seed|run|rep|replication|chain")
_CLOCK_WORD = re.compile(
    r"time|clock|stamp|date|arriv|depart|step|iter|cycle|"
    r"\b(t|now|start|end|tick|epoch|frame|day|hour|minute|sec|second|column \d+)s?\b"
)
# Rows written as customers leave hold their arrival times out of order.
_CLOCK_NAME = re.compile(r"(sim )?(t|time|timestamp|clock)|(arriv|depart|start|end)\w*( time| at)?")
_MEASURE_WORD = re.compile(r"wait|delay|latenc|queue|backlog|sojourn|respons|resid|length")
_FEW_ROWS = 8  # fewer may rise by chance


class Role(StrEnum):
    """A column's role, as the report words it."""

    MEASURE = "a measure"
    TEXT = "text"
    INDEX = "an index"
    CLOCK = "a clock"
    EMPTY = "empty in the first rows"


def roles(names: Sequence[str], sample: Sequence[Cells], decimal: str) -> list[Role]:
    """Each column's role.

    A column that only rises may also be an overloaded queue, which must not be left out. So it is
    a clock only if it leads the numeric columns or its name says so, and never if it is named as
    a wait or a queue.
    """
    found: list[Role] = []
    for name, cells in zip(names, sample, strict=True):
        if is_numeric(cells):
            values = numbers(cells, decimal)
            leads = Role.MEASURE not in found and Role.CLOCK not in found
            found.append(_numeric_role(_words(name), values[np.isfinite(values)], leads))
        else:
            found.append(Role.TEXT if "".join(cells).strip() else Role.EMPTY)
    rising = [place for place, role in enumerate(found) if role in (Role.INDEX, Role.CLOCK)]
    if rising and Role.MEASURE not in found:  # the user surely means the last, if its name allows
        name = _words(names[rising[-1]])
        if len(names) == 1 or not (_CLOCK_NAME.fullmatch(name) or _INDEX_NAME.fullmatch(name)):
            found[rising[-1]] = Role.MEASURE
    return found


def counts_up(values: Array) -> bool:
    """Whether the values are whole numbers that rise by one."""
    return len(values) > 2 and values[0] % 1 == 0 and bool(np.all(values[1:] == values[:-1] + 1))


def never_falls(values: Array) -> bool:
    """Whether each value is at least the one before."""
    return bool(np.all(values[1:] >= values[:-1]))


def _words(name: str) -> str:
    """``JOB_ID`` and ``jobId`` as ``job id``."""
    return re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", name).lower().strip()


def _numeric_role(name: str, values: Array, leads: bool) -> Role:
    if len(values) < 2 or (_MEASURE_WORD.search(name) and not _INDEX_NAME.fullmatch(name)):
        return Role.MEASURE
    if _INDEX_NAME.fullmatch(name) and np.all(values % 1 == 0):
        return Role.INDEX
    named = _CLOCK_WORD.search(name) is not None
    if counts_up(values):
        return Role.CLOCK if _CLOCK_NAME.fullmatch(name) else Role.INDEX
    if never_falls(values) and values[-1] > values[0]:
        if named or (leads and len(values) >= _FEW_ROWS):
            return Role.CLOCK
    elif _CLOCK_NAME.fullmatch(name) and len(values) >= _FEW_ROWS and values[-1] > values[0]:
        ranks = np.argsort(values, kind="stable")
        if np.corrcoef(ranks, np.arange(len(ranks)))[0, 1] > 0.99:
            return Role.CLOCK
    return Role.MEASURE
