"""Fits one model to one history."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from srgm.display import cell_text, html_table
from srgm.errors import InputError
from srgm.history import Floats, History
from srgm.models.covariates import CovariateLikelihood
from srgm.models.goodness import GoodnessOfFit, goodness_of_fit
from srgm.models.likelihood import FURTHEST_TOTAL, Likelihood
from srgm.models.optimum import Optimum
from srgm.models.options import confidence
from srgm.models.prediction import Prediction
from srgm.models.registry import CURVES, LIKELIHOODS, MODELS, WITH_COVARIATES
from srgm.models.uncertainty import Interval, errors_and_correlation, profile_intervals

Status = Literal["ok", "boundary", "too-few-data", "failed"]

_NOT_CONVERGED = "The search did not settle on a best fit. Try a model with fewer parameters, or a later start."
_OUT_OF_REACH = (
    f"The best fit puts the total at over {FURTHEST_TOTAL} times the defects found, which the data cannot support."
)
_OUT_OF_RANGE = "A parameter of the best fit is too large or too small to be held as a number."


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """One model fitted to one history. Every number in it is finite; what is not known is None or left out."""

    model: str
    status: Status
    reason: str | None = None
    """Why the status is not `ok`."""
    params: dict[str, float] = field(default_factory=dict)
    """At a boundary, only the parameters that stay finite and determined."""
    log_likelihood: float | None = None
    aic: float | None = None
    bic: float | None = None
    total: float | None = None
    """Defects found and still to be found, where the model has such a total and the data give an estimate of it."""
    notes: tuple[str, ...] = ()
    details: dict[str, float] = field(default_factory=dict)
    optimum: Optimum | None = field(default=None, repr=False)
    """Internal."""

    @property
    def standard_errors(self) -> dict[str, float]:
        """For each estimated parameter. Empty unless the status is `ok`, since they mean nothing at an edge."""
        return dict(self._spread[0])

    @property
    def correlation(self) -> list[list[float]] | None:
        """Between the estimates, in the order of `standard_errors`."""
        return None if self._spread[1] is None else self._spread[1].tolist()

    @cached_property
    def goodness_of_fit(self) -> GoodnessOfFit | None:
        """A chi-square test that allows for the estimated parameters; None with too few failures."""
        with np.errstate(all="ignore"):
            return None if self.optimum is None else goodness_of_fit(self.optimum)

    def intervals(self, level: float = 0.9) -> dict[str, Interval]:
        """Profile-likelihood intervals. These hold at a boundary too, and either end may be open (None)."""
        level = confidence(level)
        with np.errstate(all="ignore"):
            return {} if self.optimum is None else profile_intervals(self.optimum, level)

    def expected_failures(self, times: ArrayLike) -> Floats:
        """The fitted number of failures by each of these times, which lie within the history."""
        if self.optimum is None:
            raise InputError(f"{self.model} has no fitted curve. {self.reason}")
        likelihood, times = self.optimum.likelihood, np.asarray(times, dtype=float)
        if not ((times >= 0) & (times <= likelihood.span)).all():
            raise InputError(
                f"Give times from 0 to {likelihood.span:g}. For what comes later, use predict().", field="times"
            )
        with np.errstate(all="ignore"):
            return likelihood.cumulative(self.optimum.shape, self.optimum.log_scale, times.ravel()).reshape(times.shape)

    def predict(self) -> Prediction:
        """Residual defects, intensity, MTBF, reliability and the failures ahead, at the fitted values."""
        if self.optimum is None:
            raise InputError(f"{self.model} has no fit to predict from. {self.reason}")
        return Prediction(self.model, self.optimum, self.total is not None, self.reason)

    def __repr__(self) -> str:
        params = ", ".join(f"{name}={value:.6g}" for name, value in self.params.items())
        return f"Fit({', '.join(filter(None, [self.model, self.status, params, self.reason]))})"

    def _repr_html_(self) -> str:
        intervals = self.intervals()
        rows = [
            (name, self.params.get(name), self.standard_errors.get(name), *intervals.get(name, (None, None)))
            for name in {**intervals, **self.params}
        ]
        scores = f"Log-likelihood {cell_text(self.log_likelihood)}, AIC {cell_text(self.aic)}."
        return html_table(
            f"{self.model}: {self.status}",
            ("Parameter", "Estimate", "Standard error", "90% from", "to") if rows else (),
            rows,
            (scores if self.optimum else None, self.reason, *self.notes),
        )

    @cached_property
    def _spread(self) -> tuple[dict[str, float], Floats | None]:
        if self.status != "ok" or self.optimum is None:
            return {}, None
        with np.errstate(all="ignore"):
            errors, correlation = errors_and_correlation(self.optimum)
        if not (np.isfinite(errors).all() and np.isfinite(correlation).all()):
            return {}, None
        return dict(zip(self.optimum.likelihood.parameters, errors.tolist(), strict=True)), correlation


def fit(
    history: History,
    name: str,
    *,
    start: float = 0.0,
    effort: str | None = None,
    covariates: Sequence[str] = (),
    **options: Any,
) -> Fit:
    """Fit the model called `name`. Data that cannot support it give a status and a reason, never an error.

    `start` drops the history up to that time and restarts the clock there. `effort` names the effort measure to use as
    the clock; `covariates` names those that scale the hazard instead. `shooman` takes the options `instructions` and
    `corrected`, and `musa-basic` takes `compression`.
    """
    return fit_model(name, model_named(name, covariates, options), chosen_part(history, start, effort, covariates))


def chosen_part(history: History, start: float, effort: str | None, covariates: Sequence[str]) -> History:
    """The history from its chosen start, on its chosen clock."""
    if not isinstance(history, History):
        raise InputError("history must be a History. Make one with srgm.read or History.from_times.", field="history")
    if effort is not None and covariates:
        raise InputError("Effort is either the clock or covariates. Give one of the two.", field="covariates")
    history = history.since(start) if start else history
    return history if effort is None else history.on_effort(effort)


def model_named(name: str, covariates: Sequence[str], options: Mapping[str, Any]) -> Callable[[History], Likelihood]:
    """What gives this model's likelihood for any history."""
    if name not in MODELS:
        close = get_close_matches(str(name), MODELS, n=1)
        cure = f"Did you mean {close[0]!r}?" if close else f"Choose from {', '.join(MODELS)}."
        raise InputError(f"There is no model {name!r}. {cure}", field="model")
    for option in options:
        if option not in options_of(name):
            raise InputError(f"{name} has no option {option!r}. Leave it out.", field=option)
    if not covariates:
        return partial(LIKELIHOODS[name], **options)
    if name not in WITH_COVARIATES:
        raise InputError(f"{name} takes no covariates. Use {', '.join(WITH_COVARIATES)}.", field="covariates")
    return partial(CovariateLikelihood, CURVES[name], [covariates] if isinstance(covariates, str) else list(covariates))


def options_of(name: str) -> list[str]:
    """The options that a model takes."""
    parameters = inspect.signature(LIKELIHOODS[name]).parameters.values() if name in MODELS else ()
    return [parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY]


def fit_model(name: str, model: Callable[[History], Likelihood], history: History) -> Fit:
    """Fit a model that is already chosen to a history that is already cut."""
    # The search crosses overflowing and impossible candidates on purpose; what it returns is checked below.
    with np.errstate(all="ignore"):
        likelihood = model(history)
        if reason := likelihood.lacks():
            return Fit(name, "too-few-data", reason)
        optimum = Optimum.of(likelihood)
        log_likelihood = optimum.log_likelihood()
        if not (optimum.converged and math.isfinite(log_likelihood)):
            return Fit(name, "failed", _NOT_CONVERGED)
        reason, params = _determined(optimum)
        details = {key: value for key, value in likelihood.details().items() if math.isfinite(value)}
    size = len(likelihood.parameters)
    total = params.get(likelihood.total or "")
    # A fit pressed against "all found" is not an estimate that none are left.
    if reason and total is not None and math.isclose(total, likelihood.found):
        total = None
    return Fit(
        model=name,
        status="boundary" if reason else "ok",
        reason=reason,
        params={**params, **likelihood.given()},
        log_likelihood=log_likelihood,
        aic=2 * size - 2 * log_likelihood,
        bic=math.log(likelihood.failures) * size - 2 * log_likelihood,
        total=total,
        notes=tuple(likelihood.notes),
        details=details,
        optimum=optimum,
    )


def _determined(optimum: Optimum) -> tuple[str | None, dict[str, float]]:
    """Why the fit is at a boundary, if it is, and the parameters that can be reported."""
    likelihood = optimum.likelihood
    reason, settled = optimum.boundary() or (None, [True] * len(likelihood.parameters))
    params = {}
    for name, value, is_settled in zip(likelihood.parameters, optimum.values().tolist(), settled, strict=True):
        if not is_settled:
            continue
        if name == likelihood.total and value > FURTHEST_TOTAL * likelihood.found:
            reason = _OUT_OF_REACH
        elif not math.isfinite(value) or (value == 0 and name not in likelihood.signed):
            reason = reason or _OUT_OF_RANGE
        else:
            params[name] = value
    return reason, params
