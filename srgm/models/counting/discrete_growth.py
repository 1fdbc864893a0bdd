"""The model in which each fix lengthens the next gap by the same amount, on average."""

from collections.abc import Mapping

import numpy as np

from srgm.history import Floats, History
from srgm.models.counting.hazard import HazardLikelihood
from srgm.models.extrapolation import Extrapolation
from srgm.models.trend import laplace_trend

NO_GROWTH_SEEN = "This model assumes growth, but failures are not clearly slowing down. Its MTBF may be far too long."
# The one-sided 5% point of the Laplace statistic.
_SLOWING = -1.645


class DiscreteGrowth(HazardLikelihood):
    """Hazard 1 / (i `mu`) before failure i, so that gap i has mean i `mu`."""

    parameters = ("mu",)

    def __init__(self, history: History) -> None:
        super().__init__(history)
        if (trend := laplace_trend(history)) is not None and trend > _SLOWING:
            self.notes.append(NO_GROWTH_SEEN)

    def level(self, shape: Floats, removed: Floats) -> Floats:
        return np.ones(shape.shape[1:]) / (removed + 1)

    def removed(self, history: History) -> tuple[Floats, Floats]:
        """For counts, as of halfway through each period's failures.

        The hazard falls many times over within the first period. Held at its starting value, as in the other models,
        it would make `mu` and the MTBF several times too large.
        """
        found = super().removed(history)[0]
        halfway = found if history.counts is None else found + history.counts / 2
        return halfway, halfway

    def params(self, shape: Floats, log_scale: Floats) -> tuple[Floats, ...]:
        return (self.span * np.exp(-log_scale),)

    def extrapolate(self, shape: Floats, log_scale: Floats) -> Extrapolation:
        (mu,) = self.params(shape, log_scale)
        first = self.failures + 1

        def gap_number(times: Floats) -> Floats:
            return np.sqrt(first**2 + 2 * times / mu)

        return Extrapolation(
            expected=lambda times: 2 * times / mu / (gap_number(times) + first),
            intensity=lambda times: 1 / (gap_number(times) * mu),
            residual=np.full_like(mu, np.inf),
            first_failure_hazard=lambda times: times / (first * mu),
            mean_gaps=lambda found: (first + found) * mu,
        )

    def details(self) -> Mapping[str, float]:
        """The textbook estimate. Its mean is the last gap over n, whatever the others were, so nothing rests on it."""
        if self.history.times is None:
            return {}
        increments = np.diff(self.history.times, n=2, prepend=[0.0, 0.0])
        return {"increment_mean": float(increments.mean()), "increment_variance": float(increments.var(ddof=1))}
