"""The source of a `Forecast`'s futures: the weighted models, one named model, or a part of another forecast."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from srgm.forecasting.futures import RateFutures
from srgm.forecasting.prior import DefectPrior
from srgm.forecasting.rhythm import WeeklyRhythm
from srgm.history import Floats, History

Status = Literal["ok", "too-few-data", "prior-only"]

MIN_FAILURES = 5
DRAWS = 4_000

_MIN_MOMENTS = 3


class WeightedModel(NamedTuple):
    """One of a predictor's models. It has a predictor of its own only if its status is ok."""

    name: str
    status: Literal["ok", "too-few-data", "failed"]
    reason: str | None
    weight: float
    predictor: Predictor | None


class Predictor(ABC):
    """Turns a history into simulated futures. Nothing is drawn until it is asked for."""

    def __init__(self, history: History, prior: DefectPrior | None, rhythm: WeeklyRhythm) -> None:
        self.history = history
        self.prior = prior
        self.rhythm = rhythm
        self.model: str | None = None
        self.status, self.reason = _status(history, prior)

    @cached_property
    def futures(self) -> RateFutures:
        return self._draw()

    @abstractmethod
    def past_intensity(self, times: Floats) -> Floats:
        """The estimated failure rate at times within the history."""

    @abstractmethod
    def models(self) -> list[WeightedModel]:
        """The models that it combines."""

    @abstractmethod
    def refit(self, earlier: History) -> Predictor:
        """The same kind of predictor, made from an earlier part of its history."""

    @abstractmethod
    def _draw(self) -> RateFutures: ...


def _status(history: History, prior: DefectPrior | None) -> tuple[Status, str | None]:
    failures = history.failures
    if prior is not None and not failures:
        return "prior-only", "No failure has been seen yet, so this rests on the design's estimate alone."
    if failures < MIN_FAILURES:
        return "too-few-data", f"A forecast needs at least {MIN_FAILURES} failures, and this history has {failures}."
    if history.times is not None and np.count_nonzero(np.diff(history.times)) + 1 < _MIN_MOMENTS:
        return "too-few-data", "The failures all bear one or two time stamps, as after a bulk import, and show no rate."
    if history.ends is not None and len(history.ends) < _MIN_MOMENTS:
        return "too-few-data", f"A forecast needs at least {_MIN_MOMENTS} periods to see how the rate changes."
    return "ok", None
