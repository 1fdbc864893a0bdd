import numpy as np
import pytest

from srgm import History
from srgm.forecasting import DefectPrior
from srgm.release import Evidence, Question, assess, withhold
from tests.support.releases import exhausted_log, steady_log, tracked, verdict_on

NO_CRITICAL = {"kind": "open-defects", "at_most": 0, "min_severity": "critical"}
LENIENT = {"kind": "new-defects", "at_most": 10**6}


def test_an_exhausted_failure_log_gets_go_and_says_what_was_assumed():
    readiness = verdict_on(exhausted_log())
    assert (readiness.verdict, readiness.default_policy) == ("go", True)
    assert "default policy" in readiness.sentence
    assert any("assumed to be fixed" in note for note in readiness.notes)


def test_a_steady_stream_of_failures_is_no_go():
    readiness = verdict_on(steady_log())
    assert readiness.verdict == "no-go"
    assert "at most 10 (10% of the 100 found)" in readiness.sentence


@pytest.mark.parametrize("times", [[], [0.0], [1, 2, 3], list(range(1, 10))])
@pytest.mark.parametrize("criteria", [(), (LENIENT,), (NO_CRITICAL,)])
def test_too_few_defects_never_earn_a_go(times, criteria):
    history = History.from_times(times, 1000, fix_times=times, severities=["low"] * len(times))
    assert verdict_on(history, *criteria).verdict == "insufficient-evidence"


def test_lowering_min_defects_does_not_make_a_forecast_out_of_nothing():
    assert verdict_on(History.from_times([1], 1000), LENIENT, min_defects=0).verdict == "insufficient-evidence"


def test_many_defects_with_no_time_between_them_are_not_evidence():
    assert verdict_on(History.from_times(np.zeros(50)), LENIENT).verdict == "insufficient-evidence"


def test_a_prior_alone_never_earns_a_go():
    evidence = Evidence(History.from_times([], 100), prior=DefectPrior(1, 0.1))
    readiness = verdict_on(evidence, {"kind": "residual-defects", "at_most": 1000}, min_defects=0)
    assert readiness.verdict == "insufficient-evidence"


def test_one_open_critical_defect_is_no_go_however_little_else_is_known():
    history = History.from_times([1], 2, fix_times=[np.inf], severities=["critical"])
    readiness = verdict_on(history)
    assert readiness.sentence == "No-go: 1 critical defect is open, and the policy allows none."


def test_an_unknown_criterion_blocks_go_but_not_no_go():
    assert verdict_on(exhausted_log(), LENIENT, NO_CRITICAL).verdict == "insufficient-evidence"
    assert verdict_on(steady_log(), {"kind": "new-defects", "at_most": 0}, NO_CRITICAL).verdict == "no-go"


def test_a_severity_filter_cannot_ease_a_stated_limit():
    filtered = Evidence(tracked(), min_severity="medium")
    assert verdict_on(filtered, LENIENT).verdict == "insufficient-evidence"
    assert verdict_on(filtered, LENIENT, min_severity="medium").verdict == "go"


def test_the_default_policy_names_the_filter_it_was_judged_under():
    readiness = verdict_on(Evidence(tracked(), min_severity="medium"))
    assert readiness.verdict == "go"
    assert any("medium severity or above" in note for note in readiness.notes)


def test_a_policy_can_count_severe_defects_only():
    readiness = verdict_on(tracked(still_open=["low"] * 15), min_severity="high")
    assert "of the 21 found" in readiness.criteria[1].reason
    assert verdict_on(tracked(still_open=["low"] * 15)).verdict == "no-go"
    assert readiness.criteria[1].value == 0


def test_a_withheld_go_leaves_no_trace_of_go():
    readiness = assess(Evidence(exhausted_log()), question=Question(pace=2, ship_in=5)).readiness
    withheld = withhold(readiness, ["The tracker has been silent for 20 days."])
    assert withheld.verdict == "insufficient-evidence"
    assert withheld.sentence == "Not enough evidence: the tracker has been silent for 20 days."
    assert withheld.ready.status == withheld.what_if.pace.status == "unknown"
    assert withheld.what_if.ship.probability_ready is None
    assert withhold(withheld, withheld.withheld) == withheld
    assert withhold(readiness, []) == readiness


def test_a_no_go_stays_no_go_and_records_the_doubt():
    readiness = withhold(verdict_on(steady_log()), ["GitHub is silent."])
    assert (readiness.verdict, readiness.withheld) == ("no-go", ["GitHub is silent."])
