"""The history and its forecast, thinned for charts."""

from datetime import datetime

import numpy as np

from srgm.forecasting import Forecast
from srgm.history import Floats, History
from srgm.release.documents import INTERVAL, Band, ForecastSummary, Point, Series, figure
from srgm.release.escapes import overlay_of
from srgm.release.evidence import Evidence
from srgm.release.gate_input import FUTURES_FOLLOWED
from srgm.release.ready import ReadyOutlook, TestingSchedule
from srgm.release.recent import cumulative

_PAST_POINTS = 200
_SMOOTH_POINTS = 41
_MOST_STRETCHES = 24


def series_of(
    evidence: Evidence, forecast: Forecast, summary: ForecastSummary, prospect: ReadyOutlook, target: float | None
) -> Series:
    """Everything to chart. `target` is the highest intensity that the policy allows."""
    history = evidence.history
    times, found = cumulative(history)
    tracked = history.fix_times is not None and evidence.open_defects is None
    charts: dict[str, object] = {}
    if forecast.status == "ok":
        past = np.linspace(0, history.end, _SMOOTH_POINTS)
        paths = forecast.paths(
            np.linspace(0, max(summary.horizon, history.end / 2), _SMOOTH_POINTS), draws=FUTURES_FOLLOWED
        )
        ahead = history.end + paths.times
        charts = {
            "found_forecast": _bands(history, ahead, history.failures + paths.new),
            "intensity_fitted": _points(history, past, forecast.past_intensity(past)),
            "intensity_forecast": _bands(history, ahead, paths.intensity),
            "backlog_forecast": _bands(history, ahead, paths.open) if tracked and paths.open is not None else [],
            "ready_by": _ready_by(evidence, prospect),
        }
    if summary.escapes and (release := evidence.release_forecast):
        charts["releases"] = overlay_of(release, summary.escapes.days, evidence.min_severity or "low")
    return Series(
        unit=history.unit,
        found=_points(history, *_thinned(times, found)),
        intensity=_counted_intensity(history, times, found),
        intensity_target=target,
        backlog=_backlog(history) if tracked else [],
        **charts,
    )


def _thinned(times: Floats, values: Floats) -> tuple[Floats, Floats]:
    if len(times) <= _PAST_POINTS:
        return times, values
    kept = np.unique(np.searchsorted(times, np.linspace(0, times[-1], _PAST_POINTS), side="right") - 1)
    return times[kept], values[kept]


def _counted_intensity(history: History, times: Floats, found: Floats) -> list[Point]:
    if not history.end:
        return []
    stretches = int(np.clip(2 * np.sqrt(history.failures), 1, _MOST_STRETCHES))
    edges = np.linspace(0, history.end, stretches + 1)
    latest = np.searchsorted(times, edges, side="right") - 1
    if history.times is None:
        latest = np.unique(latest)
        edges = times[latest]
    counts = np.diff(found[latest[1:]], prepend=0.0)
    return _points(history, (edges[1:] + edges[:-1]) / 2, counts / np.diff(edges))


def _backlog(history: History) -> list[Point]:
    assert history.times is not None and history.fix_times is not None
    fixes = np.sort(history.fix_times[np.isfinite(history.fix_times)])
    times = np.unique(np.r_[0.0, history.times, fixes, history.end])
    still_open = np.searchsorted(history.times, times, side="right") - np.searchsorted(fixes, times, side="right")
    return _points(history, *_thinned(times, still_open.astype(float)))


def _ready_by(evidence: Evidence, prospect: ReadyOutlook) -> list[Point]:
    if prospect.chances is None or prospect.ready.status == "ready":
        return []
    schedule = TestingSchedule(evidence)
    # Past the point where a go is all but certain, the curve would only squeeze the part that matters.
    shown = int(np.searchsorted(prospect.chances, 0.98)) + 2
    return [
        Point(time=evidence.history.end + wait, date=schedule.moment(wait).date, value=figure(chance))
        for wait, chance in zip(schedule.waits[:shown], prospect.chances[:shown], strict=True)
    ]


def _date(history: History, time: float) -> datetime | None:
    date = history.date_of(time)
    return date and date.replace(microsecond=0)


def _points(history: History, times: Floats, values: Floats) -> list[Point]:
    return [
        Point(time=time, date=_date(history, time), value=figure(value))
        for time, value in zip(times, values, strict=True)
    ]


def _bands(history: History, times: Floats, draws: Floats) -> list[Band]:
    return [
        Band(time=time, date=_date(history, time), low=figure(low), median=figure(median), high=figure(high))
        for time, low, median, high in zip(
            times, *np.quantile(draws, INTERVAL, axis=0, method="inverted_cdf"), strict=True
        )
    ]
