"""The model in which all gaps come from one Weibull distribution."""

import numpy as np
from scipy.special import gammaincc, gammaln

from srgm.history import Floats, History
from srgm.models.counting.hazard import ZERO_GAPS, without_zeros
from srgm.models.extrapolation import Extrapolation
from srgm.models.likelihood import MomentFitted, SearchAxis, quiet_time, step_edges

_LEAST_POWER, _MOST_POWER = 0.02, 100.0
_JACKKNIFE_GROUPS = 50


class SukertWeibull(MomentFitted):
    """A gap outlasts x with probability exp(-(`lambda` x)^`m`), fitted by moments (Sukert, 1976)."""

    parameters = ("lambda", "m")
    axes = (SearchAxis((1.0,), low=_LEAST_POWER, high=_MOST_POWER),)

    def __init__(self, history: History) -> None:
        super().__init__(history)
        self._gaps = np.diff(step_edges(history))[:-1]
        self.notes.append("Fitted by moments of the gaps, so AIC does not rank it against the others.")
        self.comparable = False
        if not self._gaps.all():
            self.notes.append(ZERO_GAPS)

    def lacks(self) -> str | None:
        if self.history.times is None:
            return "This model needs the time of each failure, and the history has counts."
        reason = super().lacks()
        if reason is None and _spread(self._gaps / self.span) <= _weibull_spread(_MOST_POWER):
            return "This model needs gaps that differ in length."
        return reason

    def estimate(self) -> tuple[Floats, float]:
        return _by_moments(self._gaps / self.span)

    def covariance(self) -> Floats:
        groups = min(self.failures, _JACKKNIFE_GROUPS)
        estimates = []
        for group in range(groups):
            shape, log_scale = _by_moments(np.delete(self._gaps, slice(group, None, groups)) / self.span)
            estimates.append(np.log(self.params(shape, np.full((1, 1), log_scale))).ravel())
        return (groups - 1) * np.cov(estimates, rowvar=False, ddof=0)

    def terms(self, shape: Floats) -> tuple[Floats, Floats]:
        exposure = np.exp(self.log_expected(shape, self.history)).sum(axis=1)
        return self.log_rates(shape, self.history).sum(axis=1), np.log(exposure)

    def log_expected(self, shape: Floats, history: History) -> Floats:
        (power,) = shape
        return power * np.log(np.diff(step_edges(history)) / self.span)

    def log_rates(self, shape: Floats, history: History) -> Floats:
        (power,) = shape
        gaps = without_zeros(np.diff(step_edges(history))[:-1] / self.span)
        return np.log(power / self.span) + (power - 1) * np.log(gaps)

    def params(self, shape: Floats, log_scale: Floats) -> tuple[Floats, ...]:
        (power,) = shape
        return np.exp(log_scale / power) / self.span, power

    def from_params(self, *params: Floats) -> tuple[Floats, Floats]:
        rate, power = params[0], np.clip(params[1], _LEAST_POWER, _MOST_POWER)
        return power[None], power * np.log(rate * self.span)

    def extrapolate(self, shape: Floats, log_scale: Floats) -> Extrapolation:
        """The hazard restarts at each failure, so the intensity is taken as one over the mean gap."""
        rate, power = self.params(shape, log_scale)
        mean_gap, quiet = np.exp(gammaln(1 + 1 / power)) / rate, quiet_time(self.history)
        spent = (rate * quiet) ** power

        def mean_gaps(found: Floats) -> Floats:
            # The first gap has already lasted through the quiet time. Far out, its mean rest is one over the hazard.
            rest = np.where(spent < 500, mean_gap * gammaincc(1 / power, spent) * np.exp(spent), quiet / power / spent)
            return np.where(found, mean_gap, rest)

        return Extrapolation(
            expected=lambda times: times / mean_gap,
            intensity=lambda times: np.ones(len(times)) / mean_gap,
            residual=np.full_like(rate, np.inf),
            first_failure_hazard=lambda times: (rate * (quiet + times)) ** power - spent,
            mean_gaps=mean_gaps,
        )


def _by_moments(gaps: Floats) -> tuple[Floats, float]:
    from scipy.optimize import brentq

    spread = _spread(gaps)
    if spread > _weibull_spread(_MOST_POWER):
        power = brentq(lambda power: _weibull_spread(power) - spread, _LEAST_POWER, _MOST_POWER)
    else:
        power = _MOST_POWER
    return np.full((1, 1, 1), power), float(power * (gammaln(1 + 1 / power) - np.log(gaps.mean())))


def _spread(gaps: Floats) -> float:
    """log(1 + variance / mean^2)."""
    return float(np.log1p(gaps.var(ddof=1) / gaps.mean() ** 2))


def _weibull_spread(power: float) -> float:
    return gammaln(1 + 2 / power) - 2 * gammaln(1 + 1 / power)
