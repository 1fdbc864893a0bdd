"""Curves on the normal distribution.

Both have a density of exp(tilt x - bend x^2 / 2), in time or in log time. The likelihood of exact times is concave in
these two numbers, and a bend of 0 is the limit where the peak has moved infinitely far away.
"""

from types import MappingProxyType

import numpy as np
from scipy.special import erfcx

from srgm.history import Floats
from srgm.models.likelihood import SearchAxis
from srgm.models.numerics import log1mexp
from srgm.models.poisson import LOCATION, POWER_LAW, Curve

_NO_PEAK = "The rate has no peak: the best fit is one that falls, as in goel-okumoto, or rises exponentially."


class LogNormalCurve(Curve):
    """m(t) = a Phi((log t - mu) / sigma) (Achcar, Dey and Niverthi, 1998)."""

    parameters = ("a", "mu", "sigma")
    signed = MappingProxyType({"mu": 0})
    axes = (SearchAxis((-3.0, -0.5, 0.3, 1.0), low=-1e15), SearchAxis((0.05, 0.4, 2.0), at_low=POWER_LAW))
    regular_at_zero = False

    def log_rate(self, shape: Floats, u: Floats) -> Floats:
        log_u = np.log(u)
        return _log_density(shape, log_u) - log_u

    def log_growth(self, shape: Floats, start: Floats, stop: Floats) -> Floats:
        return _log_integral(shape, np.log(start), np.log(stop))

    def shape_params(self, shape: Floats, span: float) -> tuple[Floats, ...]:
        tilt, bend = shape
        return np.log(span) + tilt / bend, bend**-0.5


class TruncatedNormal(Curve):
    """m(t) = a F(t), with F a normal distribution cut off at zero (Okamura, Dohi and Osaki, 2013)."""

    parameters = ("a", "location", "scale")
    signed = LOCATION
    axes = (SearchAxis((-4.0, -1.0, 1.0, 6.0), low=-1e15), SearchAxis((0.5, 4.0, 15.0), at_low=_NO_PEAK, high=1e25))

    def log_rate(self, shape: Floats, u: Floats) -> Floats:
        return _log_density(shape, u)

    def log_growth(self, shape: Floats, start: Floats, stop: Floats) -> Floats:
        return _log_integral(shape, start, stop)

    def shape_params(self, shape: Floats, span: float) -> tuple[Floats, ...]:
        tilt, bend = shape
        return span * tilt / bend, span * bend**-0.5


def _log_density(shape: Floats, x: Floats) -> Floats:
    tilt, bend = shape
    return x * (tilt - bend / 2 * x)


def _log_integral(shape: Floats, start: Floats, stop: Floats) -> Floats:
    tilt, bend = shape
    peak, steepness = tilt / bend, np.sqrt(bend / 2)
    # The area beyond each end, on the side away from the peak. erfcx keeps it exact however far off the peak is.
    first, second = (_log_density(shape, x) + np.log(erfcx(steepness * np.abs(x - peak))) for x in (start, stop))
    height = tilt * peak / 2
    across = height + np.log(2 - np.exp(first - height) - np.exp(second - height))
    beside = np.maximum(first, second) + log1mexp(np.abs(first - second))
    return np.where((start < peak) & (peak < stop), across, beside) + np.log(np.sqrt(np.pi) / 2 / steepness)
