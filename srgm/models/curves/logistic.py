"""Curves on the logistic distribution."""

import numpy as np

from srgm.history import Floats
from srgm.models.likelihood import NEAR_ZERO, NO_GROWTH, SearchAxis
from srgm.models.numerics import log1mexp, log_expm1, softplus
from srgm.models.poisson import EXPONENTIAL, LOCATION, POWER_LAW, RISING, Curve


class LogLogistic(Curve):
    """m(t) = a / (1 + (t / scale)^-shape) (Gokhale and Trivedi, 1998).

    The search is over the cumulative hazard at the end of the history, and `shape`.
    """

    parameters = ("a", "shape", "scale")
    axes = (
        SearchAxis((0.1, 0.6, 1.5, 3.5, 8.0), at_low=POWER_LAW, high=1e7),
        SearchAxis((0.4, 0.8, 1.4, 2.5, 5.0), high=1e7),
    )
    regular_at_zero = False

    def log_rate(self, shape: Floats, u: Floats) -> Floats:
        hazard, power = shape
        log_u = np.log(u)
        return _log_density(log_expm1(hazard), power, log_u) - log_u

    def log_growth(self, shape: Floats, start: Floats, stop: Floats) -> Floats:
        hazard, power = shape
        return _log_integral(log_expm1(hazard), power, np.log(start), np.log(stop))

    def shape_params(self, shape: Floats, span: float) -> tuple[Floats, ...]:
        hazard, power = shape
        return power, span * np.exp(-log_expm1(hazard) / power)


class InflectionS(Curve):
    """m(t) = a F(t), with F a logistic distribution cut off at zero (Ohba, 1984).

    The search is over the peak's place and 1 / scale. The place is close to `location` for a sharp peak within the
    history, and squeezes the rest of the time line in, so that 0 is the infinite past and 1 the infinite future.
    """

    parameters = ("a", "location", "scale")
    signed = LOCATION
    axes = (
        SearchAxis((0.0, 0.1, 0.25, 0.45, 0.7, 1.0), at_low=EXPONENTIAL, at_high=RISING, high=1 - NEAR_ZERO),
        SearchAxis((0.02, 0.4, 1.2, 3.0, 7.0, 20.0, 100.0), at_low=NO_GROWTH),
    )

    def log_rate(self, shape: Floats, u: Floats) -> Floats:
        return _log_density(*_line(shape), u)

    def log_growth(self, shape: Floats, start: Floats, stop: Floats) -> Floats:
        return _log_integral(*_line(shape), start, stop)

    def shape_params(self, shape: Floats, span: float) -> tuple[Floats, ...]:
        intercept, slope = _line(shape)
        return -span * intercept / slope, span / slope


def _line(shape: Floats) -> tuple[Floats, Floats]:
    place, slope = shape
    return np.log((1 - place) / place) - slope * place, slope


def _log_density(intercept: Floats, slope: Floats, x: Floats) -> Floats:
    nearness = -np.abs(intercept + slope * x)
    return np.log(slope) + nearness - 2 * np.log1p(np.exp(nearness))


def _log_integral(intercept: Floats, slope: Floats, start: Floats, stop: Floats) -> Floats:
    return log1mexp(slope * (stop - start)) - softplus(intercept + slope * start) - softplus(-intercept - slope * stop)
