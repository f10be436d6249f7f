"""Make the README's picture: python docs/images/make_overview.py"""

from pathlib import Path

import numpy as np
from PIL import Image

import seqsim


def waits(rng):
    """Waiting times at a server that is busy 80% of the time, and starts with a backlog."""
    wait = 1000.0
    while True:
        yield wait
        wait = max(0.0, wait + rng.exponential(4.0) - rng.exponential(5.0))


report = seqsim.run(({"wait": wait} for wait in waits(np.random.default_rng(1))), relative=0.05)
print(report)
path = Path(__file__).with_name("overview.png")
report.plot().savefig(path, dpi=130)
with Image.open(path) as picture:
    small = picture.convert("RGB").quantize(128)
small.save(path, optimize=True)
