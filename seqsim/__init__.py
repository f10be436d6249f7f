"""Run a stochastic simulation for exactly as long as a trustworthy answer takes.

The names listed here are the public interface. Each is imported when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from seqsim._version import __version__ as __version__

_HOMES = {
    "CheckpointWarning": "seqsim.store.checkpoint",
    "Controller": "seqsim.control.controller",
    "ConvergenceWarning": "seqsim.errors",
    "Interval": "seqsim.result",
    "Process": "seqsim.study.process",
    "Report": "seqsim.result",
    "Result": "seqsim.result",
    "Rule": "seqsim.rules.base",
    "Series": "seqsim.rules.base",
    "SimPyController": "seqsim.simpy.controller",
    "Status": "seqsim.result",
    "Target": "seqsim.target",
    "Verdict": "seqsim.rules.base",
    "analyze": "seqsim.control.stream",
    "coverage_study": "seqsim.study.coverage",
    "load": "seqsim.store.reports",
    "run": "seqsim.control.stream",
}
_MODULES = {
    "estimators": "seqsim.estimators",
    "plots": "seqsim.plots",
    "rules": "seqsim.rules",
    "study": "seqsim.study",
    "warmup": "seqsim.warmup",
}
__all__ = [*_HOMES, *_MODULES]

if TYPE_CHECKING:
    from seqsim import estimators as estimators
    from seqsim import plots as plots
    from seqsim import rules as rules
    from seqsim import study as study
    from seqsim import warmup as warmup
    from seqsim.control.controller import Controller as Controller
    from seqsim.control.stream import analyze as analyze
    from seqsim.control.stream import run as run
    from seqsim.errors import ConvergenceWarning as ConvergenceWarning
    from seqsim.result import Interval as Interval
    from seqsim.result import Report as Report
    from seqsim.result import Result as Result
    from seqsim.result import Status as Status
    from seqsim.rules.base import Rule as Rule
    from seqsim.rules.base import Series as Series
    from seqsim.rules.base import Verdict as Verdict
    from seqsim.simpy.controller import SimPyController as SimPyController
    from seqsim.store.checkpoint import CheckpointWarning as CheckpointWarning
    from seqsim.store.reports import load as load
    from seqsim.study.coverage import coverage_study as coverage_study
    from seqsim.study.process import Process as Process
    from seqsim.target import Target as Target
else:

    def __getattr__(name: str) -> Any:
        if name in _MODULES:
            found = import_module(_MODULES[name])
        elif name in _HOMES:
            found = getattr(import_module(_HOMES[name]), name)
        else:
            raise AttributeError(f"module 'seqsim' has no attribute {name!r}")
        globals()[name] = found
        return found

    def __dir__() -> list[str]:
        return sorted([*__all__, "__version__"])
