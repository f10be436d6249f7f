import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seqsim.io.base import InputError
from seqsim.io.numerals import decimal_mark, number, numbers


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        (" +1.5 ", 1.5),
        (".5", 0.5),
        ("5.", 5),
        ("1.5E+003", 1500),
        ("1.5D+03", 1500),
        ("1.5d0", 1.5),
        ("0.15-101", 1.5e-102),
        ("1.5f0", 1.5),
        ("1.5f", 1.5),
        ("1.5*^-3", 0.0015),
        ("0x1.8p+1", 3),
        ("np.float64(-1.5)", -1.5),
        ("−1.5", -1.5),
        ("(1,234.50)", -1234.5),
        ("1.5-", -1.5),
        ("1,234,567.5", 1234567.5),
        ("12,34,567", 1234567),
        ("1'234.5", 1234.5),
        ("1_000", 1000),
        ("1\u202f234.5", 1234.5),
        ("１２.５", 12.5),
        ("TRUE", 1),
        ("false", 0),
    ],
)
def test_styles(cell, value):
    assert number(cell) == value
    assert numbers(["2", cell]).tolist() == [2, value]


@pytest.mark.parametrize(
    "cell",
    [
        *["", "-", ".", "()", "1e", "1.5e-", "1.2.3", "1,5", "0,123", "1,23,4", "1_2", "12d3"],
        *["2024-03-15", "10-100", "12:30", "1/3", "0x10", "1.#QNAN", "*****", "12 kg", "--1"],
    ],
)
def test_what_is_no_number(cell):
    assert math.isnan(number(cell))
    assert math.isnan(numbers([cell])[0])


def test_decimal_comma():
    assert numbers(["1,5", "1.234,5", "1 234,5", "1,5E-3", "1.234"], ",").tolist() == [
        *[1.5, 1234.5, 1234.5, 0.0015, 1234]
    ]
    assert math.isnan(number("1.5", ","))


@settings(derandomize=True, deadline=None)
@given(st.floats(allow_nan=False, allow_infinity=False, min_value=-1e30, max_value=1e30))
def test_printed_numbers_come_back(value):
    assert number(value.hex()) == value
    assert number(f"{value:.17E}".replace("E", "D")) == value
    grouped = f"{value:,.4f}"
    assert number(grouped) == float(f"{value:.4f}")
    assert number(grouped.translate(str.maketrans(",.", ".,")), ",") == float(f"{value:.4f}")


@pytest.mark.parametrize(
    ("cells", "delimiter", "mark"),
    [
        (["1,234", "0,125"], ";", ","),
        (["1.234", "12,5"], ";", ","),
        (["1,234", "12.5"], ";", "."),
        (["1,234", "987"], ",", "."),
        (["1.234", "2.500"], ";", "."),
        (["1.234", "987"], " ", "."),
    ],
)
def test_decimal_mark(cells, delimiter, mark):
    assert decimal_mark([cells], delimiter) == mark


@pytest.mark.parametrize(
    ("cells", "delimiter"),
    [(["1,234", "2,500"], ","), (["1,234", "987"], "\t"), (["1.234", "987"], ";")],
)
def test_an_ambiguous_mark_is_not_guessed(cells, delimiter):
    with pytest.raises(InputError, match=r"could be 1234 or 1\.234.*--decimal"):
        decimal_mark([cells], delimiter)
