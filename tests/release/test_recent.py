import numpy as np
import pytest

from srgm import History
from srgm.release.recent import RecentRate, scatter_of
from tests.support.releases import exhausted_log, verdict_on


def steady_rate(history):
    return RecentRate.of(history).steady_rate(0.9).item()


@pytest.mark.parametrize(
    "history", [History.from_times(np.arange(1, 51) * 2.0), History.from_counts(np.arange(1, 11) * 10, [5] * 10)]
)
def test_the_steady_rate_is_the_exact_poisson_bound_on_the_last_fifth(history):
    # 10 failures in 20 units. The 90% point of chi-square with 22 degrees of freedom is 30.813.
    assert steady_rate(history) == pytest.approx(30.813 / 2 / 20, rel=1e-3)


def test_after_a_clear_fall_the_forecast_stands_alone():
    assert steady_rate(exhausted_log()) == 0


@pytest.mark.parametrize("size", [1, 5])
def test_scatter_is_the_size_of_the_bursts(size):
    rng = np.random.default_rng(0)
    histories = (History.from_times(rng.uniform(0, 1, rng.poisson(200)).repeat(size), 1) for _ in range(200))
    assert np.mean([scatter_of(history) for history in histories]) == pytest.approx(size, rel=0.2)


def test_a_steady_history_gets_no_credit_for_a_fall_it_has_not_shown():
    history = History.from_times(np.arange(1, 51) * 2.0)
    verdicts = [verdict_on(history, {"kind": "failure-intensity", "at_most": limit}).verdict for limit in (0.76, 1.5)]
    assert verdicts[0] != "go" == verdicts[1]


def rebounded(*late):
    """200 simulated defects with a mean life of 20, and then a few more."""
    early = -20 * np.log1p(-np.linspace(0.0025, 0.98, 200))
    return History.from_times([*early, *late], 100)


def test_when_failures_pick_up_the_bound_is_that_of_the_last_tenth():
    # 3 failures in 10 units. The 90% point of chi-square with 8 degrees of freedom is 13.362.
    history = rebounded(92, 95, 98)
    assert steady_rate(history) == pytest.approx(13.362 / 2 / 10, rel=1e-2)


def test_one_late_failure_is_no_rebound():
    assert steady_rate(rebounded(95)) == 0


@pytest.mark.parametrize(
    "criterion",
    [
        {"kind": "failure-intensity", "at_most": 0.6},
        {"kind": "new-defects", "at_most": 8},
        {"kind": "residual-defects", "at_most": 150},
        {"kind": "falling-trend"},
    ],
)
def test_a_past_fall_earns_no_go_while_failures_pick_up(criterion):
    assert verdict_on(rebounded(82, 85, 95), criterion).verdict == "go"
    readiness = verdict_on(rebounded(91, 93, 95), criterion)
    assert readiness.verdict == "insufficient-evidence"
    assert "last tenth" in readiness.criteria[0].reason
