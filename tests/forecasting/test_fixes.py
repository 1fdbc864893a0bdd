import numpy as np
import pytest

from srgm import History, forecast

FOUND = np.linspace(0, 400, 2000)


def with_delays(delays):
    return forecast(History.from_times(FOUND, 400, fix_times=FOUND + delays))


def test_without_fix_times_there_is_no_backlog(ntds):
    result = forecast(ntds)
    assert result.open_defects(10) is None
    assert result.paths([10]).open is None


def test_the_backlog_starts_at_what_is_open_now():
    result = with_delays(20.0)
    assert result.open_defects(0).interval() == (100, 100)


def test_a_steady_queue_stays_at_rate_times_mean_delay():
    # Little's law: 5 a day, each open for 20 days.
    result = with_delays(np.random.default_rng(0).exponential(20, len(FOUND)))
    assert result.open_defects(40).median == pytest.approx(100, rel=0.15)
    assert np.median(result.paths([20]).still_open) == pytest.approx(np.exp(-1), abs=0.06)


def test_with_no_fix_so_far_the_backlog_takes_every_new_defect():
    result = with_delays(np.inf)
    assert result.open_defects(40).median == pytest.approx(2000 + result.new_defects(40).median, abs=5)


def test_instant_fixes_leave_nothing_open():
    assert with_delays(0.0).open_defects(40).median == 0


def test_old_open_defects_are_not_cleared_at_the_pace_of_quick_fixes():
    result = with_delays(np.where(np.arange(len(FOUND)) % 2, np.inf, 1.0))
    assert result.paths([40]).still_open.mean() > 0.98


def test_a_faster_pace_finds_more_and_fixes_no_sooner():
    result = with_delays(np.random.default_rng(0).exponential(5, len(FOUND)))
    usual, fast = result.paths([30]), result.paths([30], pace=2)
    assert fast.open.mean() == pytest.approx(2 * usual.open.mean(), rel=0.1)
    assert fast.still_open.mean() == pytest.approx(usual.still_open.mean(), abs=0.01)
