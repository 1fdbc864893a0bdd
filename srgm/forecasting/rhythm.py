"""The weekly rhythm of a calendar history."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from srgm.history import Floats, History

_WEEK = 7
_MOST_WEEKS = 104
_SIGNIFICANCE = 0.01
_QUIETEST_DAY = 0.05
_ROUNDING = 1e-9


@dataclass(frozen=True)
class WeeklyRhythm:
    """How busy each day of the week is, as a multiple of the average day."""

    days: Floats | None = None
    """None where all days are alike."""
    phase: float = 0.0
    """The place in the week of the history's end."""

    def average_days(self, after_end: Floats) -> Floats:
        """Times before or after the history's end, restated so that every day is as busy as the average one."""
        if self.days is None:
            return after_end
        weeks, rest = np.divmod(np.append(after_end, 0.0) + self.phase, _WEEK)
        worth = weeks * _WEEK + np.interp(rest, np.arange(_WEEK + 1), np.append(0.0, self.days.cumsum()))
        return worth[:-1] - worth[-1]


def rhythm_of(history: History) -> WeeklyRhythm:
    """The rhythm, where weekdays differ by more than the bursts within a week explain."""
    if history.clock != "calendar":
        return WeeklyRhythm()
    counts, phase = _recent_weeks(history)
    counts = counts[counts.any(axis=1)]
    if len(counts) < 2:
        return WeeklyRhythm()
    # Square roots even out the noise of busy and quiet weeks, for a two-way analysis of variance.
    roots = np.sqrt(counts)
    roots -= roots.mean(axis=1, keepdims=True)
    freedom = (len(counts) - 1) * (_WEEK - 1)
    between = len(counts) * np.sum(roots.mean(axis=0) ** 2) / (_WEEK - 1)
    within = np.sum((roots - roots.mean(axis=0)) ** 2) / freedom + _ROUNDING
    if fdtrc(_WEEK - 1, freedom, between / within) > _SIGNIFICANCE:
        return WeeklyRhythm()
    shrunk = 1 + (counts.mean(axis=0) / counts.mean() - 1) * (1 - within / between)
    days = np.maximum(shrunk, _QUIETEST_DAY)
    return WeeklyRhythm(days / days.mean(), phase)


def _recent_weeks(history: History) -> tuple[Floats, float]:
    """Failures by week and day up to the last midnight, and the time since that midnight."""
    offset = 0.0
    if history.times is not None:
        if history.start is not None:
            midnight = history.start.replace(hour=0, minute=0, second=0, microsecond=0)
            offset = -history.time_of(midnight)
        times, counts = history.times + offset, None
    else:
        assert history.ends is not None
        # The last period may be quiet time added to daily counts.
        starts = np.append(0.0, history.ends)[:-1]
        if np.any((history.ends - starts > 1 + _ROUNDING) & (history.counts != 0)):
            return np.zeros((0, _WEEK)), 0.0
        times, counts = starts, history.counts
    today, phase = divmod(history.end + offset, 1.0)
    days = _WEEK * int(min(history.end - phase, _MOST_WEEKS * _WEEK) // _WEEK) if history.end >= _WEEK else 0
    day = np.floor(times + _ROUNDING) - (today - days)
    kept = (day >= 0) & (day < days)
    by_day = np.bincount(day[kept].astype(int), None if counts is None else counts[kept], days)
    return by_day.reshape(-1, _WEEK).astype(np.float64), phase
