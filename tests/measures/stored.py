import seqsim
from seqsim.control.options import Options
from seqsim.control.supervisor import Supervisor


class StoredController(seqsim.Controller):
    """Treats every kind of measure as ``analyze`` does a mean: it never stops before ``finish``."""

    def __init__(self, **options):
        self._supervisor = Supervisor(Options(stored=True, **options))
