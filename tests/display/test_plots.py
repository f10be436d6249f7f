import io
import math
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from seqsim import plots
from seqsim.result import Report, Status, Trace

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(autouse=True)
def off_screen():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


@pytest.fixture
def ax():
    return Figure().add_subplot()


def drawn_text(figure):
    picture = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(picture, format="svg")
    return picture.getvalue().replace("&lt;", "<").replace("&gt;", ">")


def row(rule, process, coverage, cost):
    return SimpleNamespace(
        rule=rule, process=process, coverage=coverage, cost=cost, confidence=0.95
    )


def test_the_panels_draw_the_results_own_numbers(make_result):
    result = make_result()
    output, estimate, width = result.plot().axes
    assert any(np.array_equal(line.get_ydata(), result.trace.values) for line in output.lines)
    shade = output.patches[0].get_extents().transformed(output.transData.inverted())
    assert shade.intervalx == pytest.approx([0, 2000], abs=1e-6)
    assert estimate.lines[0].get_xydata().tolist() == [[1e3, 3], [1e4, 4.5], [1e5, 4.0234]]
    assert tuple(estimate.lines[1].get_ydata()) == result.interval
    assert width.lines[0].get_xydata().tolist() == [[1e4, 0.9], [1e5, 0.187]]
    assert width.lines[-1].get_ydata() == pytest.approx([0.15, 0.225, 0.05 * 4.0234])


@pytest.mark.parametrize(("warmup", "share"), [(500, 0.15), (20_000, 0.2)])
def test_a_short_warmup_is_magnified(make_result, ax, warmup, share):
    plots.trace(make_result(warmup=warmup), ax=ax)
    start, cut, end = ax.xaxis.get_transform().transform(np.array([0, warmup, 100_000]))
    assert (cut - start) / (end - start) == pytest.approx(share)
    assert ("magnified" in ax.get_xlabel()) == (warmup == 500)


def test_given_axes_are_used_and_no_figure_is_made(make_result, ax):
    assert make_result().plot(ax=ax) is ax.figure
    grid = Figure().subplots(2, 3)
    Report([make_result(), make_result(name="b")]).plot(ax=grid)
    assert all(panel.lines for panel in grid.flat)
    assert pyplot.get_fignums() == []
    with pytest.raises(ValueError, match="3 axes"):
        make_result().plot(ax=grid[0, :2])


@pytest.mark.parametrize("scale", [1e-12, -1e150])
def test_extreme_scales_are_drawn(make_result, scale):
    result = make_result(scale, half_width=0.187 * abs(scale))
    low, high = result.plot().axes[0].get_ylim()
    assert low < result.estimate < high
    assert high - low < 10 * abs(scale)


def test_results_with_little_to_show_say_so(make_result, drifting):
    nothing = {"interval": None, "half_width": None, "warmup": 0, "status": Status.EXHAUSTED}
    empty = Trace(np.empty(0), np.empty(0))
    unfed = make_result(estimate=math.nan, observations=0, trace=empty, **nothing)
    text = drawn_text(Report([unfed, drifting]).plot())
    for words in ("has no trace", "There is no estimate", "No interval is claimed", "(drifting)"):
        assert words in text


def test_replications_get_their_interval(make_result):
    result = make_result(trace=None)
    (ax,) = result.plot().axes
    assert tuple(ax.lines[0].get_xdata()) == result.interval


def test_of_many_measures_the_unconverged_are_kept(make_result):
    results = [make_result(name=f"m{i}", trace=None) for i in range(20)]
    figure = Report([*results, make_result(name="last", trace=None, status=Status.BUDGET)]).plot()
    assert len(figure.axes) == 12
    assert figure.axes[-1].get_title("left").startswith("last")
    assert "12 of 21" in figure.get_supxlabel()


def test_a_name_stays_text_in_every_plot(make_result, awkward_name):
    name = f"_{awkward_name}"  # Matplotlib hides a legend's label that starts so
    result = make_result(name=name)
    for figure, times in [
        (result.plot(), 2),
        (plots.correlogram(result), 1),
        (plots.cusum(result), 1),
        (plots.intervals([result]), 1),
        (plots.coverage_against_cost([row(name, name, 0.9, 2)]), 2),
        (plots.coverage_function({name: [0.5]}), 1),
    ]:
        assert drawn_text(figure).count(name) == times


@pytest.mark.parametrize("scale", [1, 1e-170, 1e160])
def test_the_correlogram_equals_the_direct_sum(ax, scale):
    data = np.random.default_rng(2).normal(size=300).cumsum()
    plots.correlogram(scale * data, lags=30, ax=ax)
    centred = data - data.mean()
    direct = [centred[lag:] @ centred[: 300 - lag] / (centred @ centred) for lag in range(31)]
    assert ax.lines[0].get_ydata() == pytest.approx(direct)


def test_a_results_correlogram_leaves_out_the_warmup(make_result, ax):
    trace = Trace(np.array([99.0, 1, -1, 1, -1]), np.arange(1.0, 6) * 8)
    plots.correlogram(make_result(trace=trace, warmup=8), lags=1, ax=ax)
    assert ax.lines[0].get_xydata() == pytest.approx(np.array([[0, 1], [8, -0.75]]))


def test_cusum_of_blocks_passes_through_that_of_the_data(make_result, ax):
    plots.cusum([1, 3, 2, 2, 8, 8], ax=ax)
    assert ax.lines[0].get_ydata() == pytest.approx([-3, -4, -6, -8, -4, 0])
    blocks = Trace(np.array([2.0, 2, 8]), np.array([2.0, 4, 6]))
    plots.cusum(make_result(trace=blocks), ax=ax)
    assert ax.lines[2].get_ydata() == pytest.approx([-4, -8, 0])


def test_welchs_window_grows_from_the_start(ax):
    plots.welch([[0, 2, 10, 4, 4, 0, 99], [2, 2, 2, 4, 0, 2]], window=2, ax=ax)
    assert ax.lines[0].get_ydata() == pytest.approx([1, 2, 6, 4, 2, 1])
    assert ax.lines[1].get_ydata() == pytest.approx([1, 3, 3, 3])


def test_intervals_are_labelled_by_key_and_status(make_result, drifting, ax):
    plots.intervals({2: make_result(), "three": drifting}, ax=ax)
    assert [tick.get_text() for tick in ax.get_yticklabels()] == ["2", "three (drifting)"]


def test_coverage_against_cost_names_the_worst_and_counts_the_missing(ax):
    rows = [row("r", "easy", 0.96, 1.5), row("r", "hard", 0.8, 0.5), row("r", "none", None, 9)]
    plots.coverage_against_cost(rows, ax=ax)
    assert ax.lines[0].get_xydata().tolist() == [[1.5, 0.96], [0.5, 0.8]]
    assert [text.get_text() for text in ax.texts] == ["hard"]
    assert ax.get_legend().get_texts()[0].get_text() == "r (1 not shown)"


def test_the_coverage_function_is_the_share_of_runs_covered(ax):
    plots.coverage_function([0.9, 0.2], ax=ax)
    assert ax.lines[0].get_xydata().tolist() == [[0, 0], [0.2, 0.5], [0.9, 1], [1, 1]]


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: plots.cusum([1, math.nan, 2]), "nan as observation 2"),
        (lambda: plots.cusum(["a", "b"]), "series of numbers"),
        (lambda: plots.correlogram([1, 2], lags=0), "lags must be"),
        (lambda: plots.welch([1, 2, 3]), "Run 1 of series_by_run"),
        (lambda: plots.welch([[1, 2, 3]], window=2), "less than half"),
        (lambda: plots.intervals([]), "no results"),
        (lambda: plots.intervals([Report([])]), "pick one measure"),
        (lambda: plots.coverage_function([95]), "between 0 and 1"),
        (lambda: plots.cusum([1, 2], ax="left"), "Matplotlib Axes"),
        (lambda: Report([]).plot(), "no measures"),
    ],
)
def test_bad_input_is_refused_before_a_figure_is_made(draw, message):
    with pytest.raises((ValueError, TypeError), match=message):
        draw()
    assert pyplot.get_fignums() == []
