from datetime import UTC, datetime, timedelta
from math import inf, nan

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from srgm import History, InputError
from srgm.ingest.records import Effort
from srgm.ingest.timeline import DatedDefect, history_of
from srgm.units import conversion_factor

START = datetime(2026, 1, 1, tzinfo=UTC)


def day(number):
    return START + timedelta(days=number)


def test_times_are_sorted_together_with_their_fixes_and_severities():
    history = History.from_times([5, 0, 2], 10, fix_times=[inf, 1, 11], severities=["critical", "low", "high"])
    assert history.times.tolist() == [0, 2, 5]
    assert history.open_defects == {"low": 0, "medium": 0, "high": 1, "critical": 1}
    assert history.until(0.5).open_defects["low"] == 1


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: History.from_times([1, nan]), "Value 2 of times is nan"),
        (lambda: History.from_times([1, -2]), "Value 2 of times is -2"),
        (lambda: History.from_times(["soon"]), "flat list of numbers"),
        (lambda: History.from_times([1, 5], end=4), "before the failure at 5"),
        (lambda: History.from_times([1], clock="wall"), "'test' or 'calendar'"),
        (lambda: History.from_times([1], clock="calendar", unit="hours"), "runs in days"),
        (lambda: History.from_times([2], fix_times=[1]), "before its failure"),
        (lambda: History.from_counts([1, 1], [2, 3]), "Value 2 of ends"),
        (lambda: History.from_counts([1, 2], [2, 0.5]), "whole numbers"),
        (lambda: History.from_counts([1, 2], [2]), "1 values for 2 periods"),
        (lambda: History.from_counts([1], [1e30]), "more than 10,000,000"),
    ],
)
def test_bad_input_is_refused_by_place(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_a_later_end_adds_quiet_time():
    assert History.from_times([1, 2]).until(9).end == 9
    counts = History.from_counts([1, 2], [3, 4]).until(9)
    assert (counts.ends.tolist(), counts.counts.tolist()) == ([1, 2, 9], [3, 4, 0])


@given(st.lists(st.floats(0, 100), max_size=30), st.floats(0.01, 100))
def test_a_cut_loses_no_failure_and_repeats_none(times, cut):
    history = History.from_times(times, 101, "calendar", start=START)
    assert history.until(cut).failures + history.since(cut).failures == len(times)
    assert history.since(cut).start == day(cut)


def test_effort_as_the_clock_keeps_the_failures_of_idle_periods():
    history = History.from_counts([1, 2, 3, 4, 5], [1, 2, 3, 4, 5], effort={"hours": [0, 2, 0, 3, 0]}).on_effort(
        "hours"
    )
    assert (history.ends.tolist(), history.counts.tolist(), history.unit) == ([2, 5], [3, 12], "hours")


def test_dated_defects_are_timed_by_overlapping_effort():
    effort = [Effort(day(0), day(4), 8), Effort(day(2), day(4), 6), Effort(day(10), day(12), 10)]
    defects = [
        DatedDefect(day(1), day(3), "low"),
        DatedDefect(day(7), day(30), "low"),
        DatedDefect(day(20), None, "low"),
    ]
    history = history_of(defects, day(11), effort=effort)
    assert (history.times.tolist(), history.fix_times.tolist()) == (pytest.approx([2, 14]), pytest.approx([9, inf]))
    assert history.end == pytest.approx(19)


def test_gaps_add_up_to_times():
    history = History.from_gaps([9, 12, 0, 4], end=30, unit="days")
    assert (history.times.tolist(), history.end, history.unit) == ([9, 21, 21, 25], 30, "days")
    assert History.from_gaps([0.1, 0.2], end=0.3).failures == 2
    with pytest.raises(InputError, match="Value 2 of gaps"):
        History.from_gaps([1, -1])


_TEXTS = ["2026-03-03 12:00", "2026-03-01 06:00"]
_DATED = [
    pd.Series(pd.to_datetime(_TEXTS), index=[7, 3]),
    pd.to_datetime(_TEXTS, utc=True),
    np.array(_TEXTS, dtype="datetime64[ns]"),
    list(map(datetime.fromisoformat, _TEXTS)),
]


@pytest.mark.parametrize("dates", [_TEXTS, *_DATED])
def test_dates_give_a_calendar_history_whose_last_day_is_whole(dates):
    severities = pd.Series(["low", "high"], index=[7, 3])
    history = History.from_dates(dates, "2026-03-10", fix_dates=[pd.NaT, "2026-03-01"], severities=severities)
    assert (history.times.tolist(), history.end, history.clock) == ([0.25, 2.5], 10, "calendar")
    assert (history.fix_times.tolist(), history.severities) == ([0.25, np.inf], ("high", "low"))
    assert history.to_frame().found_at.tolist() == sorted(pd.to_datetime(_TEXTS, utc=True))


@pytest.mark.parametrize("values", [*_DATED, pd.to_timedelta([1, 2], "h")])
def test_dates_and_durations_are_not_taken_for_numbers(values):
    for build in (History.from_times, History.from_gaps, lambda ends: History.from_counts(ends, [1, 1])):
        with pytest.raises(InputError, match="from_dates"):
            build(values)


@pytest.mark.parametrize(
    ("dates", "options", "said"),
    [
        ([1, 2], {}, "Value 1 of dates"),
        (["2026-03-01", pd.NaT], {}, "Value 2 of dates"),
        (_TEXTS, {"end": "2026-03-02"}, "later end"),
        (_TEXTS, {"start": "2026-03-02"}, "earlier start"),
        (_TEXTS, {"fix_dates": ["2026-03-01", None]}, "before its failure"),
        ([], {}, "give start and end"),
    ],
)
def test_bad_dates_are_refused(dates, options, said):
    with pytest.raises(InputError, match=said):
        History.from_dates(dates, **options)


def test_counts_become_a_frame():
    frame = History.from_counts([2, 5], [3, 1], effort={"hours": [8, 9]}).to_frame()
    assert frame.to_dict("list") == {
        "start": [0, 2],
        "end": [2, 5],
        "failures": [3, 1],
        "cumulative": [3, 4],
        "hours": [8, 9],
    }


def test_seconds_minutes_and_hours_convert_and_nothing_else_does():
    history = History.from_times([1800, 7200], 9000, unit="seconds").in_unit("Hours")
    assert (history.times.tolist(), history.end) == ([0.5, 2], 2.5)
    assert conversion_factor("CPU hours", "cpu min") == 60
    assert conversion_factor("run", "runs") == 1
    assert conversion_factor("days", "hours") is conversion_factor("staff hours", "seconds") is None
