import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from seqsim.tape import Tape


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.integers(0, 300), min_size=1, max_size=8), st.integers(0, 99))
def test_blocks_equal_direct_sums_however_the_entries_arrive(lengths, seed):
    values = np.random.default_rng(seed).normal(1e6, 1, sum(lengths) + 1)
    tape = Tape({}, capacity=8)
    for piece in np.split(values, np.cumsum(lengths)):
        ones, zeros = np.ones(len(piece)), np.zeros(len(piece))
        tape = tape.plus({"numerator": piece, "denominator": ones, "spread": zeros, "time": piece})

    blocks = [values[start : start + tape.size] for start in range(0, len(values), tape.size)]
    assert tape.blocks == len(blocks) <= 8
    assert tape.size == 1 or tape.blocks > 4
    np.testing.assert_allclose(tape.columns["numerator"], [block.sum() for block in blocks])
    np.testing.assert_array_equal(tape.denominators(), [len(block) for block in blocks])
    np.testing.assert_array_equal(tape.columns["time"], [block[-1] for block in blocks])
    spreads = [len(block) * block.var() for block in blocks]
    np.testing.assert_allclose(tape.columns["spread"], spreads, atol=1e-6)


def test_adding_leaves_the_old_tape_as_it_was():
    old = Tape({}, capacity=2).plus({"numerator": np.array([1.0, 2, 3])})
    new = old.plus({"numerator": np.array([4.0, 5])})
    assert (old.columns["numerator"].tolist(), old.denominators().tolist()) == ([3, 3], [2, 1])
    assert (new.columns["numerator"].tolist(), new.denominators().tolist()) == ([10, 5], [4, 1])
