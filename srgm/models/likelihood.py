"""What a model must state for fitting, intervals and diagnostics to work on it.

Every model's failure rate is a scale times a function of a few unit-free *shape* numbers. So

    log L = n log(scale) + A(shape) - scale B(shape)

and the best scale is always n / B. Only the shape is searched for.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from srgm.history import Floats, History
from srgm.models.extrapolation import Extrapolation

NO_GROWTH = "Failures are not slowing down, so the best fit is a constant rate with no end to the defects."
CONCENTRATED = "The failures are bunched too tightly for this model's curve to be placed."

FURTHEST_TOTAL = 100
"""A total beyond this many times the defects found is not an estimate, and counts as unbounded."""

NEAR_ZERO = 1e-9
"""Stands in for a shape number of 0, where most formulas divide by it."""


class SearchAxis(NamedTuple):
    """The range of one shape number, values to start the search from, and what a fit at either end means."""

    starts: tuple[float, ...]
    at_low: str = CONCENTRATED
    at_high: str = CONCENTRATED
    low: float = NEAR_ZERO
    high: float = 1e15


class Likelihood(ABC):
    """One model on one history.

    A `shape` is an array (axes, candidates, 1), so that many candidates are evaluated against all the data at once.
    """

    parameters: tuple[str, ...]
    """The public names of what is estimated."""
    total: str | None = None
    """Which of them is the total number of defects."""
    axes: tuple[SearchAxis, ...] = ()

    def __init__(self, history: History) -> None:
        self.history = history
        self.failures = history.failures
        self.span = history.end
        self.found: float = self.failures
        """The least that the total can be."""
        self.signed: dict[str, float] = {}
        """The parameters that may be negative, with a typical size for each."""
        self.notes: list[str] = []
        self.comparable = True
        """Whether this is a maximised likelihood of the failures alone, which AIC may rank against others."""

    @abstractmethod
    def terms(self, shape: Floats) -> tuple[Floats, Floats]:
        """A and log B for each candidate."""

    @abstractmethod
    def log_expected(self, shape: Floats, history: History) -> Floats:
        """Log of the failures expected in each step, at scale 1 and given the steps before it.

        A step is a period, a gap or the quiet tail. `history` is the fitted one or a continuation of it.
        """

    def log_rates(self, shape: Floats, history: History) -> Floats:
        """Log of the rate at each failure, at scale 1. Every model that takes exact times states this."""
        raise NotImplementedError

    @abstractmethod
    def params(self, shape: Floats, log_scale: Floats) -> tuple[Floats, ...]:
        """The public parameters in the history's own unit, in the order of `parameters`."""

    @abstractmethod
    def extrapolate(self, shape: Floats, log_scale: Floats) -> Extrapolation:
        """What each candidate expects after the history's end. `log_scale` is a column."""

    def log_prior(self, shape: Floats) -> Floats:
        """The log prior density of each candidate in the search space, for a forecast from this model alone."""
        return np.zeros(shape.shape[1])

    def given(self) -> Mapping[str, float]:
        """Public parameters that the user states and the fit does not estimate."""
        return {}

    def details(self) -> Mapping[str, float]:
        """Other figures worth reporting with this model."""
        return {}

    def lacks(self) -> str | None:
        """What the history lacks for this model, if anything."""
        needed = len(self.parameters)
        if self.failures <= needed:
            return f"This model needs at least {needed + 1} failures, and the history has {self.failures}."
        if self.span == 0:
            return "No time has passed: the history ends at time 0."
        if self.history.times is not None:
            if np.count_nonzero(np.diff(self.history.times)) + 1 < needed:
                return f"This model needs failures at {needed} or more different times."
        elif np.count_nonzero(step_counts(self.history)) < needed:
            return f"This model needs failures in {needed} or more periods."
        return None

    def profile(self, shape: Floats) -> Floats:
        """The log-likelihood of each candidate at its best scale."""
        n = self.failures
        with np.errstate(all="ignore"):
            log_rates, log_exposure = self.terms(shape)
            value = log_rates - n * log_exposure + n * (np.log(n) - 1)
        return np.where(np.isfinite(value), value, -np.inf)

    def cumulative(self, shape: Floats, log_scale: float, times: Floats) -> Floats:
        """Failures expected by each time, given the failures before it."""
        expected = np.exp(log_scale + self.log_expected(shape, self.history)[0])
        return np.interp(times, step_edges(self.history), np.append(0.0, np.cumsum(expected)))


class MomentFitted(Likelihood):
    """A model that is fitted by its own rule, and not by searching its likelihood."""

    @abstractmethod
    def estimate(self) -> tuple[Floats, float]:
        """The shape and the log scale."""

    @abstractmethod
    def covariance(self) -> Floats:
        """The covariance of the logs of the parameters."""

    @abstractmethod
    def from_params(self, *params: Floats) -> tuple[Floats, Floats]:
        """The shape and the log scale for columns of public parameters. It undoes `params`."""


def step_edges(history: History) -> Floats:
    """Time 0 and the end of each step."""
    if history.times is not None:
        return np.concatenate([[0.0], history.times, [history.end]])
    assert history.ends is not None
    return np.concatenate([[0.0], history.ends])


def quiet_time(history: History) -> float:
    """The time since the last failure of a history of exact times."""
    return float(np.diff(step_edges(history)[-2:])[0])


def step_counts(history: History) -> Floats:
    """The failures in each step."""
    if history.counts is not None:
        return history.counts.astype(float)
    return np.append(np.ones(history.failures), 0.0)
