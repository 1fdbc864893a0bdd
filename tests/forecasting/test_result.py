import math
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from srgm import History, InputError, forecast
from srgm.errors import TooLargeError
from srgm.forecasting import DefectPrior
from srgm.forecasting.combined import CombinedPredictor
from srgm.models.registry import CURVES

AWKWARD = {
    "empty": History.from_times([]),
    "no periods": History.from_counts([], [], "calendar"),
    "only silence": History.from_times([], 100, "calendar", fix_times=[]),
    "all at zero": History.from_times([0] * 8, fix_times=[0] * 8),
    "all at the end": History.from_times([50] * 500, 50, "calendar"),
    "ties from zero": History.from_times([0, 0, 1, 1, 1, 2, 5, 5, 9], 10, fix_times=[np.inf] * 9),
    "one period": History.from_counts([7], [30], "calendar"),
    "uneven periods": History.from_counts([1e-6, 1, 2, 1e6], [5, 1000, 0, 3]),
    "endless tail": History.from_times(np.arange(100), 1e9),
    "tiny unit": History.from_times(np.arange(20) * 1e-12),
    "huge counts": History.from_counts(np.arange(1, 31), [300_000] * 29 + [0], "calendar"),
    "100,000": History.from_times(np.sqrt(np.arange(100_000)), None, "calendar", fix_times=np.full(100_000, 316.3)),
}


def assert_sound(result):
    horizon = result.history.end / 10 or 1.0
    for distribution in (
        result.new_defects(horizon),
        result.new_defects(horizon * 1e6),
        result.residual_defects(horizon),
        result.failure_intensity(),
        result.mtbf(horizon),
        result.mission_reliability(horizon),
        result.time_to_intensity(0.01),
        result.open_defects(horizon) or result.residual_defects(),
    ):
        low, high = distribution.interval()
        assert 0 <= low <= distribution.median <= high
        assert distribution.mean >= 0
    assert math.isfinite(result.new_defects(horizon).mean)
    assert 0 <= result.probability_falling <= 1
    assert np.isfinite(result.past_intensity([0, result.history.end])).all()
    assert sum(model.weight for model in result.models) == pytest.approx(1)


@pytest.mark.parametrize("prior", [None, DefectPrior(50)])
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_histories_get_sound_answers(name, prior):
    result = forecast(AWKWARD[name], prior=prior)
    assert_sound(result)
    for model in result.models:
        assert model.status != "failed"
        assert model.forecast is None or math.isfinite(model.forecast.new_defects(1.0).mean)


@given(st.lists(st.floats(0, 1e4).map(lambda x: round(x, 6)), max_size=40), st.sampled_from(["test", "calendar"]))
def test_any_gaps_get_sound_answers(gaps, clock):
    assert_sound(forecast(History.from_times(np.cumsum(gaps)[:-1], sum(gaps) * (1 + 1e-12), clock)))


@pytest.mark.parametrize("name", ["empty", "only silence", "all at zero", "all at the end", "one period"])
def test_thin_histories_are_marked_and_say_why(name):
    result = forecast(AWKWARD[name])
    assert result.status == "too-few-data"
    assert result.reason
    assert {model.status for model in result.models} == {"too-few-data"}
    assert not result.backtest().cases


def test_the_same_input_gives_the_same_output(ntds):
    first, second = forecast(ntds), forecast(ntds)
    assert first.status == "ok"
    assert first.new_defects(30).mean == second.new_defects(30).mean
    assert np.array_equal(first.paths([10, 20]).new, second.paths([10, 20]).new)


@pytest.mark.parametrize("scale", [1 / 24, 3600])
@pytest.mark.parametrize("form", ["times", "ties", "counts"])
def test_the_unit_of_a_test_clock_changes_nothing(ntds, form, scale):
    def answers(unit):
        history = {
            "times": History.from_times(ntds.times * unit, 256 * unit),
            "ties": History.from_times(ntds.times // 8 * 8 * unit, 256 * unit),
            "counts": History.from_counts(np.arange(1, 33) * 8 * unit, np.histogram(ntds.times, 32, (0, 256))[0]),
        }[form]
        result = forecast(history)
        return result.new_defects(30 * unit).mean, result.residual_defects().median, result.mtbf().median / unit

    assert answers(scale) == pytest.approx(answers(1), rel=1e-6)


def test_all_answers_agree_with_each_other(ntds):
    result = forecast(ntds)
    assert result.mission_reliability(10).mean == pytest.approx(result.new_defects(10).cdf(0))
    assert result.mtbf().median == pytest.approx(1 / result.failure_intensity().median, rel=0.01)
    assert result.new_defects(1).mean == pytest.approx(result.failure_intensity().mean, rel=0.03)
    assert result.new_defects(50).mean == pytest.approx(result.new_defects(20).mean + result.new_defects(30, 20).mean)
    for count in (0, 3, 10, 50):
        chances = [result.new_defects(h).cdf(count) for h in (10, 100, 1e4)] + [result.residual_defects().cdf(count)]
        assert chances == sorted(chances, reverse=True)
    assert 0.1 < result.time_to_intensity(0.02).cdf(100) <= result.failure_intensity(100).cdf(0.02)


def test_the_combined_answer_is_the_weighted_mean_of_the_models(ntds):
    result = forecast(ntds)
    mixed = sum(model.weight * model.forecast.new_defects(30).cdf(2) for model in result.models)
    assert result.new_defects(30).cdf(2) == pytest.approx(mixed, abs=0.01)


def test_paths_agree_with_the_distributions(ntds):
    result = forecast(ntds)
    paths = result.paths([10, 60, 500])
    assert np.mean(paths.new[:, 1] <= 3) == pytest.approx(result.new_defects(60).cdf(3), abs=0.025)
    assert np.mean(paths.residual <= 20) == pytest.approx(result.residual_defects().cdf(20), abs=0.025)
    assert (np.diff(paths.new) >= 0).all()
    assert (paths.residual >= paths.new[:, -1]).all()
    assert np.array_equal(result.paths([30], pace=2).expected[:, 0], paths.expected[:, 1])


def test_the_outcome_that_followed_ntds_is_inside_the_interval(ntds):
    # Jelinski and Moranda (1972): eight more failures came in the next 599 days.
    low, high = forecast(ntds).new_defects(599).interval()
    assert low <= 8 <= high


def test_a_model_that_cannot_be_computed_stays_visible(ntds, monkeypatch):
    working = CURVES["weibull"].log_growth
    monkeypatch.setattr(CURVES["weibull"], "log_growth", lambda *arguments: working(*arguments) * np.nan)
    result = forecast(ntds)
    (failed,) = [model for model in result.models if model.status == "failed"]
    assert (failed.name, failed.weight, failed.forecast) == ("weibull", 0, None)
    assert_sound(result)


def test_a_backtest_sees_only_the_data_before_each_cutoff(ntds):
    backtest = forecast(ntds).backtest(25)
    assert [case.cutoff for case in backtest.cases] == [100, 125, 150, 175, 200, 225]
    assert [case.observed for case in backtest.cases] == [3, 1, 1, 0, 0, 3]
    case = backtest.cases[0]
    assert (case.low, case.high) == forecast(History.from_times(ntds.times[ntds.times <= 100], 100)).new_defects(
        25
    ).interval()
    assert backtest.inside + backtest.above + backtest.below == 6


def test_a_backtest_of_counts_uses_whole_periods():
    backtest = forecast(History.from_counts([1, 2, 3, 4, 5], [9, 7, 6, 4, 90])).backtest(0.5)
    assert [(case.cutoff, case.horizon, case.observed) for case in backtest.cases] == [(3, 1, 4), (4, 1, 90)]
    assert backtest.above == 1


@pytest.mark.parametrize("form", ["times", "counts"])
def test_a_weekend_brings_few_reports_but_no_better_reliability(form):
    days = np.arange(7 * 20 + 5)
    counts = np.random.default_rng(0).poisson(np.where(days % 7 < 5, 7.0, 0.0))
    monday = datetime(2024, 1, 1, tzinfo=UTC)
    result = forecast(
        History.from_times(np.repeat(days + 0.5, counts), len(days), "calendar", start=monday)
        if form == "times"
        else History.from_counts(days + 1, counts, "calendar")
    )
    assert result.new_defects(2).median <= 1
    assert result.new_defects(5, after=2).median == pytest.approx(35, rel=0.2)
    assert result.failure_intensity().median == pytest.approx(5, rel=0.2)
    assert result.mission_reliability(2).median < 0.01


@pytest.mark.parametrize(
    ("method", "arguments", "field"),
    [
        ("new_defects", [-1], "horizon"),
        ("new_defects", [math.inf], "horizon"),
        ("residual_defects", [math.nan], "after"),
        ("mission_reliability", [-1], "length"),
        ("time_to_intensity", [-1], "target"),
        ("paths", [[2, 1]], "times"),
        ("paths", [[]], "times"),
        ("paths", [[1], -1], "pace"),
    ],
)
def test_a_bad_argument_is_named(ntds, method, arguments, field):
    with pytest.raises(InputError) as error:
        getattr(forecast(ntds), method)(*arguments)
    assert error.value.field == field


def test_too_many_path_times_are_refused(ntds):
    with pytest.raises(TooLargeError):
        forecast(ntds).paths(np.arange(1001))


def test_a_list_is_refused_with_the_cure():
    with pytest.raises(InputError, match=r"History\.from_times"):
        forecast([1, 2, 3])


def test_it_shows_as_a_table_with_the_unit_as_text():
    result = forecast(History.from_times(np.arange(1, 101), unit="<runs>"))
    frame = result.to_frame()
    within = frame.loc["defects still to be found within 100 <runs>"]
    assert (within["low"], within["high"]) == result.residual_within().interval()
    assert result.residual_within().summary() in repr(result)
    assert "&lt;runs&gt;" in result._repr_html_()
    assert "no bound" in result._repr_html_()


def test_too_few_data_show_the_reason_and_no_figures():
    result = forecast(History.from_times([1, 2]))
    assert result.reason in result._repr_html_()
    assert "median" not in repr(result)
    assert "<td>" not in result._repr_html_()


def test_only_a_backtest_refits(monkeypatch):
    refits, refit = [], CombinedPredictor.refit
    monkeypatch.setattr(CombinedPredictor, "refit", lambda *given: refits.append(given) or refit(*given))
    result = forecast(History.from_times(np.arange(1, 101)))
    assert_sound(result)
    assert not refits
    assert len(result.backtest().cases) == len(refits) == 6


def test_a_named_model_answers_alone_and_has_parts():
    history = History.from_times(np.arange(1, 40) ** 1.6, severities=["low", "high", "critical"] * 13)
    result = forecast(history, model="shooman")
    assert (result.model, [model.name for model in result.models]) == ("shooman", ["shooman"])
    assert result.at_least("high").new_defects(100).mean / result.new_defects(100).mean == pytest.approx(2 / 3, abs=0.1)
    with pytest.raises(InputError, match="shooman"):
        forecast(history, model="shoeman")


def test_fewer_paths_keep_the_distribution_and_can_leave_out_the_backlog():
    result = forecast(History.from_times(np.arange(1, 201), fix_times=np.arange(1, 201) + 9.0))
    few, every = result.paths([50], draws=800, backlog=False), result.paths([50])
    assert (len(few.new), few.open, len(every.open)) == (800, None, 4_000)
    assert np.quantile(few.new, [0.05, 0.5, 0.95]) == pytest.approx(np.quantile(every.new, [0.05, 0.5, 0.95]), rel=0.1)
    assert [len(result.paths([50], draws=draws).new) for draws in (1, 10**6)] == [1, 4_000]
