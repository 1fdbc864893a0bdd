"""Curves on the gamma distribution."""

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln, hyp1f1

from srgm.history import Floats
from srgm.models.likelihood import SearchAxis
from srgm.models.numerics import log1mexp, nan_as_impossible
from srgm.models.poisson import POWER_LAW, Curve


class GammaCurve(Curve):
    """m(t) = a P(shape, rate t), with P the regularised incomplete gamma function (Yamada, Ohba and Osaki, 1983)."""

    parameters = ("a", "shape", "rate")
    axes = (SearchAxis((0.6, 1.2, 3.0), high=1e7), SearchAxis((0.3, 2.0, 8.0), at_low=POWER_LAW))
    regular_at_zero = False

    def log_rate(self, shape: Floats, u: Floats) -> Floats:
        order, rate = shape
        return (order - 1) * np.log(u) - rate * u

    def log_growth(self, shape: Floats, start: Floats, stop: Floats) -> Floats:
        order, rate = shape
        return _log_integral(order, rate, start, stop)

    def shape_params(self, shape: Floats, span: float) -> tuple[Floats, ...]:
        order, rate = shape
        return order, rate / span


class DelayedS(Curve):
    """m(t) = a (1 - (1 + b t) exp(-b t)): a defect is met, then isolated (Yamada, Ohba and Osaki, 1983)."""

    parameters = ("a", "b")
    axes = (SearchAxis((0.0, 1.0, 2.0, 4.0, 7.0, 15.0, 50.0, 500.0), at_low=POWER_LAW),)
    regular_at_zero = False

    def log_rate(self, shape: Floats, u: Floats) -> Floats:
        (rate,) = shape
        return 2 * np.log(rate) + np.log(u) - rate * u

    def log_growth(self, shape: Floats, start: Floats, stop: Floats) -> Floats:
        (rate,) = shape
        before, width = rate * start, rate * (stop - start)
        return np.log(gammainc(2.0, width) - before * np.expm1(-width)) - before

    def shape_params(self, shape: Floats, span: float) -> tuple[Floats, ...]:
        return (shape[0] / span,)


def _log_integral(order: Floats, rate: Floats, start: Floats, stop: Floats) -> Floats:
    """Log of the integral of u^(order - 1) exp(-rate u)."""
    near, far = rate * start, rate * stop
    below = gammainc(order, far)
    share = below - gammainc(order, near)
    log_share = np.log(share)
    if (share <= 1e-5).any():
        # Far out in either tail, the difference above has lost its digits.
        orders = np.broadcast_to(order, share.shape)
        right = (share <= 1e-5) & (below > 0.99)
        log_near, log_far = _log_right_tail(orders[right], near[right]), _log_right_tail(orders[right], far[right])
        log_share[right] = log_near + log1mexp(log_near - log_far)
        left = below < 1e-250
        log_near, log_far = _log_left_tail(orders[left], near[left]), _log_left_tail(orders[left], far[left])
        log_share[left] = log_far + log1mexp(log_far - log_near)
    return log_share + (gammaln(order) - order * np.log(rate))


def _log_left_tail(order: Floats, x: Floats) -> Floats:
    return order * np.log(x) - x - gammaln(order + 1) + np.log(hyp1f1(1.0, order + 1, x))


def _log_right_tail(order: Floats, x: Floats) -> Floats:
    tail = gammaincc(order, x)
    far_out = order * np.log(x) - x - gammaln(order) - np.log(x + 1 - order)
    return np.where(tail > 1e-290, np.log(tail), nan_as_impossible(far_out))
