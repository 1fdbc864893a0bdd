"""A timeline reduced to the counts that the model reads. Nothing here depends on a fitted constant.

The future is cut into steps and the past into lookback periods, the same number for every release, so that the fitting
script can stack the features of many cases along a leading axis.
"""

from typing import NamedTuple

import numpy as np

from srgm.forecasting.escapes.timeline import Timeline
from srgm.history import Floats

LOOKBACK = np.array([0, 7, 14, 21, 30, 45, 60, 90, 135, 180, 270, 365, 545, 730.0])
"""The edges of the lookback periods, in days before now."""
RECENCY = np.arange(8.0)
"""How many releases back each compared release lies."""

_BEFORE_SHIPPING = np.array([-np.inf, -180, -90, -30])
FIRST_STEP_AFTER = len(_BEFORE_SHIPPING)
"""The index of the first step after shipping."""
_AFTER_SHIPPING = np.array([0, 30, 60, 90, 180, 270, 365, 545, 730, 1_460, 3_650, 36_500.0])
_AGES = (LOOKBACK[1:] + LOOKBACK[:-1]) / 2
_YEAR = 365.0


class ProductFeatures(NamedTuple):
    """The defects that count against any release."""

    settled: Floats
    """0 until the release ships, then rising towards 1 as the first weeks show how it fares."""
    lead: Floats
    """The days from now to the middle of each step."""
    counts: Floats
    """The defects in each lookback period."""
    calm_counts: Floats
    """The same, with single days that stand far above their neighbours cut down."""
    days: Floats
    """The days of each lookback period that the records cover."""
    cycle: Floats
    """The log of how the rate changed from this stage to each step around earlier releases."""
    season: Floats
    """The log of how the rate in each step's part of the last two years compared with the rate around it."""
    volatility: Floats
    """The log of the variance of the log count from quarter to quarter, beyond chance, over its usual value."""


class ReleaseFeatures(NamedTuple):
    """How the product's defects divide among releases. Arrays about earlier ones are at [release, step or period]."""

    now: Floats
    settled: Floats
    ages: Floats
    """The days from the ship date to the middle of each step."""
    gap: Floats
    """The usual days between ship dates."""
    counts: Floats
    """This release's defects in each lookback period."""
    product_counts: Floats
    earlier_counts: Floats
    """Earlier releases' defects in the lookback periods before the same stage."""
    earlier_product_counts: Floats
    earlier_outcomes: Floats
    """Their defects in each step, as far as it is over."""
    earlier_product_outcomes: Floats
    trend: Floats
    """The log of its rate in the last weeks over its rate in the last months."""
    first: Floats
    """1 if no earlier release has been seen, else 0."""
    reach: Floats
    """The log of the share of recent defects that name this release or a lower version."""
    inheritance: Floats
    """The log of the share that name the release which it replaces, over its usual value."""
    behind: Floats
    """1 for a release of an older line, else 0."""


def step_edges(now: float) -> Floats:
    """The edges of the future's steps, in days from the ship date. Steps that are already over have no length."""
    return np.append(np.maximum(_BEFORE_SHIPPING, now), max(now, 0.0) + _AFTER_SHIPPING)


def fading(memory: float | Floats) -> Floats:
    """A weight for each lookback period, which falls by a factor of e every `memory` days."""
    return np.exp(-_AGES / memory)


def lookback(times: Floats, end: float) -> Floats:
    """How many of these ordered times lie in each lookback period before `end`."""
    return -np.diff(np.searchsorted(times, end - LOOKBACK)).astype(np.float64)


def recent_rate(counts: Floats, days: Floats, memory: float | Floats) -> Floats:
    """Defects a day, with a last axis of length 1. Half a defect in five days stands in where there are no records."""
    weights = fading(memory)
    return ((counts * weights).sum(-1, keepdims=True) + 0.5) / ((days * weights).sum(-1, keepdims=True) + 5)


def product_features(timeline: Timeline) -> ProductFeatures:
    now, edges = timeline.now, step_edges(timeline.now)
    times = timeline.found[timeline.counted_rows]
    first = times[0] if len(times) else now
    daily = -np.diff(np.searchsorted(times, now - np.arange(LOOKBACK[-1] + 1)))
    window = np.ones(57)
    around = np.convolve(daily, window, "same") / np.convolve(
        np.arange(len(daily)) <= now - first, window, "same"
    ).clip(1)
    calm = np.minimum(daily, 1 + around + 1.5 * np.sqrt(around))
    return ProductFeatures(
        settled=_settled(now),
        lead=(edges[1:] + edges[:-1]) / 2 - now,
        counts=lookback(times, now),
        calm_counts=np.add.reduceat(calm, LOOKBACK[:-1].astype(int)),
        days=_covered(now, first),
        cycle=_cycle(timeline, times, first),
        season=_season(times, edges, first),
        volatility=_volatility(times, now, first),
    )


def release_features(timeline: Timeline) -> ReleaseFeatures:
    now, edges = timeline.now, step_edges(timeline.now)
    times = timeline.found[timeline.counted_rows]
    before, after = np.zeros((2, len(RECENCY), len(_AGES))), np.zeros((2, len(RECENCY), len(edges) - 1))
    for back, earlier in enumerate(timeline.earlier[::-1][: len(RECENCY)]):
        over = np.minimum(edges, now - earlier.day)
        before[:, back] = lookback(earlier.ages, now), lookback(times, now + earlier.day)
        after[:, back] = (
            np.diff(np.searchsorted(earlier.ages, over)),
            np.diff(np.searchsorted(times, over + earlier.day)),
        )
    gaps = np.diff(timeline.earlier_days, append=0.0)[::-1][: len(RECENCY)].clip(0, 1_000)
    weights = 0.78 ** RECENCY[: len(gaps)]
    counts, product_counts = lookback(timeline.own.ages, now), lookback(times, now)
    days = _covered(now, times[0])

    def log_share(part: Floats) -> float:
        return float(np.log((lookback(part, now) @ fading(60) + 1) / (product_counts @ fading(60) + 2)))

    return ReleaseFeatures(
        now=np.array([now]),
        settled=_settled(now),
        ages=(edges[1:] + edges[:-1]) / 2,
        gap=np.array([(gaps @ weights + 0.6 * 250) / (weights.sum() + 0.6)]),
        counts=counts,
        product_counts=product_counts,
        earlier_counts=before[0],
        earlier_product_counts=before[1],
        earlier_outcomes=after[0],
        earlier_product_outcomes=after[1],
        trend=np.log((counts @ fading(15) + 1) / (recent_rate(counts, days, 90) * (days @ fading(15)) + 1)),
        first=np.array([float(not timeline.earlier)]),
        reach=np.array([log_share(timeline.not_higher)]),
        inheritance=np.array([0.0 if timeline.predecessor is None else log_share(timeline.predecessor) + 1]),
        behind=np.array([float(timeline.behind)]),
    )


def _settled(now: float) -> Floats:
    return np.array([max(now, 0) / (max(now, 0) + 10)])


def _covered(end: float, first: float) -> Floats:
    return -np.diff(np.maximum(end - LOOKBACK, first))


def _cycle(timeline: Timeline, times: Floats, first: float) -> Floats:
    edges = step_edges(timeline.now)
    seen, expected = np.full((2, len(edges) - 1), 40.0)
    for back, earlier in enumerate(timeline.earlier[::-1][: len(RECENCY)]):
        then = timeline.now + earlier.day
        counts, days = lookback(times, then), _covered(then, first)
        over = np.clip(edges + earlier.day, first, timeline.now)
        steady = np.diff(over) * recent_rate(counts, days, 80) ** 0.7 * recent_rate(counts, days, _YEAR) ** 0.3
        # However many defects one release had, it is only one example of the cycle.
        weight = 0.8**back / (1 + steady / 60) * min(max(then - first, 0) / 60, 1)
        seen += weight * np.diff(np.searchsorted(times, over))
        expected += weight * steady
    return np.log(seen / expected)


def _season(times: Floats, edges: Floats, first: float) -> Floats:
    now = edges[0]
    seen, expected = np.full((2, len(edges) - 1), 25.0)
    for years, weight in ((1, 1.0), (2, 0.7)):
        then = now - years * _YEAR
        if then - 180 >= first:
            start, lately, middle, end = np.searchsorted(times, then + np.array([-180, -120, 0, 185]))
            over = np.minimum(edges - years * _YEAR, now)
            seen += weight * np.diff(np.searchsorted(times, over))
            expected += weight * np.diff(over) * ((middle - lately) / 120 + (end - start) / _YEAR) / 2
    return np.log(seen / expected)


def _volatility(times: Floats, now: float, first: float) -> Floats:
    edges = now - 90 * np.arange(13)
    counts = -np.diff(np.searchsorted(times, edges))
    weights = (edges[2:] >= first) * np.exp(-np.arange(11) / 6)
    excess = np.minimum(np.diff(np.log1p(counts)) ** 2, 1) - 4 / (counts[1:] + counts[:-1] + 2)
    return np.log([max(excess @ weights + 0.3, 0.03) / (weights.sum() + 2) / 0.1])
