import math

import numpy as np
import pytest
from scipy import stats

from srgm import InputError
from srgm.forecasting.distributions import PoissonMixture, Sampled

LEVELS = [0.01, 0.05, 0.5, 0.95, 0.99]


@pytest.mark.parametrize("mean", [0.01, 3.0, 250.0, 1e7])
def test_one_mean_gives_the_poisson_distribution(mean):
    counts = PoissonMixture(np.full(10, mean))
    assert [counts.quantile(q) for q in LEVELS] == list(stats.poisson.ppf(LEVELS, mean))
    assert counts.cdf(mean + 0.5) == pytest.approx(stats.poisson.cdf(mean + 0.5, mean))


def test_gamma_means_give_the_negative_binomial_distribution():
    counts = PoissonMixture(stats.gamma.ppf((np.arange(20_000) + 0.5) / 20_000, 3, scale=4))
    assert [counts.quantile(q) for q in LEVELS] == list(stats.nbinom.ppf(LEVELS, 3, 1 / 5))
    assert counts.mean == pytest.approx(12, rel=1e-3)


@pytest.mark.parametrize("kind", [PoissonMixture, Sampled])
def test_unbounded_draws_leave_the_lower_end_and_open_the_upper(kind):
    distribution = kind(np.array([100.0] * 9 + [math.inf]))
    low, high = distribution.interval()
    assert 80 < low <= 100
    assert high == distribution.mean == math.inf
    assert distribution.unbounded == pytest.approx(0.1)
    assert distribution.cdf(1e12) == pytest.approx(0.9)
    assert (distribution.cdf(-1), distribution.cdf(math.inf)) == (0, 1)


def test_a_count_that_is_surely_zero_has_only_zero_quantiles():
    assert [PoissonMixture(np.zeros(4)).quantile(q) for q in (0, 0.5, 1)] == [0, 0, 0]


@pytest.mark.parametrize(
    ("method", "value"), [("quantile", 95), ("quantile", math.nan), ("interval", 1), ("cdf", math.nan)]
)
def test_a_bad_argument_is_refused(method, value):
    with pytest.raises(InputError):
        getattr(Sampled(np.ones(3)), method)(value)
