"""A release's escapes as documents: the forecast, what earlier releases had, and the chart that overlays them."""

from datetime import UTC, datetime, time, timedelta

import numpy as np

from srgm.forecasting import ReleaseForecast, ReleaseRecord
from srgm.history import Floats
from srgm.release.documents import (
    INTERVAL,
    Band,
    EarlierRelease,
    Escapes,
    Estimate,
    Point,
    ReleaseCurve,
    ReleaseOverlay,
    ShipDayForecast,
    figure,
)
from srgm.severity import Severity

_EARLIER_SHOWN = 6
_DAYS_BEFORE = 90.0
_POINTS = 46


def escapes_of(release: ReleaseForecast, days: float, severity: Severity) -> Escapes:
    """The forecast for the first `days` after shipping, beside what earlier releases had. It has no track record."""
    last = release.last_escapes(days, severity).values()
    since_shipping = on_ship_day = None
    if release.age > 0:
        then, passed = release.as_of(release.ship_date), min(release.age, days)
        on_ship_day = Estimate.of(then.escapes(days, severity))
        expected = Estimate.of(then.escapes(passed, severity))
        since_shipping = _beside_outcome(release.record, passed, expected, severity)
    return Escapes.of(
        release.escapes(days, severity),
        days=days,
        release=release.release,
        ships_at=release.ship_date,
        shipped=release.age > 0,
        counts="release" if release.names_releases else "product",
        so_far=release.record.found(0, days, severity),
        total=Estimate.of(release.total_escapes(days, severity)),
        earlier=[_earlier(each, days, severity, release.names_releases) for each in release.earlier[-_EARLIER_SHOWN:]],
        usual=figure(sum(last) / len(last)) if last else None,
        since_shipping=since_shipping,
        on_ship_day=on_ship_day,
    )


def track_record(release: ReleaseForecast, days: float, severity: Severity) -> list[ShipDayForecast]:
    """The forecast replayed on the ship days of earlier releases."""
    records = {each.name: each for each in release.earlier}
    return [
        _beside_outcome(records[case.release], days, Estimate.between(case.low, case.median, case.high), severity)
        for case in release.replay(days, severity)
    ]


def overlay_of(release: ReleaseForecast, days: float, severity: Severity) -> ReleaseOverlay:
    """This release and the earlier ones, aligned on their ship dates."""
    first = min(-_DAYS_BEFORE, release.age - _DAYS_BEFORE / 3)
    grid = np.unique(np.r_[np.linspace(first, 0, _POINTS), np.linspace(0, days, _POINTS), min(release.age, days)])
    after = grid[grid >= 0]
    still_before = release.new_defects(-release.age, severity).median if release.age < 0 else 0
    return ReleaseOverlay(
        current=_curve(release.record, grid, severity, still_before),
        earlier=[_curve(each, grid, severity) for each in release.earlier[-_EARLIER_SHOWN:]],
        forecast=[band for band in _fan(release, after, severity) if band.time >= release.age],
        ship_day_forecast=_fan(release.as_of(release.ship_date), after, severity) if release.age > 0 else [],
    )


def _earlier(record: ReleaseRecord, days: float, severity: Severity, is_named: bool) -> EarlierRelease:
    return EarlierRelease(
        release=record.name,
        shipped_at=record.ship_date,
        escapes=record.found(0, days, severity),
        complete=record.age >= days,
        before_shipping=record.found(-np.inf if is_named else -days, 0, severity),
    )


def _beside_outcome(record: ReleaseRecord, days: float, forecast: Estimate, severity: Severity) -> ShipDayForecast:
    observed = record.found(0, days, severity)
    is_above = forecast.high is not None and observed > forecast.high
    return ShipDayForecast(
        release=record.name,
        shipped_at=record.ship_date,
        days=days,
        forecast=forecast,
        observed=observed,
        outcome="above" if is_above else "below" if observed < (forecast.low or 0) else "inside",
    )


def _curve(record: ReleaseRecord, grid: Floats, severity: Severity, still_before: float = 0) -> ReleaseCurve:
    at_shipping = record.found(grid[0], 0, severity) + still_before
    points = [
        Point(time=day, date=_date(record, day), value=figure(count - at_shipping))
        for day, count in zip(grid, record.curve(grid, severity), strict=True)
        if day <= record.age
    ]
    return ReleaseCurve(release=record.name, ships_at=record.ship_date, found=points)


def _fan(release: ReleaseForecast, days: Floats, severity: Severity) -> list[Band]:
    quantiles = np.quantile(release.paths(days, severity), INTERVAL, axis=0, method="inverted_cdf")
    return [
        Band(time=day, date=_date(release.record, day), low=figure(low), median=figure(median), high=figure(high))
        for day, low, median, high in zip(days, *quantiles, strict=True)
    ]


def _date(record: ReleaseRecord, day: float) -> datetime:
    return datetime.combine(record.ship_date, time(), UTC) + timedelta(seconds=round((day + 1) * 86_400))
