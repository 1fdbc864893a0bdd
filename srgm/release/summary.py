"""The forecast as a document."""

from srgm.forecasting import Forecast, ModelForecast
from srgm.release.documents import (
    BacktestRecord,
    Estimate,
    ForecastSummary,
    ModelAnswer,
    Observed,
    PastForecast,
    ResidualEstimate,
    figure,
)
from srgm.release.evidence import Evidence, Question, default_horizon
from srgm.release.trend import trend_of


def summarise(evidence: Evidence, forecast: Forecast, question: Question) -> ForecastSummary:
    """The figures that the forecast's status supports, and no others."""
    history, open_counts = evidence.history, evidence.open_by_severity
    horizon = question.horizon or default_horizon(history)
    figures: dict[str, object] = {}
    if forecast.status != "too-few-data":
        figures["residual_defects"] = ResidualEstimate.of(forecast.residual_defects())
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
            "models": [_answer(model, horizon) for model in sorted(forecast.models, key=lambda each: -each.weight)],
            "backtest": _backtest(forecast, horizon),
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
            open=evidence.count_open("low"),
            open_by_severity=None if open_counts is None else dict(open_counts),
        ),
        design=evidence.design,
        **figures,
    )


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


def _backtest(forecast: Forecast, horizon: float) -> BacktestRecord:
    backtest = forecast.backtest(horizon)
    cases = [
        PastForecast(
            time=case.cutoff,
            date=forecast.history.date_of(case.cutoff),
            horizon=case.horizon,
            low=figure(case.low),
            median=figure(case.median),
            high=figure(case.high),
            observed=case.observed,
        )
        for case in backtest.cases
    ]
    return BacktestRecord(cases=cases, inside=backtest.inside, above=backtest.above, below=backtest.below)
