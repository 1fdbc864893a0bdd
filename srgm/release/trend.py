"""The test of whether the failure rate is falling."""

import math

import numpy as np
from scipy.special import logsumexp, stdtr, xlogy

from srgm.forecasting import Forecast
from srgm.history import Floats, History
from srgm.release.documents import Direction, RateTrend
from srgm.release.recent import cumulative, found_by

_CLEAR = 0.9
_STRETCHES = 12
_FEWEST_PERIODS = 6
_SLOPES = np.sinh(np.linspace(-5, 5, 401))


def trend_of(forecast: Forecast) -> RateTrend:
    """The lesser of the forecast's belief and a test of the data, since the forecast expects decay from the outset."""
    shown = _confidence_of_fall(*_latest_half(forecast.history)) if forecast.history.failures else 0.5
    falling = min(shown, forecast.probability_falling)
    direction: Direction = "falling" if falling >= _CLEAR else "rising" if shown <= 1 - _CLEAR else "unclear"
    return RateTrend(direction=direction, probability_falling=falling)


def _latest_half(history: History) -> tuple[Floats, Floats]:
    """Edges and counts of the stretch that holds the later half of the failures: an early fall says nothing of now."""
    if history.times is not None:
        start = history.times[(history.failures - 1) // 2]
        edges = np.linspace(start, history.end, _STRETCHES + 1)
        return edges, np.diff(found_by(history, edges))
    ends, found = cumulative(history)
    periods = len(ends) - 1
    first = max(0, min(int(np.searchsorted(found, history.failures / 2)) - 1, periods - _FEWEST_PERIODS))
    # Long runs of short periods are pooled, so that a burst falls within one and shows as scatter.
    corners = np.unique(np.linspace(first, periods, _STRETCHES + 1).round().astype(int))
    return ends[corners], np.diff(found[corners])


def _confidence_of_fall(edges: Floats, counts: Floats) -> float:
    """One minus the p-value of a log-linear fall against a steady rate, allowing for more scatter than Poisson's."""
    freedom = len(counts) - 2
    if freedom < 1 or not counts.any() or not np.all(np.diff(edges) > 0):
        return 0.5
    place = (edges - edges[0]) / (edges[-1] - edges[0])
    log_share = np.log(np.diff(place)) + _SLOPES[:, None] * (place[1:] + place[:-1]) / 2
    fit = (log_share - logsumexp(log_share, axis=1, keepdims=True)) @ counts
    best, steady = int(fit.argmax()), len(_SLOPES) // 2
    scatter = max(1.0, 2 * (xlogy(counts, counts / counts.sum()).sum() - fit[best]) / freedom)
    return float(stdtr(freedom, math.copysign(math.sqrt(2 * (fit[best] - fit[steady]) / scatter), -_SLOPES[best])))
