"""Pictures that explain an answer.

Each function draws on ``ax``, or on a new pyplot figure, and returns the figure.
"""

from seqsim.display.plots import *  # noqa: F403
from seqsim.display.plots import __all__ as __all__
