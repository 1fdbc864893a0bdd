"""Bins a history of any size or form into at most 48 counts."""

from dataclasses import dataclass

import numpy as np

from srgm.forecasting.rhythm import WeeklyRhythm, rhythm_of
from srgm.history import Floats, History

PERIODS = 48

# BinnedHistory shorten towards the end, where a change matters most. The nudge keeps edges off round numbers, where the
# choice of time unit would decide which side a failure falls on.
_AGES = np.linspace(1, 0, PERIODS + 1)[1:-1] ** 1.5 * (1 - 1e-7)
_WHOLE_DAYS_FROM = 14.0
_TIED_SHARE = 0.1
_LONGEST_LEAD = 0.05


@dataclass(frozen=True)
class BinnedHistory:
    """Counts between edges that run from 0 to 1, with any weekly rhythm taken out of the time line."""

    edges: Floats
    counts: Floats
    span: float
    """The length of that time line on the history's clock."""
    rhythm: WeeklyRhythm

    @property
    def failures(self) -> float:
        return float(self.counts.sum())

    @property
    def middles(self) -> Floats:
        return (self.edges[1:] + self.edges[:-1]) / 2

    @property
    def second_half_share(self) -> float:
        """The share of the failures that came in the second half, kept off 0 and 1 while they are few."""
        first_half = np.interp(0.5, self.edges, np.append(0.0, self.counts.cumsum()))
        return float(self.failures - first_half + 0.5) / (self.failures + 1)

    def average_rate(self, memory: float) -> float:
        """The average rate, with a period's weight falling by a factor of e for each `memory` of its age."""
        weights = np.exp((self.middles - 1) / memory)
        return float(weights @ self.counts / (weights @ np.diff(self.edges)))


def periods_of(history: History) -> BinnedHistory:
    if history.end == 0:
        return BinnedHistory(np.array([0.0, 1.0]), np.array([float(history.failures)]), 1.0, WeeklyRhythm())
    if history.times is not None:
        inner = _edges_among(history.times, history)
        found = np.searchsorted(history.times, inner, side="right")
    else:
        assert history.ends is not None and history.counts is not None
        nearest = np.interp(history.end * (1 - _AGES), history.ends, np.arange(len(history.ends))).round().astype(int)
        kept = np.unique(nearest[nearest < len(history.ends) - 1])
        inner, found = history.ends[kept], history.counts.cumsum()[kept]
    rhythm = rhythm_of(history)
    before_end = rhythm.average_days(np.r_[-_lead(history), inner, history.end] - history.end)
    span = -float(before_end[0])
    return BinnedHistory(1 + before_end / span, np.diff(np.r_[0.0, found, history.failures]), span, rhythm)


def _lead(history: History) -> float:
    """The unrecorded wait for the first failure, where the clock was started by it."""
    if history.times is None or len(history.times) < 3 or history.times[0] > 0:
        return 0.0
    # A longer wait for the third failure marks the first as a stray, not as the start of the stream.
    return float(history.times[2]) if history.times[2] < _LONGEST_LEAD * history.end else 0.0


def _edges_among(times: Floats, history: History) -> Floats:
    """Inner edges, no closer than the clock's tick: finer periods would show rounding, or nights, as bursts."""
    gaps = np.diff(times)
    rounded = gaps.any() and np.mean(gaps == 0) > _TIED_SHARE
    tick = min(float(gaps[gaps > 0].min()), history.end / 8) if rounded else 0.0
    if history.clock == "calendar" and history.end >= _WHOLE_DAYS_FROM:
        tick = max(tick, 1.0)
    ages = _AGES * history.end
    if tick > 1e-6 * history.end:
        ticks = np.unique(np.round(ages / tick))[::-1]
        ages = (ticks[ticks > 0] - 1e-6) * tick
    return history.end - ages[ages < history.end * (1 - 1e-3)]
