"""Curves that never level off, and so have no total."""

import numpy as np

from srgm.history import Floats
from srgm.models.likelihood import NO_GROWTH, SearchAxis
from srgm.models.numerics import log1mexp
from srgm.models.poisson import Curve


class ConstantRate(Curve):
    """m(t) = a t: no growth, the yardstick for every other model."""

    parameters = ("a",)
    axes = ()
    finite = False

    def log_rate(self, shape: Floats, u: Floats) -> Floats:
        return np.zeros((shape.shape[1], len(u)))

    def log_growth(self, shape: Floats, start: Floats, stop: Floats) -> Floats:
        return np.zeros(shape.shape[1:]) + np.log(stop - start)

    def shape_params(self, shape: Floats, span: float) -> tuple[Floats, ...]:
        return ()

    def log_factor(self, shape: Floats, span: float) -> Floats:
        return np.full(shape.shape[1:], -np.log(span))


class MusaOkumoto(Curve):
    """m(t) = a log(1 + b t): each failure cuts the rate by the same factor (Musa and Okumoto, 1984)."""

    parameters = ("a", "b")
    axes = (SearchAxis((0.0, 0.5, 1.5, 4.0, 10.0, 30.0, 100.0, 1e3, 1e4, 1e6), at_low=NO_GROWTH),)
    finite = False
    regular_at_zero = False

    def log_rate(self, shape: Floats, u: Floats) -> Floats:
        (bend,) = shape
        return np.log(bend) - np.log1p(bend * u)

    def log_growth(self, shape: Floats, start: Floats, stop: Floats) -> Floats:
        (bend,) = shape
        return np.log(np.log1p(bend * (stop - start) / (1 + bend * start)))

    def shape_params(self, shape: Floats, span: float) -> tuple[Floats, ...]:
        return (shape[0] / span,)

    def log_factor(self, shape: Floats, span: float) -> Floats:
        return np.zeros(shape.shape[1:])


class PowerLaw(Curve):
    """m(t) = a t^b: growth when `b` is below 1, decay above (Duane, 1964; Crow, 1974)."""

    parameters = ("a", "b")
    axes = (SearchAxis((0.1, 0.3, 0.5, 0.7, 1.0, 1.5, 3.0, 10.0)),)
    finite = False
    regular_at_zero = False

    def log_rate(self, shape: Floats, u: Floats) -> Floats:
        (power,) = shape
        return np.log(power) + (power - 1) * np.log(u)

    def log_growth(self, shape: Floats, start: Floats, stop: Floats) -> Floats:
        (power,) = shape
        return power * np.log(stop) + log1mexp(power * np.log(stop / start))

    def shape_params(self, shape: Floats, span: float) -> tuple[Floats, ...]:
        return (shape[0],)

    def log_factor(self, shape: Floats, span: float) -> Floats:
        return -shape[0] * np.log(span)
