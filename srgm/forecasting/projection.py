"""Simulates the future failure rate under the weighted hypotheses. Time is in lengths of the history."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincinv, ndtri

from srgm.forecasting.ensemble import Ensemble
from srgm.forecasting.filtering import FilterState
from srgm.forecasting.futures import RateFutures
from srgm.forecasting.hypotheses import SWELLS
from srgm.forecasting.members import DESIGN, Member
from srgm.forecasting.noise import FixedNoise, noise_for
from srgm.forecasting.periods import PERIODS, BinnedHistory
from srgm.forecasting.prior import DefectPrior
from srgm.history import Floats

_TIMES = np.append(0.0, np.geomspace(1 / 256, 1024, 55))

# Wander levels off, in time and in size: left to grow, its rare extremes would rule every distant mean.
_WANDER_TIME = 2.0
_MOST_WANDER = 5.0
# The swell under way is already uncertain, and stands in for most of those to come.
_FUTURE_SWELL = 0.2
_RAMP_FAILURES = 33.0

# Under musa-okumoto or a power law the rate seldom falls far below this share of its own average.
_EXHAUSTED = 0.25
# For a rate that has not fallen: the chance that it never ends, and else the median and spread of when it does.
_ENDLESS_SHARE = 0.6
_FADE_TIME = 2.3
_FADE_SPREAD = 0.9

TREND_MEMORY = 0.5
# A rise of a few failures in a history's length is too small to be seen.
_UNSEEN_RISE = 5.0


def project(ensemble: Ensemble, member: Member | None, draws: int) -> RateFutures:
    """RateFutures of the combined forecast, or of one member alone."""
    noise = noise_for(draws, len(_TIMES) - 1)
    periods, hypotheses = ensemble.periods, ensemble.hypotheses
    if ensemble.prior is not None and not periods.failures and member in (None, DESIGN):
        return _from_prior(ensemble.prior, periods.span, noise)

    chosen = np.searchsorted(ensemble.weights(member).cumsum(), noise.hypothesis)
    shape = hypotheses.shape[chosen]
    curve = hypotheses.rates(1 + _TIMES).T
    growth = hypotheses.shares(np.append(1 + _TIMES, np.inf)).T
    finite = np.array([each.curve.finite for each in hypotheses.members])[hypotheses.member[chosen]]

    level, swell = _present(ensemble.track.state, chosen, noise)
    rate_now = level * curve[0, shape]
    relative_rate = rate_now / max(periods.failures, 0.5)
    fade_time = np.where(finite, np.inf, _fade_time(periods, relative_rate, noise))
    ramp = np.where(finite, 0.0, _ramp(ensemble, relative_rate, noise))
    walk = _RandomWalk(hypotheses.wander[chosen] + ensemble.tuning.surprise * ensemble.drift_scale)
    swells = _FadingNoise(hypotheses.swell[chosen] * _FUTURE_SWELL, SWELLS)
    bursts = _FadingNoise(hypotheses.bursts[chosen] * PERIODS, 2.0 * PERIODS, noise.burst)

    intensity, expected = np.zeros((2, len(_TIMES), draws))
    intensity[0], factor = rate_now, level
    for step, (wander_noise, swell_noise, burst_noise) in enumerate(noise.steps):
        time, length = _TIMES[step + 1], _TIMES[step + 1] - _TIMES[step]
        settled = (swell - ramp) * np.expm1(-SWELLS * time)
        # A fourth power leaves the near future as the evidence has it.
        faded = np.square(np.square(time / fade_time))
        before, factor = factor, level * np.exp(settled + walk.at(time, wander_noise) - faded)
        passing = np.exp(swells.over(length, swell_noise) + bursts.over(length, burst_noise))
        intensity[step + 1] = factor * curve[step + 1, shape]
        expected[step + 1] = expected[step] + growth[step, shape] * (before + factor) / 2 * passing

    total = expected[-1] + factor * np.where(finite, growth[-1, shape], 0.0)
    total[~finite & np.isinf(fade_time)] = np.inf
    earlier = np.minimum(periods.average_rate(TREND_MEMORY), ensemble.track.before_restart[chosen] + _UNSEEN_RISE)
    falling = float(np.mean(rate_now < earlier))
    return RateFutures(
        _TIMES * periods.span, intensity.T / periods.span, expected.T, total, falling, earlier / periods.span
    )


def _present(state: FilterState, chosen: NDArray[np.intp], noise: FixedNoise) -> tuple[Floats, Floats]:
    """Draws of the factor that multiplies the curve at the history's end, and of the swell in its logarithm."""
    variance, covariance = state.level_variance[chosen], state.covariance[chosen]
    error = gammaincinv(1 / variance, noise.level) * variance
    unexplained = np.sqrt(np.maximum(state.swell_variance[chosen] - covariance**2 / variance, 0.0))
    # The gamma's lower tail is far longer, in logarithms, than the normal one that the covariance describes.
    swell = state.swell[chosen] + covariance / variance * np.log(np.maximum(error, 0.05))
    return np.exp(state.level[chosen]) * error, swell + unexplained * noise.swell


def _fade_time(periods: BinnedHistory, relative_rate: Floats, noise: FixedNoise) -> Floats:
    """When the defects run out under a curve that has no end; infinite for never.

    Such a curve can predict next month well and still say nothing of the total. The further the rate has fallen
    below the history's average, the likelier it is that they run out, and the sooner.
    """
    activity = np.maximum(relative_rate, 0.01) / _EXHAUSTED
    lasting = np.minimum(activity, 2 * periods.second_half_share / _EXHAUSTED) ** 3
    endless = noise.endless < _ENDLESS_SHARE * lasting / (1 + lasting)
    return np.where(endless, np.inf, _FADE_TIME * activity / (1 + activity) * np.exp(_FADE_SPREAD * noise.fade))


def _ramp(ensemble: Ensemble, relative_rate: Floats, noise: FixedNoise) -> Floats:
    """The rise still to come in the log rate, while failures are few and their rate has not fallen."""
    youth = 1 / (1 + (ensemble.periods.failures / _RAMP_FAILURES) ** 4)
    return ensemble.tuning.ramp_up * youth * np.minimum(relative_rate, 1.0) * 2 * noise.ramp


class _RandomWalk:
    """A random walk of the log rate that leaves the mean rate as it is."""

    def __init__(self, pace: Floats) -> None:
        self._pace = pace
        self._variance, self._position = np.zeros((2, len(pace)))

    def at(self, time: float, noise: Floats) -> Floats:
        free = self._pace * (time / (1 + time / _WANDER_TIME))
        variance = free / (1 + free / _MOST_WANDER)
        self._position += np.sqrt(variance - self._variance) * noise
        self._variance = variance
        return self._position - variance / 2


class _FadingNoise:
    """Departures of the log rate that fade at a given pace. One may be `under_way`, in standard deviations."""

    def __init__(self, variance: Floats, fading: float, under_way: Floats | None = None) -> None:
        self._size, self._fading = np.sqrt(variance), fading
        self._departure = np.zeros(len(variance)) if under_way is None else under_way
        self._grown = 0.0 if under_way is None else 1.0

    def over(self, length: float, noise: Floats) -> Floats:
        """The log of a factor, with mean 1, on the count of the next step."""
        kept = np.exp(-self._fading * length)
        self._departure = kept * self._departure + np.sqrt(1 - kept**2) * noise
        self._grown = kept**2 * self._grown + 1 - kept**2
        # Over a long step, departures average out.
        size = self._size / np.sqrt(1 + self._fading * length / 2)
        return size * (self._departure - size * (self._grown / 2))


def _from_prior(prior: DefectPrior, span: float, noise: FixedNoise) -> RateFutures:
    """The prior's total, found at any pace that makes a history without failures plausible."""
    total = prior.median * np.exp(prior.spread * ndtri(noise.hypothesis))
    decay = gammaincinv(0.5, noise.level) / np.maximum(total, 1.0)
    progress = decay * _TIMES[:, None]
    intensity = total * decay * np.exp(-progress) / span
    return RateFutures(_TIMES * span, intensity.T, (total * -np.expm1(-progress)).T, total, 0.0)
