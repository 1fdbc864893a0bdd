"""The chart of how a scope's verdict and forecast moved over time."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby

from srgm.release import wording
from srgm.release.documents import Estimate, Verdict
from srgm.report.axes import ChartAxis, date_axis, day_number, number_axis
from srgm.report.chart import Chart, Coordinates, Layer
from srgm.report.forecast_charts import ceiling
from srgm.report.presenter import VERDICTS, minute

# The room for the verdict's strip under the forecast, and the least width of a verdict that lasted only a moment.
_STRIP_HEIGHT, _LEAST_WIDTH = 0.14, 0.006


@dataclass(frozen=True)
class VerdictPoint:
    """What stood from one moment until the next point."""

    at: datetime
    verdict: Verdict
    forecast: Estimate | None = None
    limit: float | None = None


def history_chart(points: Sequence[VerdictPoint], measure: str, until: datetime | None = None) -> Chart | None:
    """The forecast with its range, over a strip of verdicts. Points come oldest first."""
    if not points:
        return None
    x = date_axis(points[0].at, max(until or points[-1].at, points[-1].at))
    starts = [day_number(point.at) for point in points]
    least = _LEAST_WIDTH * (x.high - x.low)
    spans = [(point, start, end) for point, start, end in zip(points, starts, [*starts[1:], x.high], strict=True)]
    estimates = [point.forecast for point in points if point.forecast]
    central = [0, *(each.median or 0 for each in estimates), *(point.limit or 0 for point in points)]
    counts = number_axis(0, ceiling(central, [each.high or 0 for each in estimates]), whole=True)
    y = ChartAxis(-_STRIP_HEIGHT * counts.high, counts.high, counts.labels)

    layers = []
    for is_known, group in groupby(spans, lambda span: span[0].forecast is not None):
        if is_known:
            stretch = [(point.forecast, min(start, end - least), end) for point, start, end in group]
            low, median, high = (_held(stretch, field, y.high) for field in ("low", "median", "high"))
            layers += [
                Layer("line", "fitted", median, "Forecast"),
                Layer("area", "range", [*high, *low[::-1]], "90% range"),
            ]
    for limit, group in groupby(spans, lambda span: span[0].limit):
        if limit is not None:
            same = list(group)
            layers.append(Layer("line", "limit", [(same[0][1], limit), (same[-1][2], limit)], "Limit"))
    for verdict, group in groupby(spans, lambda span: span[0].verdict):
        same, level = list(group), 0.6 * y.low
        ends = [(min(same[0][1], same[-1][2] - least), level), (same[-1][2], level)]
        layers.append(Layer("line", verdict, ends, VERDICTS[verdict]))
    readings = [(start, _reading(point)) for point, start, _ in spans]
    return Chart("history", "The verdict and the forecast over time", measure, x, y, layers, readings=readings)


def _held(stretch: Sequence[tuple[Estimate | None, float, float]], field: str, top: float) -> Coordinates:
    """One figure of each estimate, held from its start to its end. A figure without a bound runs along the top."""
    values = [(getattr(estimate, field), start, end) for estimate, start, end in stretch]
    return [(place, top if value is None else value) for value, *ends in values for place in ends]


def _reading(point: VerdictPoint) -> str:
    forecast = f", {wording.about(point.forecast)}" if point.forecast else ""
    return f"{minute(point.at)}: {VERDICTS[point.verdict]}{forecast}"
