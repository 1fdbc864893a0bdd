"""The charts that check the growth models."""

from datetime import datetime, timedelta

from srgm.models import Comparison
from srgm.release import wording
from srgm.report.axes import ChartAxis, clock_axis, date_axis, day_number, number_axis, share_axis
from srgm.report.chart import Chart, Layer, horizontal, steps
from srgm.report.marks import RIVAL_STYLES

_RANKED_STYLES = RIVAL_STYLES[:3]
_SIGNIFICANT = 1.96
_TRENDS = {
    "growth": "failures are slowing down",
    "decay": "failures are speeding up",
    "no-trend": "no trend has been shown",
    "too-few-data": "there are too few failures to tell",
}


def model_charts(comparison: Comparison, start: datetime | None) -> list[Chart]:
    """The best fits, the trend and the u-plot, where the data give them. `start` is the date of time 0."""
    clock = _clock(comparison, start)
    return [chart for chart in (_fits(comparison, clock), _trend(comparison, clock), _u_plot(comparison)) if chart]


def _clock(comparison: Comparison, start: datetime | None) -> ChartAxis:
    if start is None or comparison.clock != "calendar":
        return clock_axis(0, comparison.end, comparison.unit)
    dates, origin = date_axis(start, start + timedelta(days=comparison.end)), day_number(start)
    return ChartAxis(
        dates.low - origin, dates.high - origin, {day - origin: text for day, text in dates.labels.items()}
    )


def _fits(comparison: Comparison, x: ChartAxis) -> Chart | None:
    observed = comparison.observed
    curves = [(model.model, model.expected) for model in comparison.models if model.expected]
    if not curves:
        return None
    layers = [
        Layer("dots", "counted", list(zip(observed.times, observed.failures, strict=True)), "Found"),
        *(
            Layer("line", style, list(zip(observed.times, expected, strict=True)), name)
            for style, (name, expected) in zip(_RANKED_STYLES, curves, strict=False)
        ),
    ]
    y = number_axis(0, comparison.failures, whole=True)
    caption = "The best fit describes the past. The forecast does not rest on it alone."
    return Chart("fits", "The best-fitting models", "Cumulative defects", x, y, layers, caption)


def _trend(comparison: Comparison, x: ChartAxis) -> Chart | None:
    trend = comparison.trend
    if not trend.values or trend.laplace is None:
        return None
    points = list(zip(trend.times, trend.values, strict=True))
    layers = [
        Layer("line", "seen", points, "Up to that time"),
        *(horizontal(level, x, "5% significance", "marker") for level in (-_SIGNIFICANT, _SIGNIFICANT)),
    ]
    return Chart(
        "trend",
        "Trend",
        "Laplace statistic; below the lower line means growth",
        x,
        number_axis(min(-3, *trend.values), max(3, *trend.values)),
        layers,
        f"It is now {trend.laplace:.1f}: over the whole history, {_TRENDS[trend.verdict]}.",
        [(time, f"{wording.amount(wording.exact(time), comparison.unit)}: {value:.1f}") for time, value in points],
    )


def _u_plot(comparison: Comparison) -> Chart | None:
    plots = [(model.model, model.prequential.u_plot) for model in comparison.models if model.prequential]
    if not plots:
        return None
    layers = [
        *(
            Layer("line", style, steps([(0, 0), *zip(plot.x, plot.y, strict=True), (1, 1)]), name)
            for style, (name, plot) in zip(_RANKED_STYLES, plots, strict=False)
        ),
        Layer("line", "marker", [(0, 0), (1, 1)], "No bias"),
    ]
    x = share_axis(title="Predicted chance of a failure by the time it came")
    caption = "Above the diagonal, failures came sooner than the model predicted: it was too hopeful."
    return Chart("u-plot", "U-plot", "Share of one-step predictions", x, share_axis(), layers, caption)
