"""The Weibull curve."""

import numpy as np

from srgm.history import Floats
from srgm.models.likelihood import SearchAxis
from srgm.models.numerics import log1mexp, log_chance, log_expm1
from srgm.models.poisson import POWER_LAW, Curve


class WeibullCurve(Curve):
    """m(t) = a (1 - exp(-(t / scale)^shape)) (Goel, 1985).

    The search is over log(1 + the cumulative hazard at the end of the history), and `shape`.
    """

    parameters = ("a", "shape", "scale")
    axes = (
        SearchAxis((0.1, 0.7, 1.5, 3.0, 6.0), at_low=POWER_LAW, high=1e7),
        SearchAxis((0.3, 0.7, 1.2, 2.0, 4.0), high=1e7),
    )
    regular_at_zero = False

    def log_rate(self, shape: Floats, u: Floats) -> Floats:
        progress, power = shape
        log_u = np.log(u)
        log_hazard = log_expm1(progress) + power * log_u
        return np.log(power) - log_u + log_hazard - np.exp(log_hazard)

    def log_growth(self, shape: Floats, start: Floats, stop: Floats) -> Floats:
        progress, power = shape
        at_end = log_expm1(progress)
        log_hazard = at_end + power * np.log(stop) + log1mexp(power * np.log(stop / start))
        return log_chance(log_hazard) - np.exp(at_end + power * np.log(start))

    def shape_params(self, shape: Floats, span: float) -> tuple[Floats, ...]:
        progress, power = shape
        return power, span * np.exp(-log_expm1(progress) / power)
