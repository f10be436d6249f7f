"""A controller for data that already exist."""

from __future__ import annotations

from dataclasses import replace

from seqsim.control.controller import Controller
from seqsim.control.options import Options
from seqsim.control.supervisor import Supervisor


class StoredController(Controller):
    """Uses all that it is given: it is never done until ``finish`` is called."""

    def __init__(self, options: Options) -> None:
        self._supervisor = Supervisor(replace(options, stored=True))
