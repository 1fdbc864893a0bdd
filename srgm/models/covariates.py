"""Test effort as covariates: the discrete proportional-hazards model of Nagaraju, Jayasinghe and Fiondella (2020)."""

from collections.abc import Sequence

import numpy as np
from scipy.special import gammaln

from srgm.errors import InputError, TooLargeError
from srgm.history import Floats, History
from srgm.models.extrapolation import Extrapolation
from srgm.models.likelihood import CONCENTRATED, Likelihood, SearchAxis, step_counts, step_edges
from srgm.models.numerics import log1mexp, nan_as_impossible, softplus
from srgm.models.options import column
from srgm.models.poisson import FOREVER, ONE, Curve

MAX_COVARIATES = 8
"""The most effort columns that one fit takes as covariates."""
MAX_PERIODS = 5000
"""The most periods in a fit with covariates."""
_EFFECT = SearchAxis((0.0,), low=-30.0, high=30.0)


class CovariateLikelihood(Likelihood):
    """In each period, a defect's hazard under a finite curve is multiplied by exp(sum of beta (effort - its mean))."""

    def __init__(self, curve: Curve, names: Sequence[str], history: History) -> None:
        super().__init__(history)
        if len(names) > MAX_COVARIATES:
            raise TooLargeError(
                f"There are {len(names)} covariates. Choose {MAX_COVARIATES} at most.", field="covariates"
            )
        if history.ends is not None and len(history.ends) > MAX_PERIODS:
            raise TooLargeError(
                f"Covariates take {MAX_PERIODS:,} periods at most. Use longer periods, or a later start.",
                field="covariates",
            )
        if len(set(names)) < len(names):
            raise InputError("A covariate is named twice. Name each once.", field="covariates")
        self._curve, self._names = curve, names
        effort = self._effort(history)
        periods = max(effort.shape[1], 1)
        self._mean = effort.sum(axis=1, keepdims=True) / periods
        self._spread = np.sqrt(np.square(effort - self._mean).sum(axis=1, keepdims=True) / periods)
        self._split = len(curve.axes)
        effects = [f"beta_{name}" for name in names]
        self.parameters, self.total = (*curve.parameters, *effects), curve.parameters[0]
        self.axes = (*map(_allowing_for_effort, curve.axes), *[_EFFECT] * len(names))
        self.signed = {name: self.span**power for name, power in curve.signed.items()}
        self.signed |= dict(zip(effects, 1 / self._spread[:, 0], strict=True))

    def lacks(self) -> str | None:
        if reason := super().lacks():
            return reason
        for name, spread, mean in zip(self._names, self._spread[:, 0], self._mean[:, 0], strict=True):
            if spread <= 1e-12 * mean:
                return f"The covariate {name!r} never changes, so its effect cannot be seen. Leave it out."
        if np.linalg.matrix_rank(self._standardised(self.history), tol=1e-6) < len(self._names):
            return "One covariate follows from the others, so their effects cannot be told apart. Leave it out."
        return None

    def terms(self, shape: Floats) -> tuple[Floats, Floats]:
        counts = step_counts(self.history)
        hazards = self._hazards(shape, self.history)
        log_shares = _log_shares(hazards)[:, counts > 0]
        return log_shares @ counts[counts > 0] - gammaln(counts + 1).sum(), log1mexp(hazards.sum(axis=1))

    def log_expected(self, shape: Floats, history: History) -> Floats:
        return _log_shares(self._hazards(shape, history))

    def params(self, shape: Floats, log_scale: Floats) -> tuple[Floats, ...]:
        effects = shape[self._split :] / self._spread[:, None]
        return np.exp(log_scale), *self._curve.shape_params(shape[: self._split], self.span), *effects

    def extrapolate(self, shape: Floats, log_scale: Floats) -> Extrapolation:
        """Future effort is unknown, so it is taken to be the history's average."""
        baseline = shape[: self._split]
        log_residual = log_scale - self._hazards(shape, self.history).sum(axis=1, keepdims=True)
        log_tail = self._curve.log_growth(baseline, ONE, FOREVER)
        return self._curve.extrapolate(baseline, log_residual - log_tail, self.span)

    def _effort(self, history: History) -> Floats:
        return np.array([column(history, name, "covariates") for name in self._names])

    def _standardised(self, history: History) -> Floats:
        return (self._effort(history) - self._mean) / self._spread

    def _hazards(self, shape: Floats, history: History) -> Floats:
        """A defect's cumulative hazard over each period."""
        edges = step_edges(history) / self.span
        baseline = shape[: self._split]
        within = self._curve.log_growth(baseline, edges[:-1], edges[1:])
        later = self._curve.log_growth(baseline, edges[1:], FOREVER)
        return softplus(within - later) * np.exp(shape[self._split :, :, 0].T @ self._standardised(history))


def _log_shares(hazards: Floats) -> Floats:
    """The log chance that a defect is found in each period."""
    before = np.pad(np.cumsum(hazards[:, :-1], axis=1), ((0, 0), (1, 0)))
    return nan_as_impossible(log1mexp(hazards) - before)


def _allowing_for_effort(axis: SearchAxis) -> SearchAxis:
    def reworded(reason: str) -> str:
        return reason if reason == CONCENTRATED else f"With effort allowed for: {reason}"

    return axis._replace(at_low=reworded(axis.at_low), at_high=reworded(axis.at_high))
