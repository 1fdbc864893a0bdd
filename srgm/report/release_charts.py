"""The charts that hold a release against the product's earlier ones."""

from collections.abc import Sequence

from srgm.release import wording
from srgm.release.documents import Band, Escapes, Point, ReleaseOverlay, ShipDayForecast
from srgm.report.axes import ChartAxis, category_axis, number_axis, shipping_axis, shortened
from srgm.report.chart import Chart, Coordinates, Layer, horizontal, vertical
from srgm.report.forecast_charts import ceiling
from srgm.report.presenter import release_record

_MOST_EARLIER = 4
# What came before shipping often dwarfs the escapes, which are what the chart is for.
_DEPTH_BELOW_ZERO = 0.5


def release_charts(overlay: ReleaseOverlay | None, escapes: Escapes | None) -> list[Chart]:
    """The overlay and the track record, where there are such data."""
    limit = escapes.limit if escapes else None
    charts = [overlay and overlay_chart(overlay, limit), escapes and track_record_chart(escapes.track_record)]
    return [chart for chart in charts if chart]


def overlay_chart(overlay: ReleaseOverlay, limit: float | None = None) -> Chart | None:
    """The releases' cumulative defects, aligned on their ship dates, with the forecast's fan."""
    current, earlier, fan = overlay.current, overlay.earlier[-_MOST_EARLIER:], overlay.forecast
    points = [point for curve in (current, *earlier) for point in curve.found]
    times = [point.time for point in points] + [band.time for band in fan]
    if not times:
        return None
    now = current.found[-1].time if current.found else 0
    x = shipping_axis(max(min(times), min(-max(times) / 2, 1.3 * now)), max(times))
    central = [1, limit or 0, *(point.value for point in points), *(band.median for band in fan)]
    top = ceiling(central, [band.high for band in fan or overlay.ship_day_forecast])
    lowest = min([0, *(point.value for point in points if point.time >= x.low)])
    standing = current.found[-1].value if current.found else 0
    bottom = max(lowest, min(-_DEPTH_BELOW_ZERO * top, 1.2 * standing))
    counts = number_axis(bottom, top, whole=True)
    y = ChartAxis(bottom, counts.high, {count: text for count, text in counts.labels.items() if count >= bottom})
    name = shortened(current.release)
    # Until it ships, the forecast begins with the stretch from the end of the data to the ship day.
    bridge = _trace(current.found[-1:]) if now < 0 else []
    spread = fan if len(fan) > 1 else overlay.ship_day_forecast
    layers = [
        Layer("area", "range", [*_trace(spread, "high"), *_trace(spread[::-1], "low")], "90% range"),
        vertical(0, y, None),
        *(
            Layer("line", "earlier", _trace(curve.found), "Earlier releases", shortened(curve.release))
            for curve in earlier
        ),
        Layer("line", "third", _trace(overlay.ship_day_forecast, "median"), "Forecast on the ship day"),
        Layer("line", "forecast", [*bridge, *_trace(fan, "median")] if fan else [], "Forecast", name),
        Layer("line", "current", _trace(current.found), f"{current.release} so far", None if fan else name),
        horizontal(limit, ChartAxis(0, x.high, {}), f"Limit: {wording.exact(limit or 0)}"),
    ]
    readings = [
        *((at.time, f"Day {at.time:,.0f}: {at.value:,.0f}") for at in current.found if at.time >= 0),
        *((at.time, f"Day {at.time:,.0f}: about {at.median:,.0f} ({wording.span(at.low, at.high)})") for at in fan),
    ]
    title = "This release beside earlier ones" if earlier else "This release around its ship date"
    caption = "Below 0 is what was still to be found before shipping." if y.share(0) > 0.1 else ""
    return Chart("releases", title, "Defects since the ship day", x, y, layers, caption, readings)


def track_record_chart(record: Sequence[ShipDayForecast]) -> Chart | None:
    """What was forecast on the ship days of earlier releases, beside what each really had."""
    if not record:
        return None
    cases = list(enumerate(record))
    central = [max(case.observed, case.forecast.median or 0) for case in record]
    y = number_axis(0, max(*central, *(case.forecast.high or 0 for case in record)), whole=True)
    layers = [
        *(
            Layer("line", "whisker", [(at, case.forecast.low or 0), (at, case.forecast.high or 0)], "90% range")
            for at, case in cases
        ),
        Layer("dots", "hollow", [(at, case.forecast.median or 0) for at, case in cases], "Forecast on the ship day"),
        Layer("dots", "seen", [(at, case.observed) for at, case in cases], "What it really had"),
    ]
    readings = [
        (at, f"{case.release}: {case.observed:,} came; forecast {wording.brief(case.forecast)}") for at, case in cases
    ]
    measure = f"Escapes in the first {wording.amount(wording.exact(record[0].days), 'days')}"
    x = category_axis([case.release for case in record], "Release")
    return Chart("track-record", "Track record", measure, x, y, layers, release_record(record), readings)


def _trace(points: Sequence[Point | Band], field: str = "value") -> Coordinates:
    return [(point.time, getattr(point, field)) for point in points]
