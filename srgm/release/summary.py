"""The forecast as a document."""

import math

from srgm.forecasting import Distribution, Forecast, ModelForecast
from srgm.forecasting.escapes.arguments import MAX_RELEASE_DAYS
from srgm.release import wording
from srgm.release.documents import (
    INTERVAL,
    Estimate,
    ForecastSummary,
    ModelAnswer,
    Observed,
    ResidualEstimate,
    WithinLife,
)
from srgm.release.escapes import escapes_of, track_record
from srgm.release.evidence import ESCAPE_DAYS, Evidence, Question, default_horizon
from srgm.release.model_panel import backtest_record, named_models
from srgm.release.trend import trend_of


def summarise(evidence: Evidence, forecast: Forecast, question: Question, life: float | None) -> ForecastSummary:
    """The figures that the evidence supports, apart from those that `with_details` adds."""
    history, open_counts = evidence.history, evidence.open_by_severity
    horizon = question.horizon or default_horizon(history)
    figures: dict[str, object] = {"residual_defects": _residual(evidence, forecast, life)}
    if release := evidence.release_forecast:
        figures["escapes"] = escapes_of(release, question.escape_days or ESCAPE_DAYS, evidence.min_severity or "low")
    if forecast.status == "ok":
        backlog = forecast.open_defects(horizon) if evidence.open_defects is None else None
        mission = forecast.mission_reliability(question.mission) if question.mission else None
        figures |= {
            "new_defects": Estimate.of(forecast.new_defects(horizon)),
            "open_at_horizon": backlog and Estimate.of(backlog),
            "failure_intensity": Estimate.of(forecast.failure_intensity()),
            "mtbf": Estimate.of(forecast.mtbf()),
            "mission_reliability": mission and Estimate.of(mission),
            "trend": trend_of(forecast),
        }
    return ForecastSummary(
        status=forecast.status,
        reason=forecast.reason,
        clock=history.clock,
        unit=history.unit,
        start=history.start,
        end=history.end,
        end_date=evidence.end_date,
        horizon=horizon,
        mission=question.mission,
        observed=Observed(
            defects=history.failures,
            open=None if open_counts is None else sum(open_counts.values()),
            open_by_severity=None if open_counts is None else dict(open_counts),
        ),
        design=evidence.design,
        model=forecast.model,
        **figures,
    )


def with_details(summary: ForecastSummary, evidence: Evidence, forecast: Forecast) -> ForecastSummary:
    """The summary with its slow parts: the backtests, and each model's own answer."""
    horizon, escapes, release = summary.horizon, summary.escapes, evidence.release_forecast
    details: dict[str, object] = {"named_models": named_models(evidence.history, evidence.design, horizon)}
    if forecast.status == "ok":
        details["models"] = [_answer(model, horizon) for model in forecast.models]
        details["backtest"] = backtest_record(forecast, horizon)
    if escapes and release:
        replayed = track_record(release, escapes.days, evidence.min_severity or "low")
        details["escapes"] = escapes.model_copy(update={"track_record": replayed})
    return summary.model_copy(update=details)


def unlimited_residual(forecast: Forecast, part: Distribution, after: float = 0.0) -> tuple[float, float, float]:
    """The low, median and high of all the defects not yet found, which are at least a `part` of them."""
    if forecast.status == "too-few-data":
        return part.quantile(INTERVAL[0]), math.inf, math.inf
    own = forecast.residual_defects(after)
    low, median, high = (max(own.quantile(level), part.quantile(level)) for level in INTERVAL)
    return low, median, high


def _residual(evidence: Evidence, forecast: Forecast, life: float | None) -> ResidualEstimate | None:
    history, life = evidence.history, life or forecast.default_life
    release = evidence.release_forecast if history.clock == "calendar" and forecast.model is None else None
    if release is not None:
        life = min(life, MAX_RELEASE_DAYS)
        within = release.residual_defects(life, evidence.min_severity or "low")
    elif forecast.status == "too-few-data":
        return None
    else:
        within = forecast.residual_within(life)
    from_shipping = release is not None and release.age < life
    within_life = WithinLife.of(
        within,
        life=life,
        counted_from="shipping" if from_shipping else "now",
        period=wording.life(life, history.unit, from_shipping),
    )
    if forecast.status == "prior-only" and release is None:
        # Before any failure nothing tells how fast defects will be found, so any of them may be.
        total = Estimate.of(forecast.residual_defects())
        within_life = within_life.model_copy(update={**dict(total), "period": "the software's whole life"})
    return ResidualEstimate.between(*unlimited_residual(forecast, within), within_life=within_life)


def _answer(model: ModelForecast, horizon: float) -> ModelAnswer:
    alone = model.forecast
    return ModelAnswer(
        name=model.name,
        status=model.status,
        reason=model.reason,
        weight=model.weight,
        new_defects=Estimate.of(alone.new_defects(horizon)) if alone else None,
        residual_defects=Estimate.of(alone.residual_defects()) if alone else None,
    )
