import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import srgm
from srgm import History
from srgm.cli.terminal import assessment_lines
from srgm.design import evaluate, read_design
from srgm.examples import DIRECTORY
from srgm.release import Assessment, Evidence, Question, assess
from tests.support.releases import START, policy_of, steady_log, tracked

EVERYTHING = policy_of(
    {"kind": "open-defects", "at_most": 0, "min_severity": "high"},
    {"kind": "new-defects", "at_most": 1},
    {"kind": "open-and-new-defects", "at_most_share": 0.1},
    {"kind": "residual-defects", "at_most": 2},
    {"kind": "failure-intensity", "at_most": 0.01},
    {"kind": "mtbf", "at_least": 100},
    {"kind": "mission-reliability", "mission": 1, "at_least": 0.99},
    {"kind": "falling-trend"},
    min_defects=0,
)


@st.composite
def histories(draw):
    scale = draw(st.sampled_from([1e-6, 1.0, 1e7]))
    sizes = draw(st.lists(st.integers(0, 30), max_size=25))
    if draw(st.booleans()):
        return History.from_counts(scale * np.arange(1, len(sizes) + 1), sizes)
    times = scale * np.cumsum(sizes)
    end = times.max(initial=0) + scale * draw(st.integers(0, 500))
    fixes = times + scale * draw(st.sampled_from([0, 20, np.inf]))
    severities = ["high" if size % 2 else "low" for size in sizes]
    return History.from_times(times, end, "calendar", start=START, fix_times=fixes, severities=severities)


@settings(max_examples=15)
@given(histories(), st.sampled_from([1e-12, 1.0, 1e12]))
def test_any_history_and_question_give_strict_json_and_a_page(history, size):
    question = Question(horizon=size, mission=size, ship_in=size, pace=size, test_cost=1, escape_cost=size)
    assessment = assess(Evidence(history), EVERYTHING, question)
    stored = json.dumps(assessment.model_dump(mode="json"), allow_nan=False)
    assert Assessment.model_validate_json(stored) == assessment
    words = " ".join(assessment_lines(assessment)).split()
    assert not {"nan", "inf", "None"} & set(words)


def test_the_same_evidence_gives_the_same_assessment(ntds):
    assert assess(Evidence(ntds)) == assess(Evidence(ntds))


def test_the_document_holds_the_forecasts_own_figures(ntds):
    summary, outlook = assess(Evidence(ntds), question=Question(horizon=60)).forecast, srgm.forecast(ntds)
    assert (summary.observed.defects, summary.observed.open, summary.end, summary.unit) == (26, None, 250, "days")
    assert (summary.new_defects.low, summary.new_defects.high) == outlook.new_defects(60).interval()
    assert summary.new_defects.median <= (summary.residual_defects.median or np.inf)
    assert sum(model.weight for model in summary.models) == pytest.approx(1)
    assert len(summary.backtest.cases) == summary.backtest.inside + summary.backtest.above + summary.backtest.below


def test_no_upper_bound_is_null_with_a_flag():
    residual = assess(Evidence(steady_log())).forecast.residual_defects
    assert (residual.high, residual.unbounded) == (None, True)


def test_too_little_data_gives_a_reason_and_no_figures():
    summary = assess(Evidence(History.from_times([1, 2], 50))).forecast
    assert (summary.status, summary.new_defects, summary.residual_defects) == ("too-few-data", None, None)
    assert summary.reason


def test_a_design_alone_gives_a_residual_and_no_go():
    design = evaluate(read_design(DIRECTORY / "design-template.toml"))
    assessment = assess(Evidence(History.from_times([]), design=design))
    assert (assessment.forecast.status, assessment.readiness.verdict) == ("prior-only", "insufficient-evidence")
    assert assessment.forecast.residual_defects.median == pytest.approx(design.prior.median, rel=0.3)


def test_series_are_short_dated_and_join_the_forecast():
    history = tracked(5000, 50, 100)
    assessment = assess(Evidence(history), policy_of({"kind": "mtbf", "at_least": 4}), Question(horizon=50))
    series, summary = assessment.series, assessment.forecast
    assert max(len(series.found), len(series.backlog)) <= 200
    assert (series.found[0].date, series.found[-1].date) == (START, summary.end_date)
    assert series.found[-1].value == series.found_forecast[0].low == series.found_forecast[0].high == history.failures
    assert series.backlog[-1].value == series.backlog_forecast[0].median == summary.observed.open
    assert series.found_forecast[-1].median - history.failures == pytest.approx(summary.new_defects.median, rel=0.02)
    assert np.mean([point.value for point in series.intensity]) == pytest.approx(history.failures / 100)
    assert series.intensity_target == 0.25


def test_counted_intensity_follows_uneven_periods():
    series = assess(Evidence(History.from_counts([10, 12, 20], [30, 8, 4]))).series
    assert [(point.time, point.value) for point in series.intensity] == [(5, 3), (11, 4), (16, 0.5)]


def test_a_question_can_name_its_model_and_leaves_the_verdict_alone(ntds):
    named = assess(Evidence(ntds), question=Question(model="shooman", horizon=60))
    alone = srgm.forecast(ntds, model="shooman").new_defects(60)
    assert (named.forecast.model, named.forecast.new_defects.high) == ("shooman", alone.interval()[1])
    assert named.readiness.criteria == assess(Evidence(ntds), details=False).readiness.criteria
    assert len(named.forecast.named_models) == 5


def test_a_policy_that_names_its_model_says_when_the_combined_forecast_disagrees():
    # The defects have all but run out, which a constant rate of 0.3 a day cannot see.
    limit = {"kind": "failure-intensity", "at_most": 0.1}
    readiness = assess(Evidence(tracked()), policy_of(limit, model="constant-rate"), details=False).readiness
    assert (readiness.verdict, readiness.model, readiness.combined_verdict) == ("no-go", "constant-rate", "go")
    assert "The combined forecast disagrees" in readiness.notes[0]
    with pytest.raises(srgm.InputError, match="Choose one of"):
        policy_of(limit, model="shoeman")


def test_the_criteria_make_a_data_frame(ntds):
    readiness = assess(Evidence(ntds), EVERYTHING, details=False).readiness
    frame = readiness.to_frame()
    assert list(frame["status"]) == [result.status for result in readiness.criteria]
    assert readiness.criteria[1].to_frame().loc[0, "limit"] == frame.loc[1, "limit"] == 1
