import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import srgm
from srgm import History, InputError
from srgm.models import MODELS, fitting
from tests.models import reference
from tests.support import NTDS_GAPS

NTDS = History.from_gaps(NTDS_GAPS)
AWKWARD = [
    NTDS,
    NTDS.until(5_000),
    History.from_gaps(np.geomspace(30, 0.1, 40)),
    History.from_counts(range(1, 9), [0, 0, 40, 2, 1, 0, 1, 0]),
    History.from_times([], 0),
]


@pytest.mark.parametrize("name", MODELS)
def test_every_model_gives_a_finite_forecast_whatever_the_history(name):
    for history in AWKWARD:
        forecast = srgm.forecast(history, model=name)
        soon, later = forecast.new_defects(history.end / 10), forecast.new_defects(1e9)
        assert soon.quantile(0.95) <= later.quantile(0.95) < math.inf
        assert later.median <= forecast.residual_defects().median
        assert 0 <= forecast.mission_reliability(1).mean <= 1
        assert np.isfinite(forecast.paths([1, 10]).new).all()
        assert np.isfinite(forecast.past_intensity([0, history.end])).all()
        assert [(model.name, model.weight) for model in forecast.models] == [(name, 1)]


@pytest.mark.parametrize("name", MODELS)
def test_with_many_failures_the_forecast_centres_on_the_fit(name):
    history = reference.simulate(name, 3)
    low, high = srgm.forecast(history, model=name).failure_intensity().interval(0.5)
    assert low < srgm.fit(history, name).predict().failure_intensity < high


def test_a_constant_rate_gives_the_negative_binomial():
    new = srgm.forecast(NTDS, model="constant-rate").new_defects(100)
    assert [new.cdf(k) for k in (5, 10, 17)] == pytest.approx(stats.nbinom(26, 250 / 350).cdf([5, 10, 17]), abs=0.003)


def test_jelinski_moranda_agrees_with_its_posterior_integrated_directly():
    totals = 26 + np.geomspace(1e-4, 1e6, 20_000)
    left = totals[:, None] - np.arange(26)
    exposure = left @ np.array(NTDS_GAPS)
    log_mass = np.log(left).sum(axis=1) - 26 * np.log(exposure) - 2 * np.log(totals) + np.log(totals - 26)
    mean_rate = np.average((totals - 26) * 26 / exposure, weights=np.exp(log_mass - log_mass.max()))
    assert srgm.forecast(NTDS, model="jelinski-moranda").failure_intensity().mean == pytest.approx(mean_rate, rel=0.05)


def test_a_model_that_assumes_growth_does_not_vouch_for_it():
    steady = History.from_gaps([1.0] * 50)
    assert srgm.forecast(steady, model="discrete-growth").probability_falling < 0.6
    assert srgm.forecast(NTDS, model="discrete-growth").probability_falling > 0.9


def test_the_backtest_refits_the_same_model():
    case = srgm.forecast(NTDS, model="constant-rate").backtest(50).cases[-1]
    assert (case.cutoff, case.median) == (200, stats.nbinom(23, 200 / 250).median())


def test_a_model_that_cannot_be_fitted_says_so(monkeypatch):
    forecast = srgm.forecast(reference.counted(NTDS, 10), model="sukert-weibull")
    assert (forecast.status, "needs the time of each failure" in forecast.reason) == ("too-few-data", True)
    search = fitting.Optimum.of
    monkeypatch.setattr(fitting.Optimum, "of", lambda likelihood: replace(search(likelihood), converged=False))
    forecast = srgm.forecast(NTDS, model="weibull")
    assert (forecast.status, forecast.models[0].status) == ("too-few-data", "failed")
    with pytest.raises(InputError, match="Did you mean 'shooman'"):
        srgm.forecast(NTDS, model="shoman")
