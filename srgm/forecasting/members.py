"""The models that the forecast combines: each is a growth curve with a grid of shape parameters."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from srgm.history import Floats
from srgm.models.poisson import Curve
from srgm.models.registry import CURVES


@dataclass(frozen=True, eq=False)
class Member:
    """A curve and its equally likely shapes, in the curve's own coordinates, one a row."""

    name: str
    curve: Curve
    shapes: Floats
    short_tailed: bool = False
    """Whether the last defects are found at least exponentially fast."""

    def shares(self, edges: Floats) -> Floats:
        """The growth of each shape between the edges, as a share of its growth over the history."""
        with np.errstate(all="ignore"):
            return np.exp(self.curve.log_growth(self._shape, edges[:-1], edges[1:]) - self._log_whole())

    def rates(self, times: Floats) -> Floats:
        """The slope of each shape, on the same scale."""
        with np.errstate(all="ignore"):
            return np.exp(self.curve.log_rate(self._shape, times) - self._log_whole())

    @property
    def _shape(self) -> Floats:
        return self.shapes.T[:, :, None]

    def _log_whole(self) -> Floats:
        return self.curve.log_growth(self._shape, np.zeros(1), np.ones(1))


def _member(name: str, shapes: ArrayLike, *, short_tailed: bool = False) -> Member:
    table = np.array(shapes, dtype=np.float64)
    return Member(name, CURVES[name], table.reshape(len(table), -1), short_tailed)


_FLAT = np.zeros((1, 0))
_LONG_OVER = [14.0, 20.0, 35.0, 80.0]

ADAPTIVE = Member("adaptive", CURVES["constant-rate"], _FLAT)
"""No curve at all: the rate is whatever it has lately been."""

CONSTANT = Member("constant-rate", CURVES["constant-rate"], _FLAT)

DESIGN = Member("design-prior", CURVES["goel-okumoto"], np.geomspace(1e-4, 30, 32)[:, None])
"""The exponential curve, with its shapes weighted by a prior on the total that each implies."""

_WEIBULLS = product((0.4, 0.9, 1.6, 2.5, 3.7, 5.5, 9), (1.5, 2.2, 3.2))
_BELLS = product(np.linspace(0.1, 0.8, 8), (0.15, 0.21, 0.3, 0.42))
_CLIFFS = product((0.9, 1.6, 2.5, 3.7, 5.5, 9), (1.2, 2.2, 3.5))
_LOG_LOGISTICS = product((0.1, 0.2, 0.35, 0.55, 0.8, 1.2), (1.4, 2.5, 5))

GROWTH = (
    _member("goel-okumoto", [*np.geomspace(0.5, 10, 18), *_LONG_OVER], short_tailed=True),
    _member("delayed-s", [*np.geomspace(1, 11, 14), *_LONG_OVER], short_tailed=True),
    _member("weibull", [(np.log1p(hazard), power) for hazard, power in _WEIBULLS], short_tailed=True),
    _member("truncated-normal", [(peak / width**2, width**-2) for peak, width in _BELLS], short_tailed=True),
    _member("truncated-extreme-min", [(np.log1p(hazard), fade) for hazard, fade in _CLIFFS], short_tailed=True),
    _member("log-logistic", [(np.log1p(median**-power), power) for median, power in _LOG_LOGISTICS]),
    _member("musa-okumoto", [1, 3, 10, 40, 300]),
    _member("power-law", [0.5, 0.7, 1.3, 1.7]),
)
