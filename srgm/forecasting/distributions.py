"""Predictive distributions, held as equally likely draws."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import pdtr

from srgm.errors import InputError
from srgm.forecasting.tables import html_of, number
from srgm.history import Floats

if TYPE_CHECKING:
    import pandas as pd


class Distribution(ABC):
    """The predictive distribution of a quantity. The mean and quantiles are `math.inf` where it has no upper bound."""

    def __init__(self, draws: Floats, known: int = 0) -> None:
        """`known` is added to every outcome: the part of a count that has already been seen."""
        self._draws = np.sort(draws)
        self._known = known

    @property
    def mean(self) -> float:
        """The average outcome."""
        return float(self._draws.mean()) + self._known

    @property
    def median(self) -> float:
        """The outcome as likely to be exceeded as not."""
        return self.quantile(0.5)

    @property
    def unbounded(self) -> float:
        """The probability that the quantity has no finite value."""
        return float(np.isinf(self._draws).mean())

    def quantile(self, q: float) -> float:
        """The least value that the outcome stays at or below with probability `q`."""
        if not 0 <= q <= 1:
            raise InputError(f"q is {q:g}. Give a probability from 0 to 1.", field="q")
        return self._quantile(float(q)) + self._known

    def cdf(self, x: float) -> float:
        """The probability that the outcome is at most `x`."""
        if math.isnan(x):
            raise InputError("x is not a number. Give one.", field="x")
        return 0.0 if x < self._known else 1.0 if math.isinf(x) else self._cdf(x - self._known)

    def interval(self, level: float = 0.9) -> tuple[float, float]:
        """The central interval that holds the outcome with probability `level`."""
        if not 0 < level < 1:
            raise InputError(f"level is {level:g}. Give a probability between 0 and 1, such as 0.9.", field="level")
        # Rounded so that level 0.9 asks for exactly the quantiles 0.05 and 0.95.
        return self.quantile(round((1 - level) / 2, 15)), self.quantile(round((1 + level) / 2, 15))

    def to_frame(self, levels: Sequence[float] = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)) -> pd.DataFrame:
        """The quantiles at these probabilities, as a DataFrame."""
        import pandas as pd

        values = [float(self.quantile(level)) for level in levels]
        return pd.DataFrame({"value": values}, index=pd.Index(levels, name="quantile"))

    def summary(self) -> str:
        """The median and the 90% interval, in words."""
        low, high = self.interval()
        return f"median {number(self.median)}, 90% from {number(low)} to {number(high)}"

    def __repr__(self) -> str:
        return f"Distribution({self.summary()})"

    def _repr_html_(self) -> str:
        return html_of("Distribution", [("", self)])

    @abstractmethod
    def _quantile(self, q: float) -> float: ...

    @abstractmethod
    def _cdf(self, x: float) -> float: ...


class Sampled(Distribution):
    """An empirical distribution: each draw is an outcome."""

    def _quantile(self, q: float) -> float:
        return float(np.quantile(self._draws, q, method="inverted_cdf"))

    def _cdf(self, x: float) -> float:
        return float(np.searchsorted(self._draws, x, side="right") / len(self._draws))


class PoissonMixture(Distribution):
    """Each draw is the mean of a Poisson count."""

    def _quantile(self, q: float) -> float:
        if self._cdf(0) >= q and q < 1:
            return 0
        bounded = self._draws[np.isfinite(self._draws)]
        if q >= len(bounded) / len(self._draws):
            return math.inf if self._draws[-1] > 0 else 0
        # Bracketing from the draws' own quantile keeps the search short however long the tail is.
        below, above = 0, math.ceil(bounded[int(q * len(self._draws))]) + 1
        while self._cdf(above) < q:
            below, above = above, 2 * above
        while above - below > 1:
            middle = (below + above) // 2
            below, above = (below, middle) if self._cdf(middle) >= q else (middle, above)
        return above

    def _cdf(self, x: float) -> float:
        count = float(math.floor(x))
        # Means this far from the count contribute exactly 0 or 1 in floating point.
        reach = 10 * math.sqrt(count) + 50
        first, last = np.searchsorted(self._draws, [count - reach, count + reach])
        return float((first + pdtr(count, self._draws[first:last]).sum()) / len(self._draws))
