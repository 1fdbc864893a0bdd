"""Filters the failure rate under every hypothesis at once, and scores each one's one-step predictions.

This is a dynamic Poisson model in the manner of West, Harrison and Migon (1985). The state is the log of the factor
that multiplies the curve, and the part of it that is a passing swell. Before a period is seen the factor is taken as
gamma distributed, so the count is negative binomial and the update has a closed form.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaln, logsumexp, softmax

from srgm.forecasting.hypotheses import SWELLS, HypothesisGrid
from srgm.forecasting.periods import PERIODS, BinnedHistory
from srgm.history import Floats

_FIRST_VARIANCE = 1.5
_RESTART_VARIANCE = 2.0
# A new regime starts this far, in logarithms, from the last rate towards the history's average.
_PULL = 0.4
# The shapes come in steps. Without a little slack, a long history would be sure of the nearest, which is still wrong.
_LEAST_WANDER = 0.04
_SHORTEST_BURST = 0.5 / PERIODS
# Keeps a stray report from ruling a curve out altogether.
_LEAST_MEAN = 1e-7


@dataclass
class FilterState:
    """For each hypothesis: the mean and covariance of its log factor and swell, and its predictive log likelihood."""

    level: Floats
    """The log of the factor's mean, swell included."""
    swell: Floats
    level_variance: Floats
    swell_variance: Floats
    covariance: Floats
    score: Floats
    """The log probability given to each count before it was seen, summed, up to a constant."""

    def advance(self, hypotheses: HypothesisGrid, time: float) -> None:
        kept = np.exp(-SWELLS * time)
        lost, fresh = 1 - kept, hypotheses.swell * (1 - kept**2)
        self.level -= lost * self.swell
        self.swell *= kept
        self.level_variance += lost**2 * self.swell_variance - 2 * lost * self.covariance
        self.level_variance += (hypotheses.wander + _LEAST_WANDER) * time + fresh
        self.covariance = kept * (self.covariance - lost * self.swell_variance) + fresh
        self.swell_variance = kept**2 * self.swell_variance + fresh

    def observe(self, count: float, share: Floats, burst_variance: Floats) -> None:
        mean = np.exp(self.level) * share + _LEAST_MEAN
        size = 1 / (self.level_variance + burst_variance)
        self.score -= size * np.log1p(mean / size)
        if count:
            self.score -= betaln(count, size) + count * np.log1p(size / mean)

        # A count that comes in bursts says as much as a smaller one that does not.
        gain = self.level_variance / (1 + burst_variance * mean)
        change = (1 + gain * count) / (1 + gain * mean)
        kept = 1 / (1 + gain * mean * change)
        swell_part = self.covariance / self.level_variance
        self.level += np.log(change)
        self.swell += swell_part * np.log(change)
        self.swell_variance -= swell_part * self.covariance * (1 - kept)
        self.level_variance *= kept
        self.covariance *= kept

    def restart(self, which: NDArray[np.bool_], level: float, score: float) -> None:
        self.level[which], self.level_variance[which], self.score[which] = level, _RESTART_VARIANCE, score


@dataclass(frozen=True)
class FilteredRates:
    """The output of the filter, for every hypothesis."""

    state: FilterState
    rates: Floats
    """The filtered rate in each period, at [period, hypothesis]."""
    before_restart: Floats
    """The rate just before it started afresh; infinite where it never did."""


def follow(periods: BinnedHistory, hypotheses: HypothesisGrid, trust: float) -> FilteredRates:
    size = len(hypotheses.prior)
    average = np.log(max(periods.failures, 0.5))
    state = FilterState(
        level=np.full(size, average),
        swell=np.zeros(size),
        level_variance=_FIRST_VARIANCE + hypotheses.swell,
        swell_variance=hypotheses.swell.copy(),
        covariance=hypotheses.swell.copy(),
        score=np.zeros(size),
    )
    shares = hypotheses.shares(periods.edges).T[:, hypotheses.shape]
    widths, steps = np.diff(periods.edges), np.diff(periods.middles, append=1.0)
    restart_period = np.searchsorted(periods.middles, hypotheses.restart)
    rates, before_restart = np.empty_like(shares), np.full(size, np.inf)
    for period, count in enumerate(periods.counts):
        if period and (restarting := restart_period == period).any():
            # Whatever came before a change of regime, it is the past that all the hypotheses together believe in.
            evidence = np.nan_to_num(trust * state.score, nan=-np.inf) + np.log(hypotheses.prior)
            rates[:period, restarting] = (rates[:period] @ softmax(evidence))[:, None]
            before = before_restart[restarting] = rates[period - 1, restarting].max()
            level = (1 - _PULL) * np.log(before + _LEAST_MEAN) + _PULL * average
            state.restart(restarting, level, (logsumexp(evidence) - np.log(hypotheses.prior.sum())) / trust)
        state.observe(count, shares[period], hypotheses.bursts / max(widths[period], _SHORTEST_BURST))
        rates[period] = np.nan_to_num(np.exp(state.level) * shares[period] / widths[period], posinf=0.0)
        state.advance(hypotheses, steps[period])
    return FilteredRates(state, rates, before_restart)
