"""Curves on the extreme-value distributions.

All three have the form exp(-R(x)), where R falls through 0 at x = 0 with slope -pace exp(-fade x). As `fade` goes to 0
this stays finite, where the usual location and scale would underflow.
"""

import numpy as np

from srgm.history import Floats
from srgm.models.likelihood import SearchAxis
from srgm.models.numerics import log1mexp, log_chance, log_expm1
from srgm.models.poisson import EXPONENTIAL, LOCATION, POWER_LAW, RISING, Curve

_PROGRESS = (0.0, 0.5, 1.1, 1.8, 3.0, 6.0)
_FADE = (0.0, 1.0, 2.5, 5.0, 12.0, 60.0)


class Frechet(Curve):
    """m(t) = a exp(-(t / scale)^-shape) (Ohishi, Okamura and Dohi, 2009)."""

    parameters = ("a", "shape", "scale")
    axes = (
        SearchAxis((-5.0, -2.5, -1.2, -0.4, 0.4), low=-1e7, high=30.0),
        SearchAxis((0.02, 0.15, 0.5, 1.2), POWER_LAW, high=1e7),
    )
    regular_at_zero = False

    def log_rate(self, shape: Floats, u: Floats) -> Floats:
        log_pace, fade = shape
        log_u = np.log(u)
        return _log_density(log_pace, fade, log_u) - log_u

    def log_growth(self, shape: Floats, start: Floats, stop: Floats) -> Floats:
        log_pace, fade = shape
        return _log_integral(log_pace, fade, np.log(start), np.log(stop))

    def shape_params(self, shape: Floats, span: float) -> tuple[Floats, ...]:
        log_pace, fade = shape
        return fade, span * np.exp(_mode(log_pace, fade))


class Gompertz(Curve):
    """m(t) = a F(t), with F the largest extreme value cut off at zero (Ohishi, Okamura and Dohi, 2009)."""

    parameters = ("a", "location", "scale")
    signed = LOCATION
    axes = (SearchAxis(_PROGRESS, at_low=EXPONENTIAL, high=1e7), SearchAxis(_FADE, at_low=RISING))

    def log_rate(self, shape: Floats, u: Floats) -> Floats:
        return _log_density(*_pace_and_fade(shape), u - 1)

    def log_growth(self, shape: Floats, start: Floats, stop: Floats) -> Floats:
        return _log_integral(*_pace_and_fade(shape), start - 1, stop - 1)

    def shape_params(self, shape: Floats, span: float) -> tuple[Floats, ...]:
        log_pace, fade = _pace_and_fade(shape)
        return span * (1 + _mode(log_pace, fade)), span / fade


class TruncatedExtremeMin(Curve):
    """m(t) = a F(t), with F the smallest extreme value cut off at zero: `Gompertz` with time reversed."""

    parameters = ("a", "location", "scale")
    signed = LOCATION
    axes = (SearchAxis(_PROGRESS, at_low=RISING, high=1e7), SearchAxis(_FADE, at_low=EXPONENTIAL))

    def log_rate(self, shape: Floats, u: Floats) -> Floats:
        return _log_density(*_pace_and_fade(shape), -u)

    def log_growth(self, shape: Floats, start: Floats, stop: Floats) -> Floats:
        return _log_integral(*_pace_and_fade(shape), -stop, -start)

    def shape_params(self, shape: Floats, span: float) -> tuple[Floats, ...]:
        log_pace, fade = _pace_and_fade(shape)
        return -span * _mode(log_pace, fade), span / fade


def _pace_and_fade(shape: Floats) -> tuple[Floats, Floats]:
    """The first shape number of a cut-off curve is log(1 + the fall of R over the history)."""
    progress, fade = shape
    return log_expm1(progress) + np.log(fade) - log_expm1(fade), fade


def _mode(log_pace: Floats, fade: Floats) -> Floats:
    return (log_pace - np.log(fade)) / fade


def _exponent(log_pace: Floats, fade: Floats, x: Floats) -> Floats:
    """-R(x) = pace (1 - exp(-fade x)) / fade, arranged so that a tiny pace and a huge exponential can meet."""
    return np.exp(log_pace - np.log(fade) - fade * np.minimum(x, 0.0)) * np.expm1(-fade * np.abs(x)) * -np.sign(x)


def _log_density(log_pace: Floats, fade: Floats, x: Floats) -> Floats:
    return _exponent(log_pace, fade, x) + log_pace - fade * x


def _log_integral(log_pace: Floats, fade: Floats, start: Floats, stop: Floats) -> Floats:
    log_fall = log_pace - np.log(fade) - fade * start + log1mexp(fade * (stop - start))
    return _exponent(log_pace, fade, stop) + log_chance(log_fall)
