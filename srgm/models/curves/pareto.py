"""The curve of defects that differ in how easily they are found."""

import numpy as np

from srgm.history import Floats
from srgm.models.likelihood import SearchAxis
from srgm.models.numerics import log1mexp
from srgm.models.poisson import EXPONENTIAL, Curve

_LOGARITHMIC = "The curve shows no sign of levelling off: the best fit is musa-okumoto, which has no total."


class Pareto(Curve):
    """m(t) = a (1 - (1 + t / scale)^-shape) (Littlewood, 1981).

    The search is over the cumulative hazard at the end of the history, and 1 / scale.
    """

    parameters = ("a", "shape", "scale")
    axes = (
        SearchAxis((0.0, 0.7, 1.5, 3.0, 8.0), at_low=_LOGARITHMIC),
        SearchAxis((0.0, 0.7, 3.0, 15.0, 100.0, 3000.0), at_low=EXPONENTIAL),
    )
    regular_at_zero = False

    def log_rate(self, shape: Floats, u: Floats) -> Floats:
        power, bend = _power_and_bend(shape)
        return np.log(power * bend) - (power + 1) * np.log1p(bend * u)

    def log_growth(self, shape: Floats, start: Floats, stop: Floats) -> Floats:
        power, bend = _power_and_bend(shape)
        before = np.log1p(bend * start)
        return log1mexp(power * (np.log1p(bend * stop) - before)) - power * before

    def shape_params(self, shape: Floats, span: float) -> tuple[Floats, ...]:
        power, bend = _power_and_bend(shape)
        return power, span / bend


def _power_and_bend(shape: Floats) -> tuple[Floats, Floats]:
    hazard, bend = shape
    return hazard / np.log1p(bend), bend
