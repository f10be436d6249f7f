import numpy as np
import pytest

import seqsim

pytestmark = pytest.mark.filterwarnings("ignore::seqsim.ConvergenceWarning")


@pytest.fixture(scope="module")
def waits(sample):
    return sample("mm1-0.5", 400_000)


def feed(control, measures, values, read_every=None):
    for index, value in enumerate(values.tolist()):
        if control.done:
            break
        for measure in measures:
            measure.record(value)
        if read_every and index % read_every == 0:
            control.report()
    return control.report()


@pytest.mark.parametrize("rule", seqsim.rules.RULES)
def test_reading_the_report_changes_neither_the_stop_nor_the_interval(waits, rule):
    reports = []
    for read_every in (None, 777):
        control = seqsim.Controller(relative=0.1, rule=rule)
        reports.append(feed(control, [control.mean("value")], waits, read_every))
    assert reports[0].converged
    assert reports[0] == reports[1]
    assert reports[0]["value"] == seqsim.run(waits, relative=0.1, rule=rule)


def test_nothing_converges_between_checkpoints(waits):
    control = seqsim.Controller(relative=0.5, min_observations=50_000)
    control.mean("wait").extend(waits[:49_999])
    assert control.report()["wait"].status == "running"
    assert not control.done


def test_every_measure_meets_its_own_target_at_the_stop(waits):
    control = seqsim.Controller(relative=0.2)
    loose, tight = control.mean("loose"), control.mean("tight", relative=0.04)
    report = feed(control, [tight, loose], waits)
    assert report.converged
    assert report["tight"].half_width <= 0.04 * report["tight"].estimate
    assert report["loose"].observations >= report["tight"].observations - 1


def test_a_measure_that_finished_early_is_checked_again_before_the_stop():
    rng = np.random.default_rng(0)
    control = seqsim.Controller()
    early, late = control.mean("early"), control.mean("late")
    early.extend(rng.normal(10, 1, 9_000))
    assert control.report()["early"].converged
    early.extend(rng.normal(20, 1, 6_000))
    late.extend(rng.normal(10, 1, 9_000))
    assert not control.done


def test_stop_false_does_not_hold_the_run(waits):
    control = seqsim.Controller(relative=0.2)
    measures = [control.mean("extra", relative=1e-5, stop=False), control.mean("wait")]
    report = feed(control, measures, waits)
    assert report.converged
    assert report["extra"].status == "exhausted"
    assert "stop=False" in report["extra"].reason


def test_simultaneous_splits_the_risk(waits):
    control = seqsim.Controller(relative=0.2, simultaneous=True)
    report = feed(control, [control.mean(name) for name in "abcde"], waits)
    assert [result.confidence for result in report.values()] == pytest.approx([0.99] * 5)
    alone = seqsim.analyze(waits[: report["a"].observations], confidence=0.99)
    assert report["a"].half_width == pytest.approx(alone.half_width)


def test_late_observations_are_left_out_but_count_when_the_run_goes_on(waits):
    control = seqsim.Controller(relative=0.2)
    wait = control.mean("wait")
    wait.extend(waits[:60_000])
    first = control.report()
    assert control.done
    assert first["wait"].observations < 60_000

    control.resume(relative=0.03)
    assert not control.done
    assert control.report()["wait"].observations == 60_000
    second = feed(control, [wait], waits[60_000:])["wait"]
    assert second.converged
    assert second.half_width <= 0.03 * second.estimate
    assert second.estimate == pytest.approx(waits[second.warmup : second.observations].mean())


def test_a_larger_budget_reopens_the_run(waits):
    control = seqsim.Controller(max_observations=10_000)
    wait = control.mean("wait")
    assert feed(control, [wait], waits)["wait"].status == "budget"
    control.resume(max_observations=400_000)
    assert feed(control, [wait], waits[10_000:]).converged


def test_a_with_block_finishes_the_run_or_annotates_the_error(waits):
    with seqsim.Controller() as control:
        control.mean("wait").extend(waits[:500])
    assert control.report()["wait"].status == "exhausted"

    control = seqsim.Controller()
    control.mean("wait").extend(waits[:500])
    with pytest.raises(KeyError) as caught, control:
        raise KeyError("model")
    assert "wait" in caught.value.__notes__[0]


def test_names_and_options_of_measures_are_checked():
    control = seqsim.Controller()
    control.mean("wait")
    with pytest.raises(ValueError, match="already a measure named 'wait'"):
        control.variance("wait")
    with pytest.raises(TypeError, match=r"no option 'relativ'.*relative, absolute"):
        control.mean("other", relativ=0.1)
    with pytest.raises(ValueError, match="between 0 and 1"):
        control.quantile("tail", 99)
    assert list(control.report()) == ["wait"]


def test_a_loop_that_feeds_nothing_ends():
    control = seqsim.Controller(max_idle=1000)
    control.mean("forgotten")
    assert any(control.done for _ in range(2001))
    assert "'forgotten'" in control.report()["forgotten"].reason
    assert seqsim.run(iter(list, None), max_idle=1000).status == "budget"


def test_a_measure_made_after_the_end_is_pointed_out(waits):
    control = seqsim.Controller(relative=0.5)
    control.mean("first").extend(waits)
    with pytest.warns(seqsim.ConvergenceWarning, match="'late' was made after"):
        control.mean("late")
    control.resume()
    assert list(control.report()) == ["first", "late"]


def test_a_ratio_that_does_not_hold_the_run_does_not_abort_it(waits):
    control = seqsim.Controller(relative=0.5)
    control.ratio("cost", stop=False).extend(np.ones(20_000), np.zeros(20_000))
    control.mean("wait").extend(waits)
    assert control.report().converged
    assert "denominators sum to zero" in control.report()["cost"].reason


def test_an_estimator_that_returns_the_wrong_thing_is_told_so(waits):
    with pytest.raises(ValueError, match=r"returned 1.0\. It must"):
        seqsim.run(waits, estimator=lambda blocks: 1.0)
