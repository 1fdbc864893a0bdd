"""What releases really had: the figures that stand beside a release forecast."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
from numpy.typing import ArrayLike, NDArray

from srgm.forecasting.escapes.arguments import checked_days, checked_length
from srgm.forecasting.escapes.defects import severity_rank
from srgm.history import Floats
from srgm.severity import Severity


@dataclass(frozen=True, eq=False)
class ReleaseRecord:
    """The defects that have really been reported against one release. Days count from the end of its ship date."""

    name: str
    ship_date: date
    age: float
    """The days from its ship date to the end of the data; negative before it ships."""
    _days: Floats = field(repr=False)
    _ranks: NDArray[np.intp] = field(repr=False)

    def found(self, start: float, end: float, min_severity: Severity = "low") -> int:
        """The defects reported so far between two days."""
        first, last = np.searchsorted(self._severe(min_severity), [start, end])
        return max(int(last - first), 0)

    def escapes(self, days: float = 90, min_severity: Severity = "low") -> int | None:
        """The defects reported in its first `days` after shipping; None if it has not been out that long."""
        return self.found(0, days, min_severity) if checked_length(days, "days") <= self.age else None

    def curve(self, days: ArrayLike, min_severity: Severity = "low") -> Floats:
        """The defects reported from the first of `days` up to each; NaN for a day that is yet to come."""
        grid = checked_days(days)
        counts = np.searchsorted(self._severe(min_severity), grid)
        return np.where(grid <= self.age, counts - counts[0], np.nan)

    def _severe(self, min_severity: Severity) -> Floats:
        return self._days[self._ranks >= severity_rank(min_severity)]


@dataclass(frozen=True)
class ReleaseActivity:
    """The defects against a release in the last `days`, beside those of up to three earlier ones at the same stage."""

    days: float
    found: int
    earlier: tuple[int, ...]

    @property
    def usual(self) -> float | None:
        """The earlier releases' mean; None without any."""
        return sum(self.earlier) / len(self.earlier) if self.earlier else None

    @property
    def far_less(self) -> bool:
        """Whether this release has under a quarter of the usual number, and that is too large for chance to explain."""
        return self.usual is not None and self.usual >= 8 and self.found < self.usual / 4


@dataclass(frozen=True)
class ReplayedRelease:
    """The forecast of an earlier release's escapes on its ship day, as a median and 90% interval, and the outcome."""

    release: str
    ship_date: date
    days: float
    low: float
    median: float
    high: float
    observed: int
