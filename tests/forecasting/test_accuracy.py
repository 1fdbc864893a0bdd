import runpy

import numpy as np
import pytest
from scipy import stats

from srgm import History, InputError, forecast
from srgm.forecasting import DefectPrior

CLOCKS = ["test", "calendar"]


def noise_free(distribution, total, found, clock="test"):
    """A year of failures at the distribution's even quantiles, ending when this share of them is found."""
    times = distribution.ppf((np.arange(total) + 0.5) / total) / distribution.ppf(found) * 365
    return History.from_times(times[times <= 365], 365, clock)


def test_the_benchmark_targets_are_met(shared, streams):
    table = runpy.run_path(str(shared / "forecast-benchmark" / "score.py"))["score"](streams)
    ratios = {group: methods["srgm"][0] / methods["recent rate"][0] for group, methods in table.items()}
    _, inside, above = table["all"]["srgm"]
    assert ratios["all"] <= 0.82
    assert max(ratios.values()) < 1
    assert 0.86 <= inside <= 0.95
    assert above <= 0.06


@pytest.mark.parametrize("found", [0.3, 0.9])
@pytest.mark.parametrize("distribution", [stats.expon(), stats.gamma(2)], ids=["goel-okumoto", "delayed-s"])
def test_residual_intervals_cover_the_truth(distribution, found):
    rng = np.random.default_rng(0)
    covered = []
    for run in range(30):
        times = distribution.rvs(150, random_state=rng) / distribution.ppf(found) * 365
        low, high = (
            forecast(History.from_times(times[times <= 365], 365, CLOCKS[run % 2])).residual_defects().interval()
        )
        covered.append(low <= np.sum(times > 365) <= high)
    assert np.mean(covered) >= 0.85


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("times", [np.linspace(0, 1, 100), np.linspace(0, 1, 100) ** 0.5], ids=["steady", "rising"])
def test_without_growth_there_is_only_a_lower_bound(times, clock):
    result = forecast(History.from_times(times * 365, 365, clock))
    low, high = result.residual_defects().interval()
    assert 10 < low < high == np.inf
    assert result.probability_falling < 0.8
    assert result.time_to_intensity(0.01).quantile(0.9) == np.inf


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_history_that_died_away_has_few_defects_left(clock):
    result = forecast(noise_free(stats.expon(), 100, 0.995, clock).until(730))
    assert result.residual_defects().quantile(0.95) <= 5
    assert result.probability_falling > 0.9


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_rebound_after_a_deep_fall_is_followed(clock):
    fall = noise_free(stats.expon(), 200, 0.99).times
    result = forecast(History.from_times(np.append(fall, np.linspace(366, 400, 18)), 400, clock))
    low, high = result.failure_intensity().interval()
    assert low < 0.5 < high
    assert result.probability_falling < 0.5


def test_stray_early_reports_do_not_dilute_the_rate():
    result = forecast(History.from_times([0, 300, 550, *np.linspace(900, 1000, 100)], 1000, "calendar"))
    assert result.failure_intensity().median == pytest.approx(1, rel=0.3)


@pytest.mark.parametrize("total", [600, 3000, 100_000])
@pytest.mark.parametrize("found", [0.6, 0.8, 0.865])
def test_a_long_history_is_not_sure_of_a_wrong_rate(total, found):
    result = forecast(noise_free(stats.expon(), total, found))
    rate = total * (1 - found) * -np.log1p(-found) / 365
    low, high = result.failure_intensity().interval()
    assert rate / 2 < low < rate < high < rate * 2


@pytest.mark.parametrize(
    ("name", "distribution"),
    [("goel-okumoto", stats.expon()), ("delayed-s", stats.gamma(2)), ("weibull", stats.weibull_min(3.2))],
)
def test_the_model_that_made_the_data_gets_most_weight(name, distribution):
    assert forecast(noise_free(distribution, 2000, 0.975)).models[0].name == name


def test_a_clock_started_by_the_first_failure_gives_a_like_answer():
    whole = noise_free(stats.gamma(2), 400, 0.95, "calendar")
    late = History.from_times(whole.times - whole.times[0], whole.end - whole.times[0], "calendar")
    assert forecast(late).residual_defects().median == pytest.approx(
        forecast(whole).residual_defects().median, rel=0.25
    )


@pytest.mark.parametrize("end", [0, 50])
def test_with_no_failures_the_answer_is_the_prior(end):
    result = forecast(History.from_times([], end), prior=DefectPrior(2000, spread=1))
    assert result.status == "prior-only"
    assert result.residual_defects().interval() == pytest.approx(stats.lognorm.interval(0.9, 1, scale=2000), rel=0.02)
    assert (result.models[0].name, result.models[0].weight) == ("design-prior", pytest.approx(1))


def test_a_prior_counts_while_failures_are_few():
    history = noise_free(stats.expon(), 200, 0.02)
    small, large = (forecast(history, prior=DefectPrior(total)).residual_defects().median for total in (20, 2000))
    assert large > 10 * small


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("median", [20, 2000])
def test_data_overrule_a_prior_that_is_ten_times_off(median, clock):
    history = noise_free(stats.expon(), 200, 0.95, clock)
    residual = forecast(history, prior=DefectPrior(median)).residual_defects()
    assert history.failures + residual.median == pytest.approx(200, rel=0.05)


def test_a_low_prior_cannot_put_a_bound_on_a_steady_stream():
    history = History.from_times(np.arange(1, 31))
    assert forecast(history, prior=DefectPrior(30, spread=0.1)).residual_defects().quantile(0.95) == np.inf


@pytest.mark.parametrize("arguments", [(0,), (np.nan,), (1e12,), (10, 0), (10, -1)])
def test_an_impossible_prior_is_refused(arguments):
    with pytest.raises(InputError, match="The prior's"):
        DefectPrior(*arguments)


def test_a_smooth_long_lived_stream_gets_a_narrow_interval():
    rng = np.random.default_rng(0)
    weekly = 100 * np.exp(rng.normal(0, 0.04, 520).cumsum())
    result = forecast(History.from_counts(np.arange(1, 521) * 7, rng.poisson(weekly), "calendar"))
    low, high = result.new_defects(28).interval()
    assert low < 4 * weekly[-1] < high < 2.2 * low
