"""Simulated futures of the failure rate, from which every answer of a forecast is computed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srgm.history import Floats


@dataclass(frozen=True)
class RateFutures:
    """Equally likely draws, one a row, at times after the history's end. Beyond the last time the rate holds."""

    times: Floats
    intensity: Floats
    expected: Floats
    """The Poisson mean of the failures up to each time, bursts included."""
    total: Floats
    """The Poisson mean of all failures to come; infinite where they never stop."""
    falling: float
    """The share of draws whose rate is now lower than it has been."""
    earlier_rate: Floats | None = None
    """The past rate that `falling` compares each draw's present rate with, where that is how it was found."""

    def sample(self, draws: int) -> RateFutures:
        """About this many of the draws, evenly spread."""
        # Neighbouring draws have mirrored noise, which an odd stride keeps in balance.
        stride = max((len(self.total) // draws - 1) | 1, 1)
        rows = slice(stride // 2, None, stride)
        return RateFutures(self.times, self.intensity[rows], self.expected[rows], self.total[rows], self.falling)

    def intensity_at(self, times: Floats) -> Floats:
        return self._between(self.intensity, times)

    def expected_at(self, times: Floats) -> Floats:
        beyond = np.maximum(times - self.times[-1], 0.0)
        return np.minimum(self._between(self.expected, times) + self.intensity[:, -1:] * beyond, self.total[:, None])

    def time_to(self, target: float) -> Floats:
        """When the rate comes down to `target` for good; infinite for never."""
        above = self.intensity > target
        last = len(self.times) - 1 - above[:, ::-1].argmax(axis=1)
        times = np.where(above[:, -1], np.inf, 0.0)
        (draw,) = np.nonzero(above.any(axis=1) & ~above[:, -1])
        step = last[draw]
        before, after = self.intensity[draw, step], self.intensity[draw, step + 1]
        times[draw] = self.times[step] + np.diff(self.times)[step] * (before - target) / (before - after)
        return times

    def _between(self, values: Floats, times: Floats) -> Floats:
        place = np.interp(times, self.times, np.arange(len(self.times)))
        left = np.minimum(place.astype(int), len(self.times) - 2)
        return values[:, left] + (values[:, left + 1] - values[:, left]) * (place - left)
