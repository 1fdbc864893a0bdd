"""The forecast of some of a history's defects, such as one component's: a share of each future of the whole."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.special import betaincinv, betaln, softmax

from srgm.errors import InputError
from srgm.forecasting.futures import RateFutures
from srgm.forecasting.noise import share_noise
from srgm.forecasting.predictor import Predictor, WeightedModel
from srgm.forecasting.projection import TREND_MEMORY
from srgm.history import Floats, History

# Times are in lengths of the whole's history. Periods shorten towards its end, where a change matters most.
_EDGES = 1 - np.linspace(1, 0, 25) ** 1.5 * (1 - 1e-7)
_MIDDLES = (_EDGES[1:] + _EDGES[:-1]) / 2
_MEMORIES = np.array([1 / 16, 1 / 6, 1 / 2, 2.0])
_JEFFREYS = 0.5
# A share drifts, so no number of past defects tells more about the future than this many would of a fixed share.
_MOST_EVIDENCE = 40.0
_SHARE_STEPS = (np.arange(256) + 0.5) / 256


class PartPredictor(Predictor):
    """Thins the futures of the `whole`. The share follows the part's own, with the memory that has predicted best."""

    def __init__(self, history: History, whole: Predictor) -> None:
        if history.clock != whole.history.clock or history.failures > whole.history.failures:
            raise InputError("A part must hold some of the whole's failures, on the same clock.", field="history")
        super().__init__(history, None, whole.rhythm)
        self.status, self.reason, self.model = whole.status, whole.reason, whole.model
        self._whole = whole
        self._depth: int = whole._depth + 1 if isinstance(whole, PartPredictor) else 0

    def past_intensity(self, times: Floats) -> Floats:
        whole = self._whole.history
        on_whole = (times + whole.end - self.history.end).clip(0)
        weights, hits, misses = self._shares
        shares = (hits / (hits + misses)) @ weights
        return self._whole.past_intensity(on_whole) * np.interp(on_whole, _MIDDLES * whole.end, shares)

    def models(self) -> list[WeightedModel]:
        return [
            model._replace(predictor=model.predictor and PartPredictor(self.history, model.predictor))
            for model in self._whole.models()
        ]

    def refit(self, earlier: History) -> PartPredictor:
        whole = self._whole.history
        return PartPredictor(
            earlier, self._whole.refit(whole.until(max(whole.end - self.history.end + earlier.end, 0)))
        )

    def _draw(self) -> RateFutures:
        whole = self._whole.futures
        weights, hits, misses = self._shares
        kept = 1 / (1 + np.minimum(hits[-1], misses[-1]) / _MOST_EVIDENCE)
        table = betaincinv((hits[-1] * kept)[:, None], (misses[-1] * kept)[:, None], _SHARE_STEPS)
        draws = len(whole.total)
        memory = np.searchsorted(weights.cumsum()[:-1], share_noise(draws, 2 * self._depth))
        share = table[memory, (share_noise(draws, 2 * self._depth + 1) * len(_SHARE_STEPS)).astype(int)].clip(1e-12, 1)
        intensity, falling, earlier = whole.intensity * share[:, None], whole.falling, None
        if whole.earlier_rate is not None:
            own, others = self._counts @ np.exp((_MIDDLES - 1) / TREND_MEMORY) + _JEFFREYS
            earlier = whole.earlier_rate * own / (own + others)
            falling = float(np.mean(intensity[:, 0] < earlier))
        return RateFutures(
            whole.times, intensity, whole.expected * share[:, None], whole.total * share, falling, earlier
        )

    @cached_property
    def _counts(self) -> Floats:
        """The part's failures and the other failures, at [which, period]."""
        ages = (1 - _EDGES[1:-1]) * self._whole.history.end
        own, everything = _binned(self.history, ages), _binned(self._whole.history, ages)
        return np.array([own, (everything - own).clip(0)])

    @cached_property
    def _shares(self) -> tuple[Floats, Floats, Floats]:
        """Each memory's weight, and the two parameters of the share's beta distribution at [period, memory]."""
        lag = (_MIDDLES[:, None] - _MIDDLES)[:, None, :]
        fading = np.exp(-np.abs(lag) / _MEMORIES[:, None]) * (lag >= 0)
        own, others = self._counts[:, :, None]
        hits, misses = np.moveaxis(fading @ self._counts.T, -1, 0) + _JEFFREYS
        score = (betaln(hits, misses) - betaln(hits - own, misses - others)).sum(axis=0)
        return softmax(score / 2), hits, misses


def _binned(history: History, ages: Floats) -> Floats:
    """The failures before, between and after these times before the history's end."""
    if history.times is not None:
        found = np.searchsorted(history.times, history.end - ages, side="right").astype(np.float64)
    else:
        assert history.ends is not None and history.counts is not None
        found = np.interp(history.end - ages, np.append(0.0, history.ends), np.append(0, history.counts.cumsum()))
    return np.diff(np.r_[0.0, found, history.failures])
