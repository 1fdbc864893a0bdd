"""Bayesian model averaging: each hypothesis is weighted by its prior and its predictive likelihood."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from srgm.forecasting.filtering import FilteredRates, FilterState, follow
from srgm.forecasting.hypotheses import HypothesisGrid, hypotheses_of
from srgm.forecasting.members import ADAPTIVE, CONSTANT, DESIGN, GROWTH, Member
from srgm.forecasting.periods import BinnedHistory, periods_of
from srgm.forecasting.prior import DefectPrior
from srgm.forecasting.tuning import Tuning
from srgm.history import Floats, History

_DAYS_PER_YEAR = 365.0
# With this many failures a design's prior stands level with all other models together; then it gives way.
_PRIOR_WORTH = 10.0
# However well a curve has predicted, it may stop doing so. This much weight always stays with the adaptive model.
_RESERVE = 0.1


@dataclass(frozen=True)
class Ensemble:
    """The hypotheses, with their filtered states and weights at the end of the history."""

    periods: BinnedHistory
    tuning: Tuning
    drift_scale: float
    prior: DefectPrior | None
    hypotheses: HypothesisGrid
    track: FilteredRates
    log_weights: Floats
    """Minus infinity for a hypothesis that could not be computed."""

    def weights(self, member: Member | None = None) -> Floats:
        """The probability of each hypothesis, among all or among one member's."""
        if member is not None:
            return softmax(np.where(self.owns(member), self.log_weights, -np.inf))
        if self.failed(ADAPTIVE):
            return softmax(self.log_weights)
        return (1 - _RESERVE) * softmax(self.log_weights) + _RESERVE * self.weights(ADAPTIVE)

    def owns(self, member: Member) -> NDArray[np.bool_]:
        return self.hypotheses.member == self.hypotheses.members.index(member)

    def failed(self, member: Member) -> bool:
        return not np.isfinite(self.log_weights[self.owns(member)]).any()


def weigh(history: History, prior: DefectPrior | None, tuning: Tuning) -> Ensemble:
    periods = periods_of(history)
    drift_scale = _drift_scale(history)
    members = (ADAPTIVE, CONSTANT, *GROWTH) + (() if prior is None else (DESIGN,))
    hypotheses = hypotheses_of(members, tuning, drift_scale)
    with np.errstate(all="ignore"):
        track = follow(periods, hypotheses, tuning.trust)
        log_weights = _log_prior(hypotheses, track.state, prior, periods.failures) + tuning.trust * track.state.score
    log_weights[~np.isfinite(log_weights)] = -np.inf
    return Ensemble(periods, tuning, drift_scale, prior, hypotheses, track, log_weights)


def _drift_scale(history: History) -> float:
    """The log rate's drift variance over this history, as a multiple of a year's; 1 on a test clock."""
    return max((history.end / _DAYS_PER_YEAR) ** 0.75, 0.5) if history.clock == "calendar" else 1.0


def _log_prior(hypotheses: HypothesisGrid, state: FilterState, prior: DefectPrior | None, failures: float) -> Floats:
    log_prior = np.log(hypotheses.prior)
    if prior is None:
        return log_prior
    design = hypotheses.member == hypotheses.members.index(DESIGN)
    if not failures:
        return np.where(design, log_prior, -np.inf)
    regimes = design.sum() // len(DESIGN.shapes)
    to_come = np.repeat(DESIGN.shares(np.array([1.0, np.inf]))[:, 0], regimes) * np.exp(state.level[design])
    # A prior narrower than the step between shapes could fall between them.
    log_range = np.log(DESIGN.shapes.max() / DESIGN.shapes.min())
    spread = max(prior.spread, log_range / len(DESIGN.shapes) / 2)
    miss = np.log((failures + to_come) / prior.median) / spread
    log_density = -(miss**2) / 2 - np.log(spread * np.sqrt(2 * np.pi))
    odds = _PRIOR_WORTH / failures * hypotheses.prior[~design].sum() / hypotheses.prior[design].sum()
    log_prior[design] += np.log(odds * log_range) + log_density
    return log_prior
