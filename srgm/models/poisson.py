"""Poisson-process models: each states a curve, and this turns it into a likelihood for times or counts."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType

import numpy as np
from scipy.special import gammaln

from srgm.history import Floats, History
from srgm.models.extrapolation import Extrapolation
from srgm.models.likelihood import Likelihood, SearchAxis, step_counts, step_edges
from srgm.models.numerics import condense, nan_as_impossible

POWER_LAW = "The curve shows no sign of levelling off: the best fit is a power law, which has no total."
RISING = "Failures are speeding up: the best fit is a rate that grows exponentially, which has no total."
EXPONENTIAL = "The best fit is this model's limiting case, goel-okumoto, which says the same with fewer parameters."

LOCATION = MappingProxyType({"location": 1})
ZERO, ONE, FOREVER = np.zeros(1), np.ones(1), np.full(1, np.inf)


class Curve(ABC):
    """Expected failures m(u), up to a factor, where u is time as a share of the history's length."""

    parameters: tuple[str, ...]
    """The public names. The first multiplies the curve."""
    axes: tuple[SearchAxis, ...]
    signed: Mapping[str, int] = MappingProxyType({})
    """The parameters that may be negative, with the power of time in each one's unit."""
    finite = True
    """Whether the curve levels off, at the value of its first parameter."""
    regular_at_zero = True
    """False where the rate at time 0 is zero or can be made as large as one likes."""

    @abstractmethod
    def log_rate(self, shape: Floats, u: Floats) -> Floats:
        """log m'(u)."""

    @abstractmethod
    def log_growth(self, shape: Floats, start: Floats, stop: Floats) -> Floats:
        """log(m(stop) - m(start)). `start` may be 0 and `stop` infinite."""

    @abstractmethod
    def shape_params(self, shape: Floats, span: float) -> tuple[Floats, ...]:
        """The public parameters after the first, for a history of this length."""

    def log_factor(self, shape: Floats, span: float) -> Floats:
        """Log of the first parameter, at scale 1."""
        return self.log_growth(shape, ZERO, FOREVER)

    def extrapolate(self, shape: Floats, log_scale: Floats, span: float) -> Extrapolation:
        """The curve after the end of a history of this length."""

        def expected(times: Floats) -> Floats:
            return np.exp(log_scale + nan_as_impossible(self.log_growth(shape, np.ones(len(times)), 1 + times / span)))

        def intensity(times: Floats) -> Floats:
            return np.exp(log_scale + nan_as_impossible(self.log_rate(shape, 1 + times / span))) / span

        return Extrapolation(expected, intensity, expected(FOREVER) if self.finite else np.full_like(log_scale, np.inf))


class CurveLikelihood(Likelihood):
    """The likelihood of a Poisson process with this curve as its mean."""

    def __init__(self, curve: Curve, history: History) -> None:
        super().__init__(history)
        self.curve = curve
        self.parameters, self.axes = curve.parameters, curve.axes
        self.signed = {name: self.span**power for name, power in curve.signed.items()}
        self.total = curve.parameters[0] if curve.finite else None
        if self.span == 0:
            return
        if history.times is not None:
            self._times, self._weights = condense(self._rate_times(history), np.ones(self.failures))
            self._constant = -self.failures * np.log(self.span)
            if not curve.regular_at_zero and self.failures and history.times[0] == 0:
                self.notes.append("This model cannot have a failure at time 0, so it is placed halfway to the next.")
        else:
            edges, counts = step_edges(history) / self.span, step_counts(history)
            busy = counts > 0
            # The whole history rides along as one more period, which saves a call.
            self._starts, self._stops = np.append(edges[:-1][busy], 0.0), np.append(edges[1:][busy], 1.0)
            self._weights = counts[busy]
            self._constant = -gammaln(self._weights + 1).sum()

    def terms(self, shape: Floats) -> tuple[Floats, Floats]:
        if self.history.times is not None:
            log_rates = self.curve.log_rate(shape, self._times)
            return log_rates @ self._weights + self._constant, self.curve.log_growth(shape, ZERO, ONE)[:, 0]
        log_growth = self.curve.log_growth(shape, self._starts, self._stops)
        return log_growth[:, :-1] @ self._weights + self._constant, log_growth[:, -1]

    def log_expected(self, shape: Floats, history: History) -> Floats:
        edges = step_edges(history) / self.span
        return nan_as_impossible(self.curve.log_growth(shape, edges[:-1], edges[1:]))

    def log_rates(self, shape: Floats, history: History) -> Floats:
        return self.curve.log_rate(shape, self._rate_times(history)) - np.log(self.span)

    def params(self, shape: Floats, log_scale: Floats) -> tuple[Floats, ...]:
        return np.exp(log_scale + self.curve.log_factor(shape, self.span)), *self.curve.shape_params(shape, self.span)

    def extrapolate(self, shape: Floats, log_scale: Floats) -> Extrapolation:
        return self.curve.extrapolate(shape, log_scale, self.span)

    def cumulative(self, shape: Floats, log_scale: float, times: Floats) -> Floats:
        log_growth = self.curve.log_growth(shape, np.zeros_like(times), times / self.span)
        return np.exp(log_scale + nan_as_impossible(log_growth[0]))

    def _rate_times(self, history: History) -> Floats:
        assert history.times is not None
        u = history.times / self.span
        if self.curve.regular_at_zero or not len(u) or u[0] > 0:
            return u
        return np.maximum(u, u[u > 0].min(initial=1.0) / 2)
