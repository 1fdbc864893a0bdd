"""The default predictor: all the models, weighted by how well each has predicted the history."""

from __future__ import annotations

import numpy as np

from srgm.forecasting.ensemble import Ensemble, weigh
from srgm.forecasting.futures import RateFutures
from srgm.forecasting.members import DESIGN, Member
from srgm.forecasting.predictor import DRAWS, Predictor, WeightedModel
from srgm.forecasting.projection import project
from srgm.history import Floats, History

FEW_DRAWS = 1_000


class CombinedPredictor(Predictor):
    """The futures of the whole ensemble, or of one `member` of it."""

    def __init__(self, history: History, ensemble: Ensemble, member: Member | None = None, draws: int = DRAWS) -> None:
        super().__init__(history, ensemble.prior, ensemble.periods.rhythm)
        self._ensemble = ensemble
        self._member = member
        self._draws = draws

    def past_intensity(self, times: Floats) -> Floats:
        periods = self._ensemble.periods
        rates = self._ensemble.track.rates @ self._ensemble.weights(self._member) / periods.span
        return np.interp(times, self.history.end - (1 - periods.middles) * periods.span, rates)

    def models(self) -> list[WeightedModel]:
        members = self._ensemble.hypotheses.members if self._member is None else (self._member,)
        return [self._model(member) for member in members]

    def refit(self, earlier: History) -> CombinedPredictor:
        return CombinedPredictor(earlier, weigh(earlier, self.prior, self._ensemble.tuning), self._member, self._draws)

    def _draw(self) -> RateFutures:
        return project(self._ensemble, self._member, self._draws)

    def _model(self, member: Member) -> WeightedModel:
        weight = float(self._ensemble.weights(self._member)[self._ensemble.owns(member)].sum())
        if self.status != "ok" and member is not DESIGN:
            return WeightedModel(member.name, "too-few-data", self.reason, weight, None)
        if self._ensemble.failed(member):
            reason = "Its predictions could not be computed for this history, so the other models share its weight."
            return WeightedModel(member.name, "failed", reason, weight, None)
        alone = CombinedPredictor(self.history, self._ensemble, member, FEW_DRAWS)
        return WeightedModel(member.name, "ok", None, weight, alone)
