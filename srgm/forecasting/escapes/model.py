"""The release model: a release's defect rate is the product's rate times the share that names the release.

`benchmarks/forecast_release_fit.py` fits the constants, starting from the defaults here, and writes `fitted.py`.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from srgm.forecasting.escapes.features import (
    FIRST_STEP_AFTER,
    LOOKBACK,
    RECENCY,
    ProductFeatures,
    ReleaseFeatures,
    fading,
    product_features,
    recent_rate,
    release_features,
    step_edges,
)
from srgm.forecasting.escapes.timeline import Timeline
from srgm.forecasting.noise import noise_for
from srgm.history import Floats

DRAWS = 2_000

_TAIL_FREEDOM = 10
_USUAL_RATE = 0.2
_USUAL_GAP = 200.0
_WIDEST_SPREAD = 1.6
# However many defects one earlier release had, it counts as about this many: the next release will differ from it.
_RELEASE_WORTH = 20.0
_RELEASE_WEIGHTS = (0.65**RECENCY)[:, None]


class ProductConstants(NamedTuple):
    """How the product's rate goes on. Those named log_ are logarithms; the others are weights on logarithms."""

    level: float = 0.0
    log_memory: float = 4.1
    """The days over which the recent rate is taken, at one defect in five days."""
    memory_by_rate: float = 0.0
    yearly: float = 0.3
    """The weight of the last year's rate against the recent one."""
    calm: float = 0.5
    cycle: float = 0.5
    season: float = 0.0
    surge: float = 0.5
    """The weight of a rate since shipping that is above the one expected."""
    log_spread: float = -1.0
    spread_by_rate: float = 0.0
    spread_by_volatility: float = 0.0
    spread_by_lead: float = 0.3
    spread_by_youth: float = 0.3
    log_bursts: float = -3.0
    """The variance that passing bursts give the log rate of 30 days."""


class ReleaseConstants(NamedTuple):
    """How the share that names a release goes on. The first six give the usual curve, at 200 days between releases."""

    log_share_before: float = -1.2
    log_share_after: float = -0.7
    share_by_gap: float = 0.0
    log_half_life: float = 5.3
    half_life_by_gap: float = 1.0
    log_steepness: float = 0.7
    log_curve_worth: float = 1.6
    """The usual curve counts as this many defects against the product's own earlier releases."""
    own_across_shipping: float = 0.3
    """The weight of this release's defects, against earlier releases' at the same stage, before it ships."""
    own_before_shipping: float = 0.7
    own_after_shipping: float = 0.8
    own_trend: float = 0.0
    cycle: float = 0.0
    surge: float = 0.0
    """This and `cycle` add to the product's weights."""
    reach: float = 0.0
    inheritance: float = 0.0
    behind: float = 0.0
    log_spread: float = -0.7
    spread_by_share: float = 0.0
    spread_by_evidence: float = 0.0
    spread_if_first: float = 0.0
    log_bursts: float = -3.0


class Rates(NamedTuple):
    """The median rate in each step, the standard deviation of its logarithm, and the variance of bursts."""

    median: Floats
    spread: Floats
    bursts: float


def product_rates(features: ProductFeatures, constants: ProductConstants) -> Rates:
    """The rate of the defects that count against any release."""
    counts, days = features.counts, features.days
    yearly = recent_rate(counts, days, 365)
    busy = np.log(yearly / _USUAL_RATE).clip(-2, 3)
    memory = np.exp(constants.log_memory + constants.memory_by_rate * busy)
    recent = recent_rate(counts, days, memory)
    log_rate = (
        constants.level
        + np.log(recent)
        + constants.yearly * np.log(yearly / recent)
        + constants.calm * np.log(recent_rate(features.calm_counts, days, memory) / recent)
        + constants.cycle * features.cycle
        + constants.season * features.season
    )
    log_rate = log_rate + constants.surge * _surge(features, np.exp(log_rate))
    log_spread = (
        constants.log_spread
        + constants.spread_by_rate * busy
        + constants.spread_by_volatility * features.volatility
        + constants.spread_by_lead * np.log1p(features.lead / 365)
        + constants.spread_by_youth * np.log(LOOKBACK[-1] / (days.sum(-1, keepdims=True) + 30))
    )
    spread = np.minimum(np.exp(log_spread), _WIDEST_SPREAD)
    return Rates(np.exp(log_rate), spread, np.exp(constants.log_bursts))


def release_rates(
    product: Rates, whole: ProductFeatures, features: ReleaseFeatures, constants: ReleaseConstants
) -> Rates:
    """The rate of the defects that name the release: the usual share, corrected by earlier releases and by its own."""
    usual = _usual_share(features.ages, features.gap, constants)
    expected = features.earlier_product_outcomes * usual[..., None, :]
    habit = _ratio(features.earlier_outcomes, expected, np.exp(constants.log_curve_worth))

    settled, shipped = features.settled, features.ages > 0
    own, evidence = _own_ratio(features, constants)
    own_weight = np.where(
        shipped,
        constants.own_across_shipping + (constants.own_after_shipping - constants.own_across_shipping) * settled,
        constants.own_before_shipping,
    )
    standing = constants.reach * features.reach + constants.inheritance * features.inheritance * shipped
    share = (
        usual * habit * own**own_weight * np.exp((standing + constants.behind * features.behind) * (1 - settled / 2))
    )
    share = share * np.exp(constants.own_trend * features.trend)
    # A soft ceiling. It lies above 1 because a release that draws most reports also raises the product's rate.
    share = share / np.hypot(1, share / 1.5)

    spread = np.exp(
        constants.log_spread
        + constants.spread_by_share * np.log(share / 0.3)
        + constants.spread_by_evidence * evidence / (evidence + 5)
        + constants.spread_if_first * features.first
    )
    spread = np.minimum(np.hypot(product.spread, spread), _WIDEST_SPREAD)
    lift = np.exp(constants.cycle * whole.cycle + constants.surge * _surge(whole, product.median))
    return Rates(product.median * lift * share, spread, np.exp(constants.log_bursts))


def simulate(timeline: Timeline, product: ProductConstants, release: ReleaseConstants) -> tuple[Floats, Floats]:
    """Days from the ship date, starting now, and the Poisson mean of the defects up to each, at [future, day]."""
    whole = product_features(timeline)
    rates = product_rates(whole, product)
    if timeline.named:
        rates = release_rates(rates, whole, release_features(timeline), release)
    edges = step_edges(timeline.now)
    widths = np.diff(edges)
    bursts = burst_variance(rates.bursts, widths)
    burst_noise = noise_for(DRAWS, len(widths)).steps[:, 2].T
    error = level_errors()[:, None] * rates.spread + burst_noise * np.sqrt(bursts) - bursts / 2
    ahead = widths > 0
    expected = (rates.median * widths * np.exp(error))[:, ahead].cumsum(axis=1)
    return np.append(edges[0], edges[1:][ahead]), np.column_stack([np.zeros(DRAWS), expected])


def burst_variance(monthly: float, widths: Floats) -> Floats:
    """The variance that bursts give the log rate of steps of these lengths."""
    return monthly * 30 / np.maximum(widths, 15)


def error_quantiles(levels: Floats) -> Floats:
    """The error of the log rate, in spreads. Real errors have longer tails than normal ones."""
    return stdtrit(_TAIL_FREEDOM, levels)


@cache
def level_errors() -> Floats:
    """How far each future lies from the median rate, in spreads."""
    return error_quantiles((np.arange(DRAWS) + 0.5) / DRAWS)


def _surge(features: ProductFeatures, rates: Floats) -> Floats:
    """The log of how far the product's rate since shipping is above these coming rates, or 0."""
    lately = fading(25)
    seen, expected = features.calm_counts @ lately, rates[..., FIRST_STEP_AFTER] * (features.days @ lately)
    return np.log((seen + 1) / (expected + 1)).clip(0)[..., None] * features.settled


def _usual_share(ages: Floats, gap: Floats, constants: ReleaseConstants) -> Floats:
    """The share rises up to the ship date, jumps there, and fades as later releases take over."""
    pace = gap / _USUAL_GAP
    half_life = np.exp(constants.log_half_life) * pace**constants.half_life_by_gap
    fade = 1 + (ages.clip(0) / half_life) ** np.exp(constants.log_steepness)
    after = np.exp(constants.log_share_after) * pace**constants.share_by_gap / fade
    return np.where(ages > 0, after, np.exp(constants.log_share_before) / (1 + np.abs(ages) / 150))


def _ratio(seen: Floats, expected: Floats, worth: float) -> Floats:
    """The earlier releases' geometric mean of seen over expected defects, drawn towards 1 by `worth` more defects."""
    evidence = np.sqrt((seen + 1) * (expected + 1)) - 1
    weights = _RELEASE_WEIGHTS * evidence / (1 + evidence / _RELEASE_WORTH)
    return np.exp((weights * np.log((seen + 1) / (expected + 1))).sum(-2) / (weights.sum(-2) + worth))


def _own_ratio(features: ReleaseFeatures, constants: ReleaseConstants) -> tuple[Floats, Floats]:
    """The release's recent defects over what earlier releases lead one to expect, and their weighted number."""
    ages = features.now - (LOOKBACK[1:] + LOOKBACK[:-1]) / 2
    # An old release has few defects, so a longer stretch is needed to see its rate.
    weights = fading(28 + features.now.clip(0) / 6) * np.where(ages > 0, 1.0, 1 - 0.7 * features.settled)
    usual = weights * _usual_share(ages, features.gap, constants)
    habit = _ratio(
        features.earlier_counts @ weights[..., None], features.earlier_product_counts @ usual[..., None], worth=4.0
    )
    seen = (features.counts * weights).sum(-1, keepdims=True)
    return (seen + 1) / ((features.product_counts * usual).sum(-1, keepdims=True) * habit + 1), seen
