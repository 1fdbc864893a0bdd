import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srgm import History, InputError, forecast
from srgm.severity import SEVERITIES

LEVELS = (0.05, 0.5, 0.95, 0.999)


def answers(result):
    horizon = result.history.end / 10
    found = (result.new_defects(horizon), result.residual_within(), result.residual_defects())
    return np.array([[each.quantile(level) for level in LEVELS] for each in (*found, result.failure_intensity())])


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(0, 400), st.floats(0.3, 3), st.sampled_from(["test", "calendar"]))
def test_a_part_never_exceeds_the_whole(seed, size, bend, clock):
    rng = np.random.default_rng(seed)
    times = np.sort(rng.random(size) ** bend * 200)
    # Severe defects come late, so that their own stream looks far from over.
    ranks = np.minimum(rng.poisson(3 * (times / 200) ** 2), 3)
    whole = forecast(History.from_times(times, 200, clock, severities=[SEVERITIES[rank] for rank in ranks]))
    nested = [answers(whole.at_least(severity)) for severity in SEVERITIES]
    for wider, narrower in zip([answers(whole), *nested], nested, strict=False):
        assert (narrower <= wider).all()
    late = whole.part(History.from_times(times[times > 150] - 150, 50, clock))
    assert late.residual_defects().median <= whole.residual_defects().median
    assert late.new_defects(30).quantile(0.95) <= whole.new_defects(30).quantile(0.95)


def test_steady_parts_get_their_shares_and_add_up_to_the_whole():
    times = np.linspace(0.1, 200, 1000)
    whole = forecast(History.from_times(times, 200, "calendar"))
    fifth = np.arange(1000) % 5 == 0
    parts = [whole.part(History.from_times(times[kept], 200, "calendar")) for kept in (fifth, ~fifth)]
    shares = [part.new_defects(30).mean / whole.new_defects(30).mean for part in parts]
    assert shares == pytest.approx([0.2, 0.8], abs=0.02)
    assert parts[0].past_intensity([150]) == pytest.approx(1, rel=0.15)
    assert parts[0].backtest().inside == 6
    assert parts[0].models[0].forecast.new_defects(30).median == pytest.approx(30, rel=0.3)


def test_a_part_has_its_own_trend():
    times = np.linspace(0.1, 200, 600)
    whole = forecast(History.from_times(times, 200, "calendar"))
    early = np.random.default_rng(0).random(600) > times / 200
    fading, growing = (whole.part(History.from_times(times[kept], 200, "calendar")) for kept in (early, ~early))
    assert fading.probability_falling > 0.9
    assert growing.probability_falling < 0.3


def test_a_part_with_no_defects_borrows_from_the_whole():
    whole = forecast(History.from_times(np.arange(1, 201), 200, "calendar", severities=["medium"] * 200))
    critical = whole.at_least("critical")
    assert critical.status == "ok"
    assert 0 < critical.new_defects(100).mean < 2
    assert whole.at_least("medium") is whole


def test_what_is_not_a_part_is_refused():
    whole = forecast(History.from_times(np.arange(1, 21)))
    with pytest.raises(InputError, match="some of the whole's failures"):
        whole.part(History.from_times(np.arange(30)))
    with pytest.raises(InputError, match="Use one of low"):
        whole.at_least("blocker")


@pytest.mark.parametrize(("clock", "life"), [("calendar", 365), ("test", 100)])
def test_residual_defects_within_a_life_are_finite_where_the_unlimited_ones_are_not(clock, life):
    result = forecast(History.from_times(np.arange(1, 101), 100, clock))
    assert math.isinf(result.residual_defects().quantile(0.95))
    assert result.default_life == life
    low, high = result.residual_within().interval()
    assert low < life < high < 10 * life
    assert result.residual_within(10).median == result.new_defects(10).median
