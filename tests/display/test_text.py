import csv
import decimal
import io
import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seqsim.display.csv import to_csv
from seqsim.display.format import harmless, plus_minus, rounded, table
from seqsim.result import Report, Status
from seqsim.target import Target


@pytest.mark.parametrize(
    ("estimate", "half_width", "text"),
    [
        (4.0234, 0.187, "4.02 ± 0.19"),
        (-4.0234, 0.0996, "-4.02 ± 0.10"),
        (4.0234e-12, 0.187e-12, "4.02e-12 ± 1.9e-13"),
        (4.0234e150, 0.187e150, "4.02e+150 ± 1.9e+149"),
        (1e9 + 0.1234, 0.0187, "1000000000.123 ± 0.019"),
        (123_456, 2345, "123500 ± 2300"),
        (-0.001, 0.5, "0.00 ± 0.50"),
        (np.float32(2.5), np.float32(0.25), "2.50 ± 0.25"),
        (3.0, 0.0, "3 ± 0"),
        (1 / 3, None, "0.333333"),
        (1e9 + 7, None, "1000000007"),
        (math.nan, None, "no estimate"),
    ],
)
def test_an_estimate_keeps_the_digits_that_its_half_width_supports(estimate, half_width, text):
    assert plus_minus(estimate, half_width) == text


@settings(derandomize=True, deadline=None)
@given(st.floats(-1e300, 1e300), st.floats(1e-300, 1e300))
def test_rounding_moves_a_value_by_little_of_the_half_width(value, half_width):
    text = rounded(value, half_width)
    assert abs(float(text) - value) <= max(0.051 * half_width, math.ulp(value))
    assert len(text) <= 26


def test_rounding_ignores_the_callers_decimal_context():
    with decimal.localcontext(prec=2):
        assert rounded(1234.5678, 0.01) == "1234.568"


def test_a_result_shows_its_interval_and_both_clocks(make_result):
    assert str(make_result(warmup_time=250.3, elapsed_time=154_321.2)).splitlines() == [
        "wait: 4.02 ± 0.19 (converged)",
        "  95% interval    3.84 to 4.21",
        "  precision       ±4.6% (target ±5%)",
        "  observations    100,000, of which 2,000 dropped as warm-up",
        "  simulated time  154,321, of which 250.3 dropped as warm-up",
    ]


def test_precision_is_in_the_terms_of_the_target(make_result):
    assert "±0.19 (target ±0.2)" in str(make_result(target=Target(absolute=0.2)))


def test_a_report_gives_reasons_notes_and_verdict(make_result, drifting):
    text = str(Report([make_result(), drifting], ["Rows were pooled."]))
    assert f"queue: {drifting.reason}\nRows were pooled." in text
    assert "The target is met" not in text
    assert text.endswith("Not converged: seqsim can't vouch for queue. The target is ±5%.")
    assert max(map(len, text.splitlines())) <= 88


def test_the_verdict_vouches_only_for_what_converged(make_result):
    idle = make_result(name="idle", status=Status.CONSTANT, interval=None, half_width=None)
    aside = make_result(name="aside", status=Status.BUDGET, holds_run=False)
    assert str(Report([make_result(), idle, aside])).endswith("wait met the target of ±5%.")
    assert "Not converged: nothing has varied" in str(Report([idle]))
    assert "Not converged" in str(Report([aside]))
    assert "Still running" in str(Report([make_result(status=Status.RUNNING)]))
    assert str(Report([])) == "Nothing was measured."


def test_what_differs_between_measures_gets_a_column(make_result):
    first = make_result(warmup_time=5.0, elapsed_time=100.0)
    second = make_result(
        name="p99", target=Target(0.1), confidence=0.99, warmup_time=7.5, elapsed_time=200.0
    )
    row = str(Report([first, second])).splitlines()[3]
    assert " ".join(row.split()) == "p99 4.02 3.84 to 4.21 99% ±4.6% ±10% 100,000 7.5 200 converged"


def test_names_reasons_and_notes_cannot_steer_a_terminal(make_result, awkward_name):
    name = f"{awkward_name}\x1b[2J\r\u202e\udc80"
    result = make_result(name=name, status=Status.BUDGET, reason=name)
    for text in (str(result), str(Report([result], [name]))):
        assert rf"{awkward_name}\x1b[2J\r\u202e\udc80" in text
        assert text.replace("\n", "").isprintable()
    assert harmless("délai 待ち") == "délai 待ち"


def test_a_table_aligns_wide_characters():
    assert table(["name", "n"], [["待ち時間", 5], ["a", 100]]).splitlines() == [
        "name        n",
        "--------  ---",
        "待ち時間    5",
        "a         100",
    ]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-a", "@SUM(A1)", " =1"])
def test_csv_defuses_formulas_in_cells_and_headers(text):
    assert list(csv.reader(io.StringIO(to_csv([{text: text}])))) == [[f"'{text}"]] * 2


def test_csv_keeps_numbers_and_plain_text(tmp_path, awkward_name):
    rows = [{"a": awkward_name, "b": np.float64(-1 / 3)}, {"a": "é;=1", "b": math.nan, "c": 2}]
    to_csv(rows, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text(encoding="utf-8").splitlines() == [
        '"a","b","c"',
        f'"{awkward_name}",{-1 / 3},""',
        '"é;=1","",2',
    ]


def test_nothing_heavy_is_imported_until_it_is_drawn():
    code = (
        "import sys, seqsim.display.text, seqsim.display.progress, seqsim.plots;"
        "assert not seqsim.display.progress.Progress().due;"
        "assert not {'rich', 'matplotlib', 'pandas'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
