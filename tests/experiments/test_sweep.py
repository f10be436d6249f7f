import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import seqsim


def model(rng, a, b):
    return rng.normal(10 + 2 * a + 3 * b + 4 * a * b, 1 + a)


@pytest.fixture(scope="module")
def swept():
    return seqsim.sweep(model, {"a": np.arange(3), "b": [0, 1]}, absolute=0.3, rng=1)


def test_each_point_runs_to_its_own_target(swept):
    assert swept.converged
    assert [(row["a"], row["b"]) for row in swept.rows()] == list(np.ndindex(3, 2))
    assert all(row["half_width"] <= 0.3 for row in swept.rows())
    assert swept.at(a=2, b=0).observations > 3 * swept.at(a=0, b=0).observations


@pytest.mark.parametrize(
    ("levels", "truth"),
    [({"a": 1}, 4), ({"a": 2}, 8), ({"b": 1}, 7), ({"a": 1, "b": 1}, 2), ({"a": 2, "b": 1}, 4)],
)
def test_effects_are_the_true_ones(swept, levels, truth):
    effect = swept.effect(**levels)
    assert abs(effect.estimate - truth) < 2 * effect.half_width < 1


def test_two_level_effects_follow_the_table_of_signs():
    found = seqsim.sweep(
        lambda rng, a, b, c: rng.normal(a * b * c + a, 2 + c),
        dict.fromkeys("abc", (-1, 1)),
        runs=40,
        rng=1,
    )
    means = np.array([result.estimate for result in found.results])
    variances = np.array([np.var(result.trace.values, ddof=1) / 40 for result in found.results])
    dof = variances.sum() ** 2 / (variances**2 / 39).sum()
    assert ["".join(e.levels) for e in found.effects] == ["a", "b", "c", "ab", "ac", "bc", "abc"]
    for effect in found.effects:
        signs = np.array([np.prod([p[name] for name in effect.levels]) for p in found.points])
        assert effect.estimate == pytest.approx(signs @ means / 4)
        assert effect.half_width == pytest.approx(
            stats.t.ppf(0.975, dof) * variances.sum() ** 0.5 / 4
        )


def test_an_unfinished_point_marks_the_effects():
    with pytest.warns(seqsim.ConvergenceWarning, match="a=9") as caught:
        found = seqsim.sweep(model, {"a": [0, 9], "b": [0]}, max_observations=60, rng=1)
    assert len(caught) == 1
    assert [result.status for result in found.results] == ["converged", "budget"]
    assert found.effect(a=9).status == "budget"


def test_tables_keep_text_as_text_and_factors_apart_from_results():
    pytest.importorskip("pandas")
    found = seqsim.sweep(
        lambda rng, low, rule: {"x": rng.normal(low), "y": rng.normal(9)},
        {"low": [20, 30], "rule": ["=1+1", "<i>"]},
        rng=1,
    )
    frame = found.to_frame()
    assert list(frame["factor_low"]) == [20] * 4 + [30] * 4
    assert (frame["low"] < frame["estimate"]).all()
    assert len(found.to_frame(effects=True)) == 6
    assert '"\'=1+1"' in found.to_csv()
    assert "<i>" in str(found)
    assert "<i>" not in found._repr_html_()
    assert len(json.loads(json.dumps(found.to_dict(), allow_nan=False))["results"]) == 8
    with pytest.raises(KeyError, match="x, y"):
        found.effect(low=30)


def test_plots_show_the_intervals(swept):
    comparison = seqsim.compare(np.arange(40.0), np.arange(50.0))
    models = {mean: (lambda rng, mean=mean: rng.normal(mean)) for mean in (1, 5)}
    selection = seqsim.select_best(models, indifference=1, paired=False, rng=1)
    for draw, first in (
        (swept.plot, swept.results[0]),
        (lambda ax: swept.plot(ax, effects=True), swept.effects[0]),
        (comparison.plot, comparison),
        (selection.plot, selection.differences[1]),
    ):
        ax = Figure().add_subplot()
        assert draw(ax) is ax.figure
        assert tuple(ax.lines[0].get_xdata()) == first.interval


@pytest.mark.parametrize(
    ("factors", "words"),
    [
        ({}, "empty"),
        ([1, 2], "must map"),
        ({"a": 3, "b": [1]}, "must be a list"),
        ({"a": {1, 2}, "b": [1]}, "must be a list"),
        ({"a": [1, 1], "b": [1]}, "prints differently"),
        ({"a": [1], "c": [1]}, r"model\(rng, a=..., c=...\)"),
    ],
)
def test_bad_designs_are_refused(factors, words):
    with pytest.raises((TypeError, ValueError), match=words):
        seqsim.sweep(model, factors)
