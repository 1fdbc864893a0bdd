"""The charts that each kind of result has."""

from collections.abc import Iterable
from dataclasses import replace
from functools import singledispatch

import numpy as np

from srgm.errors import InputError
from srgm.forecasting import Forecast, ReleaseForecast
from srgm.history import History
from srgm.models import Comparison, Fit
from srgm.release import Assessment
from srgm.release.acceptance import Demonstration
from srgm.release.documents import INTERVAL, Band, Point, Series
from srgm.release.escapes import overlay_of, track_record
from srgm.release.passfail import Growth
from srgm.release.recent import cumulative
from srgm.report.chart import MEDIA_TYPES, Chart
from srgm.report.findings import Findings
from srgm.report.forecast_charts import backtest_chart, forecast_charts, found_chart, named_models_chart
from srgm.report.model_charts import model_charts
from srgm.report.presenter import scope_words
from srgm.report.release_charts import overlay_chart, release_charts, track_record_chart
from srgm.report.section_charts import demonstration_chart, growth_chart, steady_charts
from srgm.system import Steady, SystemReliability

_MOST_POINTS = 400
_SMOOTH_POINTS = 41
_ESCAPE_DAYS = 90


def charts_of(result: object) -> dict[str, Chart]:
    """The charts of a history, fit, comparison, forecast, assessment or test, by name."""
    charts = {chart.name: chart for chart in _charts(result) if chart}
    if not (isinstance(result, Findings) and result.scope):
        return charts
    # A file leaves the page that named its scope.
    scope = scope_words(result.scope)
    return {name: replace(chart, caption=f"{scope}. {chart.caption}".strip()) for name, chart in charts.items()}


def chart_file(charts: Iterable[Chart | None], name: str, image_format: str) -> tuple[bytes, str]:
    """The content and media type of the named chart's file."""
    known = {chart.name: chart for chart in charts if chart}
    if name not in known:
        raise InputError(f"There is no such chart. These data give: {', '.join(known) or 'none'}.", field="name")
    return known[name].image(image_format), MEDIA_TYPES[image_format]


@singledispatch
def _charts(result: object) -> Iterable[Chart | None]:
    message = f"A {type(result).__name__} has no charts. Give a history, fit, comparison, forecast or assessment."
    raise InputError(message, field="result")


@_charts.register
def _of_assessment(result: Assessment) -> Iterable[Chart | None]:
    series, forecast = result.series, result.forecast
    yield from release_charts(series.releases, forecast.escapes)
    yield from forecast_charts(series, forecast)
    yield from (backtest_chart(series), named_models_chart(series, forecast))
    if isinstance(result, Findings):
        yield from model_charts(result.comparison, forecast.start) if result.comparison else ()
        for _, analysis in result.sections:
            yield from _charts(analysis) if analysis else ()


@_charts.register
def _of_history(history: History) -> Iterable[Chart]:
    return [found_chart(_series(history))] if history.end else []


@_charts.register
def _of_fit(fit: Fit) -> Iterable[Chart]:
    if fit.optimum is None:
        return []
    history = fit.optimum.likelihood.history
    times = np.linspace(0, history.end, _SMOOTH_POINTS)
    return [found_chart(_series(history), (fit.model, _points(history, times, fit.expected_failures(times))))]


@_charts.register
def _of_forecast(forecast: Forecast) -> Iterable[Chart]:
    history = forecast.history
    if forecast.status != "ok":
        return _of_history(history)
    paths = forecast.paths(np.linspace(0, history.end / 2, _SMOOTH_POINTS))
    bounds = history.failures + np.quantile(paths.new, INTERVAL, axis=0, method="inverted_cdf")
    bands = [
        Band(time=time, date=history.date_of(time), low=low, median=median, high=high)
        for time, low, median, high in zip(history.end + paths.times, *bounds, strict=True)
    ]
    return [found_chart(_series(history).model_copy(update={"found_forecast": bands}))]


@_charts.register
def _of_release(release: ReleaseForecast) -> Iterable[Chart | None]:
    yield overlay_chart(overlay_of(release, _ESCAPE_DAYS, "low"))
    yield track_record_chart(track_record(release, _ESCAPE_DAYS, "low"))


@_charts.register
def _of_comparison(comparison: Comparison) -> Iterable[Chart]:
    return model_charts(comparison, None)


_charts.register(Demonstration, lambda test: [demonstration_chart(test)])
_charts.register(Growth, lambda growth: [growth_chart(growth)])
_charts.register(Steady, steady_charts)
_charts.register(SystemReliability, lambda _system: [])


def _series(history: History) -> Series:
    times, found = cumulative(history)
    kept = np.unique(np.linspace(0, len(times) - 1, _MOST_POINTS).round().astype(int))
    return Series(unit=history.unit, found=_points(history, times[kept], found[kept]), intensity=[], backlog=[])


def _points(history: History, times: Iterable[float], values: Iterable[float]) -> list[Point]:
    return [
        Point(time=time, date=history.date_of(time), value=value) for time, value in zip(times, values, strict=True)
    ]
