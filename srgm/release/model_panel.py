"""The five named models side by side: three fitted to the history, and two read from the release's design."""

import math

import numpy as np

from srgm.design import DesignEstimate
from srgm.design.prior import SPREAD, range_around
from srgm.forecasting import Forecast
from srgm.forecasting.combined import FEW_DRAWS
from srgm.forecasting.single_model import SingleModelPredictor
from srgm.history import History
from srgm.models import Fit, Prediction
from srgm.models.counting.discrete_growth import NO_GROWTH_SEEN
from srgm.release import wording
from srgm.release.documents import BacktestRecord, FittedParameter, NamedModel, PastForecast, Point, figure
from srgm.units import conversion_factor

_TITLES = {
    "jelinski-moranda": "Jelinski-Moranda",
    "shooman": "Shooman",
    "discrete-growth": "Discrete growth",
    "halstead": "Halstead",
    "congruent-set": "Congruent sets",
}
_POINTS_BEHIND, _POINTS_AHEAD = 40, 12
_REJECTED_BELOW = 0.01
_HOURS_PER_DAY = 24.0


def named_models(history: History, design: DesignEstimate | None, horizon: float) -> list[NamedModel]:
    """A row for each of the five. The curves run on to `horizon` after the history's end."""
    fitted = [_fitted(history, name, horizon) for name in ("jelinski-moranda", "shooman", "discrete-growth")]
    return [*fitted, _halstead(history, design), _congruent_sets(history, design)]


def backtest_record(forecast: Forecast, horizon: float) -> BacktestRecord:
    """How a forecast's method has predicted its own history."""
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


def _row(name: str, status: str, **fields: object) -> NamedModel:
    return NamedModel.model_validate({"name": name, "title": _TITLES[name], "status": status, **fields})


def _fitted(history: History, name: str, horizon: float) -> NamedModel:
    predictor = SingleModelPredictor(history, name, FEW_DRAWS)
    fit, forecast = predictor.fit, Forecast(predictor)
    if fit.optimum is None or forecast.status != "ok":
        return _row(name, "failed" if fit.status == "failed" else "too-few-data", reason=forecast.reason)
    predicted, without_growth = fit.predict(), NO_GROWTH_SEEN in fit.notes
    return _row(
        name,
        "boundary" if without_growth else fit.status,
        reason=NO_GROWTH_SEEN if without_growth else fit.reason,
        notes=_notes(history, fit),
        parameters=[
            FittedParameter(name=parameter, estimate=fit.params.get(parameter), low=low, high=high)
            for parameter, (low, high) in fit.intervals().items()
        ],
        residual_defects=predicted.residual_defects,
        failure_intensity=predicted.failure_intensity,
        mtbf=predicted.mtbf,
        curve=_curve(history, fit, predicted, horizon),
        backtest=backtest_record(forecast, horizon),
    )


def _notes(history: History, fit: Fit) -> list[str]:
    notes: list[str] = []
    if fit.model == "shooman":
        notes += fit.notes if history.fix_times is None else ["Its defects left include those found and not yet fixed."]
    if fit.model == "discrete-growth":
        notes.append("This model has no total: failures grow ever rarer and never stop.")
    if fit.goodness_of_fit and fit.goodness_of_fit.p_value < _REJECTED_BELOW:
        notes.append(f"A chi-square test rejects this model for this history (p below {_REJECTED_BELOW}).")
    return notes


def _curve(history: History, fit: Fit, predicted: Prediction, horizon: float) -> list[Point]:
    times = np.linspace(0, history.end, _POINTS_BEHIND)
    values = fit.expected_failures(times)
    if predicted.failure_intensity is not None and horizon > 0:
        ahead = np.linspace(0, horizon, _POINTS_AHEAD + 1)[1:]
        times = np.append(times, history.end + ahead)
        values = np.append(values, values[-1] + predicted.expected_failures(ahead))
    return [
        Point(time=time, date=history.date_of(time), value=round(value, 3))
        for time, value in zip(times.tolist(), values.tolist(), strict=True)
    ]


def _halstead(history: History, design: DesignEstimate | None) -> NamedModel:
    if design is None or not (design.volume or any(part.kind == "data" for part in design.parts)):
        reason = "It needs a design that sizes its modules by source code, volume, or inputs and outputs."
        return _row("halstead", "not-applicable", reason=reason)
    parameters = [
        FittedParameter(name="volume", estimate=design.volume),
        _count("defects", design.defects.initial, design),
    ]
    notes = ["It counts defects from size, so it gives no failure rate."]
    if design.prior is None:
        notes.append("Its count is for the whole release, so it is not set against the defects counted here.")
        return _row("halstead", "ok", parameters=parameters, notes=notes)
    expected, found = design.prior, history.failures
    if found:
        span = wording.span(expected.low, expected.high, 3)
        notes.append(
            f"It expected {wording.number(expected.median, 3)} defects (90%: {span}). Found so far: {found:,}."
        )
    if found >= expected.median:
        reason = "More defects have been found than it expected. That does not mean that none are left."
        return _row("halstead", "boundary", reason=reason, parameters=parameters, notes=notes)
    return _row("halstead", "ok", parameters=parameters, notes=notes, residual_defects=expected.median - found)


def _congruent_sets(history: History, design: DesignEstimate | None) -> NamedModel:
    if design is None or not (design.subsystems or design.tested_modules):
        reason = "It needs a design that states a module's binary inputs and when its test stops, under debugging."
        return _row("congruent-set", "not-applicable", reason=reason)
    initial, left = design.defects.initial, design.defects.after_integration
    notes = ["Its figures are for the end of the tests that the design plans, whatever has been found so far."]
    intensity = None
    if design.failure_rate is None:
        notes.append("For a failure rate, it needs a subsystem with its operations per hour.")
    else:
        notes.append(f"In operation it expects {wording.number(design.failure_rate, 3)} failures an hour.")
        hours = _HOURS_PER_DAY if history.clock == "calendar" else conversion_factor(history.unit, "hours")
        intensity = None if hours is None else design.failure_rate * hours
    mtbf = 1 / intensity if intensity else math.inf
    return _row(
        "congruent-set",
        "ok",
        notes=notes,
        parameters=[
            _count("defects", initial, design),
            FittedParameter(name="efficiency", estimate=1 - left / initial if initial else None),
        ],
        residual_defects=left,
        failure_intensity=intensity,
        mtbf=mtbf if math.isfinite(mtbf) else None,
    )


def _count(name: str, defects: float, design: DesignEstimate) -> FittedParameter:
    low, high = range_around(defects, design.prior.spread if design.prior else SPREAD)
    return FittedParameter(name=name, estimate=defects, low=low, high=high)
