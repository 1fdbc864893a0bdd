"""The Laplace test for a trend in the failure rate."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from srgm.history import Floats, History
from srgm.models.likelihood import step_counts, step_edges
from srgm.models.schema import Described

_SIGNIFICANT = 1.96
_LEAST_FAILURES = 3


@dataclass(frozen=True)
class LaplaceTrend(Described):
    """Whether failures are slowing down."""

    laplace: float | None
    """The Laplace statistic: standard normal at a constant rate, negative for growth."""
    verdict: Literal["growth", "decay", "no-trend", "too-few-data"]
    """At the 5% level, two-sided."""
    times: list[float]
    """Times at which the history is cut."""
    values: list[float]
    """The statistic of the history up to each of those times."""


def laplace_trend(history: History) -> float | None:
    """Below -1.96, failures are slowing down; above 1.96 they are speeding up. None when there are too few to tell."""
    value = _laplace(history, np.array([history.end]))[0]
    return float(value) if np.isfinite(value) else None


def trend_of(history: History, times: Floats) -> LaplaceTrend:
    """The trend now and at earlier times, which for counts are ends of periods."""
    now, values = laplace_trend(history), _laplace(history, times)
    series = times[np.isfinite(values)].tolist(), values[np.isfinite(values)].tolist()
    if now is None:
        return LaplaceTrend(now, "too-few-data", *series)
    return LaplaceTrend(
        now, "growth" if now < -_SIGNIFICANT else "decay" if now > _SIGNIFICANT else "no-trend", *series
    )


def _laplace(history: History, cuts: Floats) -> Floats:
    """How far the mean failure time lies from the middle, in standard errors. NaN where that is undefined."""
    with np.errstate(all="ignore"):
        ends = cuts / history.end
        if history.times is not None:
            # A failure that starts or stops the clock could not have fallen anywhere else, so it is left out.
            times = history.times[int(0 in history.times[:1]) :]
            reached = np.searchsorted(times, cuts, side="right")
            failures = reached - (np.append(np.nan, times)[reached] == cuts)
            total = np.append(0.0, np.cumsum(times / history.end))[failures]
            variance = ends**2 / 12
        else:
            edges, counts = step_edges(history), step_counts(history)
            reached = np.searchsorted(edges, cuts)
            lengths, middles = np.diff(edges) / history.end, (edges[:-1] + edges[1:]) / 2 / history.end
            failures, total, cubes = (
                np.append(0.0, np.cumsum(values))[reached] for values in (counts, counts * middles, lengths**3)
            )
            variance = np.where(reached > 1, (ends**2 - cubes / ends) / 12, np.nan)
        statistic = (total - failures * ends / 2) / np.sqrt(failures * variance)
    return np.where(failures >= _LEAST_FAILURES, statistic, np.nan)
