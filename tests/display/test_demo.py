import json

from typer.testing import CliRunner

from seqsim.cli import app
from seqsim.cli.demo import EXACT, against_theory
from seqsim.result import Interval, Report


def test_the_demo_agrees_with_queueing_theory():
    outcome = CliRunner().invoke(app, ["demo", "--relative", "20%", "--json"])
    assert outcome.exit_code == 0
    measures = json.loads(outcome.stdout)["measures"]
    for name, exact in {"wait": 9, "server.utilization": 0.75, "server.queue": 2.25}.items():
        assert EXACT[name] == exact
        # Two half-widths are about four standard errors.
        assert abs(measures[name]["estimate"] - exact) < 2 * measures[name]["half_width"]


def test_a_miss_is_shown_as_a_miss(make_result):
    report = Report(make_result(name=name, interval=Interval(2, 3)) for name in EXACT)
    rows = [" ".join(line.split()) for line in against_theory(report).splitlines()]
    assert "wait 2.00 to 3.00 9 no" in rows
    assert "server.queue 2.00 to 3.00 2.25 yes" in rows
