"""The words for a forecast."""

from collections.abc import Sequence
from typing import NamedTuple

from srgm.release import wording
from srgm.release.documents import (
    BacktestRecord,
    Escapes,
    Estimate,
    FittedParameter,
    ForecastSummary,
    ShipDayForecast,
)
from srgm.report.presenter.common import Figure, length, listed
from srgm.severity import SEVERITIES

TRENDS = {
    "falling": "The failure rate is falling.",
    "rising": "The failure rate is rising.",
    "unclear": "The failure rate shows no clear trend.",
}
FIT_STATUSES = {
    "ok": "Fitted",
    "boundary": "At its limit",
    "too-few-data": "Too few data",
    "failed": "Failed",
    "not-applicable": "Does not apply",
}

_EARLIER_SHOWN = 4


class EscapeBar(NamedTuple):
    """One release's escapes, as a row of a comparison."""

    release: str
    escapes: float
    text: str
    forecast: Estimate | None = None


def lead_sentence(forecast: ForecastSummary) -> str | None:
    """The headline figure as a sentence: the escapes, or else the defects within the software's life."""
    if escapes := forecast.escapes:
        return f"{escapes_title(escapes)}: {wording.about(escapes.total)}. {earlier_releases(escapes)}"
    life = life_figure(forecast)
    return life and f"{life.name}: about {life.value} ({life.detail})."


def escapes_title(escapes: Escapes) -> str:
    """What the escapes count."""
    return f"Escapes in the first {length(escapes.days, 'days')} after shipping"


def escapes_detail(escapes: Escapes) -> str:
    """The ship date, what has come since, and what counts as an escape."""
    day = wording.day(escapes.ships_at)
    if not escapes.shipped:
        state = f"Defects that will be reported against it, if it ships on {day}."
    elif escapes.since_shipping and escapes.since_shipping.days >= escapes.days:
        state = f"Shipped on {day}, so this count is final."
    else:
        state = f"Shipped on {day}; {escapes.so_far:,} so far, and {wording.about(escapes)} to come."
    if escapes.counts == "product":
        return f"{state} No defect names a release, so all of the product’s defects count."
    return state


def escape_bars(escapes: Escapes) -> list[EscapeBar]:
    """This release's forecast, then what the latest earlier releases really had, newest first."""
    earlier = [
        EscapeBar(each.release, each.escapes, f"{each.escapes:,}" + ("" if each.complete else " so far"))
        for each in escapes.earlier[::-1][:_EARLIER_SHOWN]
    ]
    total = escapes.total
    text = _median(total) if total.low == total.high else f"about {_median(total)}"
    return [EscapeBar(escapes.release, total.median or 0, text, total), *earlier]


def earlier_releases(escapes: Escapes) -> str:
    """What earlier releases really had."""
    earlier = [f"{bar.text} ({bar.release})" for bar in escape_bars(escapes)[1:]]
    if not earlier:
        return "There is no earlier release to compare with."
    return f"{'Earlier releases' if len(earlier) > 1 else 'The release before'} had {listed(earlier)}."


def since_shipping(escapes: Escapes) -> str:
    """The ship day's forecast against what has come; empty before shipping."""
    if (case := escapes.since_shipping) is None:
        return ""
    standing = {"above": "Above", "inside": "Within", "below": "Below"}[case.outcome]
    days = length(round(case.days) or 1, "days")
    return (
        f"{standing} the ship day’s forecast: {case.observed:,} came in {days}, against {wording.about(case.forecast)}."
    )


def release_record(record: Sequence[ShipDayForecast]) -> str:
    """How the forecast did on the ship days of earlier releases."""
    outcomes: list[str] = [case.outcome for case in record]
    releases = wording.amount(str(len(record)), "earlier releases")
    tally = _tally(*map(outcomes.count, ("inside", "above", "below")))
    return f"Replayed on the ship day of {releases}, {tally}"


def backtest_record(record: BacktestRecord | None) -> str:
    """How the forecast did on earlier parts of this history."""
    if not (record and record.cases):
        return "This history is too short to check earlier forecasts against it."
    forecasts = wording.amount(str(len(record.cases)), "forecasts")
    return f"Of {forecasts} made earlier in this history, {_tally(record.inside, record.above, record.below)}"


def backtest_figure(record: BacktestRecord) -> Figure:
    """The same in brief."""
    misses = [f"{count} too {way}" for count, way in ((record.above, "hopeful"), (record.below, "gloomy")) if count]
    return Figure("Track record", f"{record.inside} of {len(record.cases)} held", ", ".join(misses))


def _tally(inside: int, above: int, below: int) -> str:
    misses = [f"{count} proved too {way}" for count, way in ((above, "hopeful"), (below, "gloomy")) if count]
    return f"{listed([f'{inside} held within the 90% range', *misses])}."


def trend(forecast: ForecastSummary) -> str:
    """Where the failure rate is heading, or why that cannot be said."""
    return TRENDS[forecast.trend.direction] if forecast.trend else forecast.reason or ""


def model_note(forecast: ForecastSummary) -> str:
    """That one model was asked for in place of the combined forecast; empty if none was."""
    if forecast.model is None:
        return ""
    figures = "The engineer’s figures are" if forecast.escapes else "This forecast is"
    return f"{figures} from the {forecast.model} model alone."


def found_so_far(forecast: ForecastSummary) -> str:
    """How many defects were found, and when."""
    if forecast.start and forecast.end_date:
        period = f"from {wording.day(forecast.start)} to {wording.day(forecast.end_date)}"
    else:
        period = f"in {length(forecast.end, forecast.unit)}" + (" of testing" if forecast.clock == "test" else "")
    return f"{wording.amount(f'{forecast.observed.defects:,}', 'defects')} found {period}."


def life_figure(forecast: ForecastSummary) -> Figure | None:
    """The defects still to be found within the software's life, with that life named."""
    life = forecast.residual_defects and forecast.residual_defects.within_life
    if not life:
        return None
    # A life that starts at shipping also holds the defects that are found before then.
    reach = "by the end of" if life.counted_from == "shipping" else "in"
    return _estimates((f"Still to be found {reach} {life.period}", life))[0]


def headline_figures(forecast: ForecastSummary) -> list[Figure]:
    """The defects within the life, what has been counted, and the near future."""
    observed, graded, unit = forecast.observed, forecast.observed.open_by_severity or {}, forecast.unit
    grades = ", ".join(f"{graded[severity]:,} {severity}" for severity in SEVERITIES[::-1] if graded.get(severity))
    since = f"since {wording.day(forecast.start)}" if forecast.start else f"in {length(forecast.end, unit)}"
    return [
        *filter(None, [life_figure(forecast)]),
        *([] if forecast.escapes else _estimates(_new_defects(forecast))),
        Figure("Found so far", f"{observed.defects:,}", since if observed.defects else ""),
        Figure("Open now", "Unknown", "fixes are not recorded")
        if observed.open is None
        else Figure("Open now", f"{observed.open:,}", grades or "none is waiting for a fix"),
    ]


def horizon_figures(forecast: ForecastSummary) -> list[Figure]:
    """The figures that depend on the horizon and the mission asked about."""
    return [*_estimates(_new_defects(forecast), _open_at_horizon(forecast)), *mission_figures(forecast)]


def mission_figures(forecast: ForecastSummary) -> list[Figure]:
    """The chance of no failure in a mission, if one was asked about."""
    if not (forecast.mission and (mission := forecast.mission_reliability)):
        return []
    low, median, high = (wording.reliability(each or 0) for each in (mission.low, mission.median, mission.high))
    return [Figure(f"Chance of no failure in {length(forecast.mission, forecast.unit)}", median, f"{low} to {high}")]


def engineer_figures(forecast: ForecastSummary) -> list[Figure]:
    """The residual defects with no limit on the time, the backlog, and the present rate."""
    return _estimates(
        ("Not yet found, with no time limit", forecast.residual_defects if forecast.status != "too-few-data" else None),
        *([_new_defects(forecast)] if forecast.escapes else []),
        _open_at_horizon(forecast),
        (f"Failures per {wording.singular(forecast.unit)}, now", forecast.failure_intensity),
        (f"Mean {forecast.unit} between failures, now", forecast.mtbf),
    )


def model_rows(forecast: ForecastSummary) -> list[list[str]]:
    """The models in the combined forecast as a table, with its header."""
    rows = [
        [
            model.name,
            f"{model.weight:.0%}" if model.weight >= 0.005 else "<1%",
            wording.brief(model.new_defects),
            wording.brief(model.residual_defects),
        ]
        if model.new_defects and model.residual_defects
        else [model.name, "", FIT_STATUSES.get(model.status, model.status), model.reason or ""]
        for model in forecast.models
    ]
    return [["Model", "Weight", _new_defects(forecast)[0], "Not yet found"], *rows]


def parameter(fitted: FittedParameter) -> Figure:
    """A model's parameter with its interval."""
    if fitted.low is not None:
        interval = wording.span(fitted.low, fitted.high, 3)
    else:
        interval = "" if fitted.high is None else f"up to {wording.upper(fitted.high, 3)}"
    return Figure(
        fitted.name, "undetermined" if fitted.estimate is None else wording.number(fitted.estimate, 3), interval
    )


def _new_defects(forecast: ForecastSummary) -> tuple[str, Estimate | None]:
    return f"New in the next {length(forecast.horizon, forecast.unit)}", forecast.new_defects


def _open_at_horizon(forecast: ForecastSummary) -> tuple[str, Estimate | None]:
    return f"Open after the next {length(forecast.horizon, forecast.unit)}", forecast.open_at_horizon


def _median(estimate: Estimate) -> str:
    return "No bound" if estimate.median is None else wording.number(estimate.median)


def _estimates(*named: tuple[str, Estimate | None]) -> list[Figure]:
    return [Figure(name, _median(each), wording.interval(each)) for name, each in named if each]
