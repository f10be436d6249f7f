"""The method behind a report, in sentences that could go in a paper."""

from __future__ import annotations

from seqsim._version import __version__
from seqsim.display.format import percent
from seqsim.display.text import listed
from seqsim.result import Report, Result


def method_sentences(report: Report) -> list[str]:
    """A paragraph for each group of measures that were analysed alike."""
    groups: dict[str, list[str]] = {}
    for result in report.values():
        groups.setdefault(_method(result), []).append(result.name)
    return [f"For {listed(names)}, {method}" for method, names in groups.items()]


def _method(result: Result) -> str:
    return (
        f"{percent(result.confidence)} confidence intervals were built with seqsim {__version__}."
    )
