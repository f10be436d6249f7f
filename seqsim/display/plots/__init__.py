"""The plots, by subject. Users reach them as ``seqsim.plots``."""

from seqsim.display.plots.comparison import coverage_against_cost, coverage_function, intervals
from seqsim.display.plots.output import trace
from seqsim.display.plots.run import estimate, half_width, overview
from seqsim.display.plots.series import correlogram, cusum, welch

__all__ = [
    "correlogram",
    "coverage_against_cost",
    "coverage_function",
    "cusum",
    "estimate",
    "half_width",
    "intervals",
    "overview",
    "trace",
    "welch",
]
