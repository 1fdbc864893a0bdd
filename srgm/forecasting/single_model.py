"""The forecast of one named growth model alone, with the uncertainty of its parameters."""

import numpy as np
from scipy.special import gammaincinv, ndtr

from srgm.forecasting.combined import FEW_DRAWS
from srgm.forecasting.futures import RateFutures
from srgm.forecasting.predictor import DRAWS, Predictor, WeightedModel
from srgm.forecasting.rhythm import WeeklyRhythm
from srgm.history import Floats, History
from srgm.models.comparison import grouped_if_long
from srgm.models.fitting import fit
from srgm.models.likelihood import FURTHEST_TOTAL
from srgm.models.optimum import Optimum
from srgm.models.posterior import draw_parameters
from srgm.models.trend import laplace_trend

# In lengths of the history. Beyond the last, the rate holds.
_TIMES = np.append(0.0, np.geomspace(1 / 1024, 1024, 81))
# A rate that grows exponentially is cut off at this many failures, so that every horizon has a finite answer.
_MOST_FAILURES = 1e12
_SLOPE_WINDOW = 0.02


class SingleModelPredictor(Predictor):
    """A forecast that assumes one model is right. It takes no prior, and allows for no bursts or weekly rhythm.

    Where the model has no fit, the status is not ok, `models` says why, and the figures are those of a constant rate.
    """

    def __init__(self, history: History, model: str, draws: int = DRAWS) -> None:
        super().__init__(history, None, WeeklyRhythm())
        self.model: str = model
        self.fit = fit(grouped_if_long(history), model)
        if self.status == "ok" and self.fit.optimum is None:
            self.status, self.reason = "too-few-data", f"{model} could not be fitted. {self.fit.reason}"
        self._draws = draws

    def models(self) -> list[WeightedModel]:
        """The one model, with all the weight. Its reason also tells of a best fit at a boundary."""
        if self.status == "ok":
            return [WeightedModel(self.model, "ok", self.fit.reason, 1.0, self)]
        failed = self.fit.status == "failed"
        return [WeightedModel(self.model, "failed" if failed else "too-few-data", self.reason, 1.0, None)]

    def past_intensity(self, times: Floats) -> Floats:
        """The slope of the fitted curve, at times since the history's start."""
        end = self.history.end
        if self.fit.optimum is None:
            return np.full(len(times), self.history.failures / (end or 1.0))
        starts, stops = np.clip(times.clip(0, end) + np.array([[-1], [1]]) * _SLOPE_WINDOW * end, 0, end)
        return (self.fit.expected_failures(stops) - self.fit.expected_failures(starts)) / (stops - starts)

    def refit(self, earlier: History) -> Predictor:
        return SingleModelPredictor(earlier, self.model, FEW_DRAWS)

    def _draw(self) -> RateFutures:
        if self.fit.optimum is None:
            return _constant_rate(self.history, self._draws)
        with np.errstate(all="ignore"):
            return _futures_of(self.fit.optimum, self._draws)


def _futures_of(optimum: Optimum, draws: int) -> RateFutures:
    likelihood = optimum.likelihood
    ahead, times = likelihood.extrapolate(*draw_parameters(optimum, draws)), _TIMES * likelihood.span
    expected = np.maximum.accumulate(np.fmin(ahead.expected(times), _MOST_FAILURES), axis=1)
    intensity = np.fmin(ahead.intensity(times), _MOST_FAILURES / likelihood.span)
    residual = ahead.residual[:, 0]
    total = np.where(residual <= FURTHEST_TOTAL * likelihood.found, np.maximum(residual, expected[:, -1]), np.inf)
    # Most models assume that the rate falls, so the data must show it too.
    trend = laplace_trend(likelihood.history)
    below_average = np.mean(intensity[:, 0] < likelihood.failures / likelihood.span)
    return RateFutures(
        times, intensity, expected, total, 0.0 if trend is None else float(min(below_average, ndtr(-trend)))
    )


def _constant_rate(history: History, draws: int) -> RateFutures:
    span = history.end or 1.0
    failures = gammaincinv(history.failures + 0.5, (np.arange(draws)[:, None] + 0.5) / draws)
    times = np.array([0.0, 1.0])
    return RateFutures(times * span, failures / span * np.ones(2), failures * times, np.full(draws, np.inf), 0.0)
