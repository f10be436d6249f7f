import io

import numpy as np
import pytest

from seqsim.io.base import Notes, Reading
from seqsim.io.sources import read_stream


class Read(dict):
    """Each measure's values as a list, with the times and the notes beside them."""

    def __init__(self, content, **options):
        data = content.encode() if isinstance(content, str) else content
        notes = Notes()
        self.times = {}
        for batch in read_stream(io.BytesIO(data), Reading(**options), notes):
            for name, (values, times) in batch.items():
                assert np.isfinite(values).all()
                self.setdefault(name, []).extend(values.tolist())
                if times is not None:
                    self.times.setdefault(name, []).extend(times.tolist())
        self.notes = " ".join(notes)


@pytest.fixture
def read():
    return Read


@pytest.fixture(params=["by lines", "by pandas"])
def either_parser(request, monkeypatch):
    """Small blocks, so that a small file crosses many borders; and each parser in turn."""
    monkeypatch.setattr("seqsim.io.sources._CHUNK", 701)
    if request.param == "by pandas":
        monkeypatch.setattr("seqsim.io.table._WORTH_PANDAS", 0)
        monkeypatch.setattr("seqsim.io.table._SMALL_BLOCK", 0)
