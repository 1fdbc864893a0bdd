"""Fits every model to one history and sets them side by side, in a form that goes straight to JSON."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from srgm.display import data_frame, html_table
from srgm.errors import InputError
from srgm.history import Clock, Floats, History
from srgm.models.fitting import Fit, Status, chosen_part, fit_model, model_named, options_of
from srgm.models.goodness import GoodnessOfFit
from srgm.models.likelihood import step_counts, step_edges
from srgm.models.numerics import PLOT_POINTS, evenly
from srgm.models.options import confidence, positive
from srgm.models.prediction import PredictionSummary, summarise
from srgm.models.prequential import Prequential, growing_histories, prequential
from srgm.models.registry import MODELS, WITH_COVARIATES
from srgm.models.schema import Described
from srgm.models.trend import LaplaceTrend, trend_of

if TYPE_CHECKING:
    from pandas import DataFrame

# Past these sizes the history is grouped first, so that a comparison always takes seconds.
_MOST_TIMES = 200_000
_MOST_PERIODS = 1000


@dataclass(frozen=True)
class ParameterRange(Described):
    """A profile-likelihood interval."""

    low: float | None
    """Null when the data set no lower limit."""
    high: float | None
    """Null when the data set no upper limit."""


@dataclass(frozen=True)
class ParameterEstimate(Described):
    """One parameter of a fitted model."""

    name: str
    """Its name in the model's formula."""
    estimate: float | None
    """Null when the best fit lies where it is unbounded or undetermined."""
    standard_error: float | None
    """Null unless the status is ok and the parameter was estimated."""
    interval: ParameterRange | None
    """At the comparison's level. Null if not fitted by likelihood."""


@dataclass(frozen=True)
class ComparedModel(Described):
    """One model's fit, and the checks on it."""

    model: str
    """The model's name."""
    status: Status
    """boundary means that the best fit lies at an edge, such as no growth."""
    reason: str | None
    """Why the status is not ok."""
    notes: list[str]
    """How the model treated this history."""
    parameters: list[ParameterEstimate]
    """Empty when there is no fit."""
    correlation: list[list[float]] | None
    """Between the parameters that have a standard error."""
    details: dict[str, float]
    """Other figures of this model, such as a textbook estimate."""
    total: float | None
    """Defects in all. Null when the model has no total or the data give no estimate of it."""
    total_parameter: str | None
    """The parameter that is the total, and so has its interval. Null when the model has none."""
    remaining: float | None
    """The total less the defects found."""
    log_likelihood: float | None
    """Null when there is no fit."""
    aic: float | None
    """Akaike's criterion; lower is better."""
    bic: float | None
    """The Bayesian criterion, with the failures as the sample size."""
    delta_aic: float | None
    """AIC above the best. Null when the likelihood is not like the others'."""
    goodness_of_fit: GoodnessOfFit | None
    """Null with too few failures."""
    expected: list[float] | None
    """Fitted cumulative failures at the observed times."""
    prequential: Prequential | None
    """Null when the early history is too short for this model."""
    prediction: PredictionSummary | None = None
    """Null when there is no fit."""


@dataclass(frozen=True)
class CumulativeFailures(Described):
    """The failures seen, sampled for drawing."""

    times: list[float]
    """Counted from the chosen start."""
    failures: list[int]
    """Failures up to each time."""


@dataclass(frozen=True, repr=False)
class Comparison(Described):
    """Growth models fitted to one history."""

    failures: int
    """Failures after the chosen start."""
    start: float
    """Where fitting starts, on the whole history's clock."""
    end: float
    """The length of the fitted history."""
    clock: Clock
    """Test effort or calendar days."""
    unit: str
    """The unit of time."""
    data: Literal["times", "counts"]
    """What the likelihoods are of. AIC is not comparable across the two."""
    covariates: list[str]
    """The effort measures that scale the hazard."""
    level: float
    """The confidence level of the intervals."""
    notes: list[str]
    """How the history was treated."""
    best: str | None
    """The model with the lowest AIC. It describes the past best; it is not a forecast."""
    trend: LaplaceTrend
    """The Laplace test, now and over time."""
    observed: CumulativeFailures
    """The history, for drawing the fits against."""
    models: list[ComparedModel]
    """By AIC; then those that AIC cannot rank; then those with no fit."""

    def to_frame(self) -> "DataFrame":
        """A row for each model, in the order of `models`."""
        return data_frame([_record(row) for row in self.models])

    def __repr__(self) -> str:
        return f"Comparison({len(self.models)} models of {self.failures} failures, lowest AIC: {self.best})"

    def _repr_html_(self) -> str:
        columns = ("model", "status", "total", "residual_defects", "failure_intensity", "mtbf", "aic", "prequential")
        rows = [[record[column] for column in columns] for record in map(_record, self.models)]
        reasons = [f"{row.model}: {row.reason}" for row in self.models if row.reason]
        caption = f"{self.failures:,} failures in {self.end:g} {self.unit}"
        return html_table(caption, columns, rows, [*self.notes, *reasons])


def compare(
    history: History,
    *,
    models: Sequence[str] | None = None,
    start: float = 0.0,
    effort: str | None = None,
    covariates: Sequence[str] = (),
    level: float = 0.9,
    horizon: float | None = None,
    mission: float | None = None,
    target_mtbf: float | None = None,
    **options: Any,
) -> Comparison:
    """Fit these models (by default all) and check each. The arguments are those of `fit`; `level` is the intervals'.

    Each model predicts the failures within `horizon` (by default a tenth of the history), and if asked the reliability
    over a `mission` and the time to a `target_mtbf`.
    """
    level = confidence(level)
    for name, value in (("horizon", horizon), ("mission", mission), ("target_mtbf", target_mtbf)):
        if value is not None:
            positive(value, name)
    covariates = [covariates] if isinstance(covariates, str) else list(covariates)
    names = [models] if isinstance(models, str) else models or (WITH_COVARIATES if covariates else MODELS)
    chosen = {name: model_named(name, covariates, _options_for(name, options)) for name in names}
    _check_options(options, names)
    part = chosen_part(history, start, effort, covariates)
    if start and part.ends is not None and history.ends is not None:
        start = history.ends[np.searchsorted(history.ends, start)]
    grouped = part if covariates or "corrected" in options else grouped_if_long(part)
    times, observed = _sampled(grouped)
    histories = growing_histories(grouped)
    fits = sorted((fit_model(name, model, grouped) for name, model in chosen.items()), key=_rank)
    best = fits[0] if _is_ranked(fits[0]) else None
    with np.errstate(all="ignore"):
        scores = [prequential(chosen[fit.model], histories) if fit.optimum else None for fit in fits]
    asked = horizon or part.end / 10, mission, target_mtbf
    predictions = [summarise(fit.predict(), *asked) if fit.optimum else None for fit in fits]
    return Comparison(
        failures=part.failures,
        start=float(start),
        end=part.end,
        clock=part.clock,
        unit=part.unit,
        data="counts" if grouped.times is None else "times",
        covariates=covariates,
        level=level,
        notes=[] if grouped is part else [f"The history is long, so it is grouped into {_MOST_PERIODS:,} periods."],
        best=best.model if best else None,
        trend=trend_of(grouped, times),
        observed=CumulativeFailures(times.tolist(), observed.astype(int).tolist()),
        models=[_row(*each, best, times, level) for each in zip(fits, scores, predictions, strict=True)],
    )


def _options_for(name: str, options: dict[str, Any]) -> dict[str, Any]:
    return {option: value for option, value in options.items() if option in options_of(name)}


def _check_options(options: dict[str, Any], names: Sequence[str]) -> None:
    for option in options:
        if not any(option in options_of(name) for name in names):
            raise InputError(f"None of the chosen models has the option {option!r}. Leave it out.", field=option)
    if not isinstance(options.get("corrected", ""), str):
        raise InputError(
            "A comparison refits on parts of the history, so corrected must name one of its effort columns.",
            field="corrected",
        )


def grouped_if_long(history: History) -> History:
    """The history, as counts in 1,000 periods if it is too long to fit in seconds."""
    if history.ends is not None and len(history.ends) > _MOST_PERIODS:
        ends = evenly(step_edges(history), _MOST_PERIODS + 1)[1:]
    elif history.times is not None and history.failures > _MOST_TIMES and history.end > 0:
        ends = np.linspace(0, history.end, _MOST_PERIODS + 1)[1:]
    else:
        return history
    counts = np.diff(_failures_by(history, ends), prepend=0)
    return History.from_counts(ends, counts, history.clock, unit=history.unit, start=history.start)


def _sampled(history: History) -> tuple[Floats, Floats]:
    times = (
        evenly(step_edges(history)) if history.times is None else np.unique(np.linspace(0, history.end, PLOT_POINTS))
    )
    return times, _failures_by(history, times)


def _failures_by(history: History, times: Floats) -> Floats:
    steps_done = np.searchsorted(step_edges(history)[1:], times, side="right")
    return np.append(0.0, np.cumsum(step_counts(history)))[steps_done]


def _is_ranked(fit: Fit) -> bool:
    return fit.optimum is not None and fit.optimum.likelihood.comparable


def _rank(fit: Fit) -> tuple[bool, bool, float, bool]:
    # Rounding keeps models with one and the same curve in the registry's order.
    return fit.aic is None, not _is_ranked(fit), round(fit.aic or 0.0, 5), fit.status != "ok"


def _row(
    fit: Fit,
    score: Prequential | None,
    prediction: PredictionSummary | None,
    best: Fit | None,
    times: Floats,
    level: float,
) -> ComparedModel:
    likelihood = fit.optimum.likelihood if fit.optimum else None
    intervals = {name: ParameterRange(*interval) for name, interval in fit.intervals(level).items()}
    names = dict.fromkeys([*likelihood.parameters, *fit.params] if likelihood else [])
    return ComparedModel(
        model=fit.model,
        status=fit.status,
        reason=fit.reason,
        notes=list(fit.notes),
        parameters=[
            ParameterEstimate(name, fit.params.get(name), fit.standard_errors.get(name), intervals.get(name))
            for name in names
        ],
        correlation=fit.correlation,
        details=fit.details,
        total=fit.total,
        total_parameter=likelihood.total if likelihood else None,
        remaining=max(fit.total - likelihood.found, 0.0) if likelihood and fit.total is not None else None,
        log_likelihood=fit.log_likelihood,
        aic=fit.aic,
        bic=fit.bic,
        delta_aic=max((fit.aic or 0.0) - (best.aic or 0.0), 0.0) if best and _is_ranked(fit) else None,
        goodness_of_fit=fit.goodness_of_fit,
        expected=fit.expected_failures(times).round(3).tolist() if likelihood else None,
        prequential=score,
        prediction=prediction,
    )


def _record(row: ComparedModel) -> dict[str, Any]:
    """One model's figures, without nesting."""
    predicted = ("residual_defects", "failure_intensity", "mtbf", "expected_failures")
    return {
        **{name: getattr(row, name) for name in ("model", "status", "total")},
        **{name: getattr(row.prediction, name, None) for name in predicted},
        **{name: getattr(row, name) for name in ("log_likelihood", "aic", "bic", "delta_aic")},
        "fit_p_value": row.goodness_of_fit.p_value if row.goodness_of_fit else None,
        "prequential": row.prequential.log_likelihood if row.prequential else None,
        "u_plot_distance": row.prequential.u_plot.distance if row.prequential else None,
        "params": {parameter.name: parameter.estimate for parameter in row.parameters},
        "reason": row.reason,
    }
