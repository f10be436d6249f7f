import base64
import math
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from seqsim.display.method import method_sentences
from seqsim.result import Report, Status


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes += attrs

    def handle_data(self, data):
        self.text.append(data)


def test_the_page_is_one_file_with_verdict_table_plots_and_method(make_result, drifting, tmp_path):
    Report([make_result(), drifting], ["A note."]).to_html(tmp_path / "out.html")
    assert [path.name for path in tmp_path.iterdir()] == ["out.html"]
    page = Page((tmp_path / "out.html").read_text(encoding="utf-8"))
    text = " ".join(page.text)
    for words in ("can't vouch for queue", "3.84 to 4.21", drifting.reason, "A note.", "Method"):
        assert words in text
    assert not {"script", "link"} & set(page.tags)
    sources = [value for key, value in page.attributes if key in ("src", "href")]
    assert len(sources) == 2
    for source in sources:
        picture = base64.b64decode(source.removeprefix("data:image/svg+xml;base64,"))
        assert ElementTree.fromstring(picture).tag.endswith("svg")


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("show", [Report.to_html, Report._repr_html_])
def test_users_text_stays_text(make_result, awkward_name, show):
    name = f'{awkward_name}" onload="x <script>待ち'
    result = make_result(name=name, status=Status.BUDGET, reason=name, diagnostics={"rule": name})
    page = Page(show(Report([result], [name])))
    assert name in page.text
    assert not {"b", "script"} & set(page.tags)
    assert "onload" not in dict(page.attributes)


def test_a_result_shows_itself_as_a_report_of_one(make_result):
    result = make_result(trace=None)
    assert result.to_html() == Report([result]).to_html()
    assert "3.84 to 4.21" in Page(result._repr_html_()).text


def test_an_empty_report_has_a_page():
    assert "Nothing was measured." in Page(Report([]).to_html()).text


def test_a_frame_has_a_row_for_each_measure(make_result, drifting):
    pytest.importorskip("pandas")
    frame = Report([make_result(), drifting]).to_frame()
    assert frame.loc["wait", "estimate"] == 4.0234
    assert list(frame["status"]) == ["converged", "drifting"]
    assert math.isnan(frame.loc["queue", "low"])
    assert drifting.to_frame()["half_width"].dtype == float


def test_a_frame_without_pandas_says_what_to_install(make_result, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        make_result().to_frame()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "Of 100,000 observations, 2,000 were discarded as warm-up."),
        ({}, "at 95% confidence, and met the target precision of ±5%."),
        ({"warmup_time": 7.5, "elapsed_time": 900.0}, "900 units of simulated time, 7.5"),
        ({"diagnostics": {"rule": "skart", "detector": "mser"}}, "Skart procedure, with “mser”"),
        ({"diagnostics": {"rule": "auto", "detector": 2000}}, "warm-up fixed in advance"),
        (
            {"kind": "quantile", "diagnostics": {"rule": "auto", "probability": 0.99}},
            "0.99 quantile",
        ),
        ({"diagnostics": {"runs": 40, "warmup_per_run": 50}}, "first 50 observations of each run"),
        ({"kind": "proportion", "diagnostics": {"runs": 80}}, "80 replications, using Clopper"),
    ],
)
def test_the_method_follows_from_the_result(make_result, changes, words):
    (paragraph,) = method_sentences(Report([make_result(**changes)]))
    assert words in paragraph


def test_the_method_claims_no_precision_for_what_did_not_converge(drifting):
    (paragraph,) = method_sentences(Report([drifting]))
    assert paragraph.endswith("No precision is claimed for queue (drifting).")
    assert "met the target" not in paragraph
