"""The recent failure rate, estimated without a model.

The forecast expects rates to fall, as they mostly do. Until a history has shown a clear fall, the gate gives no credit
for that: a limit must also hold at the highest steady rate that the latest failures allow. Nor does a past fall
count while failures are picking up again.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaincinv

from srgm.history import Floats, History

SHARES = (0.2, 0.1)

_CLEAR_FALL = 2 / 3
_STRETCHES = 20
_NONE = np.zeros(1)
# Just above Poisson's, where the negative binomial is still defined.
_LEAST_SCATTER = 1.001


def cumulative(history: History) -> tuple[Floats, Floats]:
    """Time 0, each failure or period's end, and the end, with the defects found by each."""
    if history.times is not None:
        times = np.unique(np.r_[0.0, history.times, history.end])
        return times, np.searchsorted(history.times, times, side="right").astype(float)
    assert history.ends is not None and history.counts is not None
    return np.r_[0.0, history.ends], np.r_[0.0, history.counts.cumsum()]


def found_by(history: History, times: ArrayLike) -> Floats:
    """The defects found by each time. A period's count is spread evenly over it."""
    if history.times is not None:
        return np.searchsorted(history.times, np.asarray(times), side="right").astype(float)
    return np.interp(np.asarray(times), *cumulative(history))


def scatter_of(history: History) -> float:
    """The variance of a count over its mean, in the later half of the history. Bursts raise it above 1."""
    edges = np.linspace(history.end / 2, history.end, _STRETCHES + 1)
    if history.ends is not None:
        edges = np.unique(history.ends[np.searchsorted(history.ends, edges)])
    lengths = np.diff(edges)
    rates = np.diff(found_by(history, edges)) / lengths
    # Steps between neighbours show the scatter without the trend.
    noise = rates / lengths
    poisson = (noise[1:] + noise[:-1]).sum()
    return max(_LEAST_SCATTER, float((np.diff(rates) ** 2).sum() / poisson) if poisson else 0.0)


@dataclass(frozen=True)
class RecentRate:
    """The last fifth of a history, now or in simulated futures. The arrays broadcast together."""

    failures: Floats
    """The failures in the last fifth."""
    latest: Floats
    """The failures in the last tenth."""
    total: Floats
    """The failures in the whole history."""
    end: Floats
    scatter: float

    @classmethod
    def of(cls, history: History, waits: Floats = _NONE, new_by: Callable[[Floats], Floats] = np.zeros_like) -> Self:
        """`new_by` counts, for each wait, the defects found from the history's end until a time within that wait."""
        end, total = history.end + waits, history.failures + new_by(waits)
        fifth, tenth = (
            total - found_by(history, (1 - share) * end) - new_by(start_of_last(share, history, waits))
            for share in SHARES
        )
        return cls(fifth, tenth, total, end, scatter_of(history))

    @property
    def has_risen(self) -> NDArray[np.bool_]:
        """Whether the last tenth has more failures than the tenth before, and more than one."""
        return self.latest > np.maximum(self.failures - self.latest, 1) + 0.5

    def steady_rate(self, confidence: float) -> Floats:
        """The upper confidence bound on the recent rate, or 0 where that is clearly below the history's average.

        Where it has risen, the bound is that of the last tenth, and an earlier fall earns nothing.
        """
        fifth, tenth = SHARES
        rate = self._most(self.failures, confidence) / (fifth * self.end)
        rate = np.where(rate < _CLEAR_FALL * self.total / self.end, 0.0, rate)
        return np.where(self.has_risen, self._most(self.latest, confidence) / (tenth * self.end), rate)

    def _most(self, failures: Floats, confidence: float) -> Floats:
        counts, place = np.unique(failures, return_inverse=True)
        return self.scatter * gammaincinv(counts / self.scatter + 1, confidence)[place]


def start_of_last(share: float, history: History, waits: Floats) -> Floats:
    """When the last `share` of a history prolonged by each wait begins, from its present end and never before that."""
    return np.maximum(waits - share * (history.end + waits), 0.0)
