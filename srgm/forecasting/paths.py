"""Joint draws of what happens next, for questions that involve several quantities at once."""

from dataclasses import dataclass

import numpy as np

from srgm.forecasting.fixes import backlog
from srgm.forecasting.futures import RateFutures
from srgm.forecasting.rhythm import WeeklyRhythm
from srgm.history import Floats, History

_SEED = 3
_LARGEST_MEAN = 1e15


@dataclass(frozen=True)
class Paths:
    """Equally likely futures, one a row, with a column for each of `times`."""

    times: Floats
    intensity: Floats
    """The underlying failure rate, without bursts."""
    expected: Floats
    """The Poisson mean of the new defects so far, bursts included."""
    new: Floats
    """The new defects so far."""
    residual: Floats
    """The defects not yet found at the history's end, one number for each row; infinite where there is no bound."""
    open: Floats | None
    """The defects found and not fixed; None when fixes are not recorded."""
    still_open: Floats | None
    """The chance that a defect open at the history's end is still open; None when fixes are not recorded."""


def draw_paths(
    history: History, futures: RateFutures, rhythm: WeeklyRhythm, times: Floats, pace: float, with_backlog: bool
) -> Paths:
    rng = np.random.default_rng(_SEED)
    expected = futures.expected_at(rhythm.average_days(times) * pace)
    new = rng.poisson(np.diff(expected, prepend=0.0).clip(0, _LARGEST_MEAN)).cumsum(axis=1, dtype=np.float64)
    later = futures.total - expected[:, -1]
    residual = np.where(np.isinf(later), np.inf, new[:, -1] + rng.poisson(later.clip(0, _LARGEST_MEAN)))
    open_then, still_open = (
        backlog(history, times, new) if with_backlog and history.fix_times is not None else (None, None)
    )
    return Paths(times, futures.intensity_at(times * pace), expected, new, residual, open_then, still_open)
