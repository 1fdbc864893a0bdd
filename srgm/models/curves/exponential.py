"""The exponential curve, under its two names."""

from collections.abc import Mapping

import numpy as np

from srgm.history import Floats, History
from srgm.models.likelihood import NO_GROWTH, SearchAxis
from srgm.models.numerics import log1mexp
from srgm.models.options import positive
from srgm.models.poisson import Curve, CurveLikelihood


class GoelOkumoto(Curve):
    """m(t) = a (1 - exp(-b t)): `a` defects, each found at rate `b` (Goel and Okumoto, 1979)."""

    parameters = ("a", "b")
    axes = (SearchAxis((0.0, 0.5, 1.0, 1.7, 2.7, 4.0, 6.0, 10.0, 30.0, 300.0), at_low=NO_GROWTH),)

    def log_rate(self, shape: Floats, u: Floats) -> Floats:
        (rate,) = shape
        return np.log(rate) - rate * u

    def log_growth(self, shape: Floats, start: Floats, stop: Floats) -> Floats:
        (rate,) = shape
        return log1mexp(rate * (stop - start)) - rate * start

    def shape_params(self, shape: Floats, span: float) -> tuple[Floats, ...]:
        return (shape[0] / span,)


class MusaBasic(CurveLikelihood):
    """The same curve as MTTF(t) = MTTF_0 exp(C t / (N MTTF_0)), for `N` initial defects (Musa, 1975).

    The test compression `C` says how many hours of use one hour of test is worth. Test data cannot reveal it.
    """

    def __init__(self, history: History, *, compression: float = 1.0) -> None:
        super().__init__(GoelOkumoto(), history)
        self.parameters, self.total = ("N", "MTTF_0"), "N"
        self._compression = positive(compression, "compression")

    def params(self, shape: Floats, log_scale: Floats) -> tuple[Floats, ...]:
        defects, rate = super().params(shape, log_scale)
        return defects, self._compression / (defects * rate)

    def given(self) -> Mapping[str, float]:
        return {"C": self._compression}
