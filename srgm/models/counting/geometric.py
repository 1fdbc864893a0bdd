"""The model in which each fix removes the same share of the failure rate."""

import numpy as np

from srgm.history import Floats
from srgm.models.counting.hazard import HazardLikelihood
from srgm.models.extrapolation import Extrapolation
from srgm.models.likelihood import NO_GROWTH, SearchAxis


class Geometric(HazardLikelihood):
    """Hazard `D` `k`^(i - 1) before failure i, with `k` below 1 (Moranda, 1975).

    The search is over the log of the factor by which the hazard has fallen by the end.
    """

    parameters = ("D", "k")
    axes = (SearchAxis((0.0, 0.5, 1.0, 2.0, 4.0, 8.0, 20.0), at_low=NO_GROWTH, high=600.0),)

    def level(self, shape: Floats, removed: Floats) -> Floats:
        return np.exp(-shape[0] / self.failures * removed)

    def params(self, shape: Floats, log_scale: Floats) -> tuple[Floats, ...]:
        return np.exp(log_scale) / self.span, np.exp(-shape[0] / self.failures)

    def extrapolate(self, shape: Floats, log_scale: Floats) -> Extrapolation:
        rate, fall = np.exp(log_scale - shape[0]) / self.span, shape[0] / self.failures
        return Extrapolation(
            expected=lambda times: np.log1p(fall * rate * times) / fall,
            intensity=lambda times: rate / (1 + fall * rate * times),
            residual=np.full_like(rate, np.inf),
            first_failure_hazard=lambda times: rate * times,
            mean_gaps=lambda found: np.exp(fall * found) / rate,
        )
