"""The charts of a history and its forecast."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from srgm.release import wording
from srgm.release.documents import Band, ForecastSummary, PastForecast, Point, Series
from srgm.report.axes import ChartAxis, clock_axis, date_axis, day_number, decade_axis, number_axis, share_axis
from srgm.report.chart import Chart, Coordinates, Layer, horizontal, steps, vertical
from srgm.report.marks import RIVAL_STYLES

Timed = Point | Band | PastForecast

# A fan that opens further than this over what matters would squeeze that into a sliver.
_FAN_HEADROOM = 1.8
# A target this far below the peak lies on the axis of a linear chart.
_LOG_FROM_RATIO = 12


class _Timeline:
    """Places points by date where all have one, and else by the history's clock."""

    def __init__(self, unit: str, *groups: Sequence[Timed]) -> None:
        points = [point for group in groups for point in group]
        dates = [point.date for point in points if point.date]
        times = [point.time for point in points]
        self._unit, self._dated = unit, len(dates) == len(points)
        self.axis = date_axis(min(dates), max(dates)) if self._dated else clock_axis(min(times), max(times), unit)

    def place(self, point: Timed) -> float:
        return day_number(point.date) if self._dated and point.date else point.time

    def name(self, point: Timed) -> str:
        return wording.day(point.date) if point.date else wording.amount(wording.exact(point.time), self._unit)

    def trace(self, points: Sequence[Timed], field: str = "value") -> Coordinates:
        return [(self.place(point), getattr(point, field)) for point in points]

    def fan(self, bands: Sequence[Band], y: ChartAxis) -> list[Layer]:
        if not bands:
            return []
        return [
            Layer("line", "forecast", self.trace(bands, "median"), "Forecast"),
            Layer("area", "range", [*self.trace(bands, "high"), *self.trace(bands[::-1], "low")], "90% range"),
            vertical(self.place(bands[0]), y, "End of data"),
        ]

    def readings(self, points: Sequence[Point], bands: Sequence[Band], digits: int) -> list[tuple[float, str]]:
        def figures(band: Band) -> str:
            return f"about {wording.number(band.median, digits)} ({wording.span(band.low, band.high, digits)})"

        return [
            *((self.place(point), f"{self.name(point)}: {wording.number(point.value, digits)}") for point in points),
            *((self.place(band), f"{self.name(band)}: {figures(band)}") for band in bands[1:]),
        ]


def forecast_charts(series: Series, forecast: ForecastSummary) -> list[Chart]:
    """Those of the four main charts that the data can give."""
    if not (forecast.observed.defects and forecast.end):
        return []
    charts = [found_chart(series)]
    if series.intensity:
        charts.append(_intensity(series))
    if series.backlog:
        words = ("backlog", "Open backlog", "Defects found and not yet fixed", "Open")
        charts.append(_counts(series, words, series.backlog, series.backlog_forecast))
    if series.ready_by:
        charts.append(_ready_by(series))
    return charts


def charts_for(reader: Literal["manager", "engineer"], series: Series, forecast: ForecastSummary) -> list[Chart]:
    """One reader's share of the main charts. Beside escapes, those that ignore the ship date are the engineer's."""
    engineers = ("found", "intensity") if forecast.escapes else ()
    return [chart for chart in forecast_charts(series, forecast) if (chart.name in engineers) == (reader == "engineer")]


def found_chart(series: Series, fitted: tuple[str, Sequence[Point]] | None = None) -> Chart:
    """Cumulative defects, with their forecast if there is one, and with a model's name and curve if given."""
    words = ("found", "Defects found", "Cumulative defects", "Found")
    chart = _counts(series, words, series.found, series.found_forecast)
    if fitted is None:
        return chart
    curve = _Timeline(series.unit, series.found).trace(fitted[1])
    return replace(chart, layers=[*chart.layers, Layer("line", "fitted", curve, fitted[0])])


def named_models_chart(series: Series, forecast: ForecastSummary) -> Chart | None:
    """The curves of the named models over the data."""
    curves = [(model.title, model.curve) for model in forecast.named_models if model.curve]
    if not (curves and forecast.observed.defects and forecast.end):
        return None
    timeline = _Timeline(series.unit, series.found, *(curve for _, curve in curves))
    y = number_axis(0, ceiling([series.found[-1].value], [curve[-1].value for _, curve in curves]), whole=True)
    layers = [
        Layer("line", "counted", steps(timeline.trace(series.found)), "Found"),
        *(
            Layer("line", style, timeline.trace(curve), title)
            for style, (title, curve) in zip(RIVAL_STYLES, curves, strict=False)
        ),
        vertical(timeline.place(series.found[-1]), y, "End of data"),
    ]
    return Chart("named-models", "The named models over the data", "Cumulative defects", timeline.axis, y, layers)


def backtest_chart(series: Series) -> Chart | None:
    """Forecasts made from earlier parts of the history, beside what then happened."""
    cases = series.backtest
    if not cases:
        return None
    timeline = _Timeline(series.unit, cases, series.found[-1:], series.found[:1])
    highs = [case.high or 0 for case in cases]
    y = number_axis(0, ceiling([max(case.observed, case.median or 0) for case in cases], highs), whole=True)
    ranges = [
        [(timeline.place(c), c.low or 0), (timeline.place(c), y.high if c.high is None else c.high)] for c in cases
    ]
    medians = [(timeline.place(case), case.median) for case in cases if case.median is not None]
    horizon = wording.amount(wording.exact(cases[0].horizon), series.unit)
    return Chart(
        "backtest",
        "Past forecasts against what happened",
        f"New defects in the following {horizon}",
        timeline.axis,
        y,
        [
            *(Layer("line", "whisker", ends, "90% range") for ends in ranges),
            Layer("dots", "hollow", medians, "Forecast"),
            Layer("dots", "seen", timeline.trace(cases, "observed"), "What happened"),
        ],
        readings=[(timeline.place(case), f"{timeline.name(case)}: {case.observed:,} came") for case in cases],
    )


def _counts(series: Series, words: tuple[str, str, str, str], past: list[Point], ahead: list[Band]) -> Chart:
    name, title, measure, label = words
    timeline = _Timeline(series.unit, past, ahead)
    central = [*(point.value for point in past), *(band.median for band in ahead)]
    y = number_axis(0, ceiling(central, [band.high for band in ahead]), whole=True)
    layers = [Layer("line", "seen", steps(timeline.trace(past)), label), *timeline.fan(ahead, y)]
    return Chart(name, title, measure, timeline.axis, y, layers, readings=timeline.readings(past, ahead, digits=9))


def _intensity(series: Series) -> Chart:
    counted, fitted, ahead = series.intensity, series.intensity_fitted, series.intensity_forecast
    target = series.intensity_target
    timeline = _Timeline(series.unit, series.found, ahead)
    central = [*(point.value for point in counted), *(band.median for band in ahead), target or 0]
    measure, caption = f"Failures per {wording.singular(series.unit)}", ""
    if target and max(central) > _LOG_FROM_RATIO * target:
        present = ahead[0].median if ahead else target
        y = decade_axis(max(min(present, target / 2), target / 50), max(central))
        measure += ", on a logarithmic scale"
        caption = "" if all(point.value for point in counted) else "Stretches without a failure have no dot."
        counted = [point for point in counted if point.value]
    else:
        y = number_axis(0, ceiling(central, [band.high for band in ahead]))
    layers = [
        Layer("dots", "seen", timeline.trace(counted), "Counted"),
        Layer("line", "fitted", timeline.trace(fitted), "Fitted"),
        *timeline.fan(ahead, y),
        horizontal(target, timeline.axis, f"Target: {wording.number(target or 0, 3)}"),
    ]
    readings = timeline.readings(fitted or counted, ahead, digits=2)
    return Chart("intensity", "Failure intensity", measure, timeline.axis, y, layers, caption, readings)


def _ready_by(series: Series) -> Chart:
    points = series.ready_by
    # The curve can creep on for years. Twice the wait to most of its height shows what matters.
    now, nearly_there = points[0].time, next(at.time for at in points if at.value >= 0.85 * points[-1].value)
    if nearly_there > now:
        points = [at for at in points if at.time - now <= 2 * (nearly_there - now)]
    timeline = _Timeline(series.unit, points)
    curve = timeline.trace(points)
    layers = [
        Layer("area", "range", [(curve[0][0], 0), *curve, (curve[-1][0], 0)]),
        Layer("line", "fitted", curve, "If testing and fixing go on as now"),
    ]
    readings = [(timeline.place(at), f"{timeline.name(at)}: {wording.chance(at.value)}") for at in points]
    return Chart(
        "ready-by",
        "When will it be ready?",
        "The chance of a go by each point",
        timeline.axis,
        share_axis(),
        layers,
        readings=readings,
    )


def ceiling(central: Sequence[float], highs: Sequence[float]) -> float:
    """The top of an axis that shows all central values, and as much of their ranges as leaves them legible."""
    peak = max(central)
    return max(peak, min(max(highs, default=0), _FAN_HEADROOM * peak or 1))
