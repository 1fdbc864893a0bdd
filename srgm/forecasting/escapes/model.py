"""Simulated futures of a release's defect rate."""

import numpy as np

from srgm.forecasting.escapes.timeline import Timeline
from srgm.forecasting.noise import noise_for
from srgm.history import Floats

DRAWS = 2_000
_LEADS = np.array([0, 14, 30, 60, 90, 135, 180, 270, 365, 545, 730, 1095, 1825, 3650, 36_500.0])


def simulate(timeline: Timeline) -> tuple[Floats, Floats]:
    """Days from the ship date, starting now, and the Poisson mean of the defects up to each, at [draw, day]."""
    now = timeline.now
    edges = np.unique(np.r_[now, -_LEADS[now < -_LEADS], max(now, 0) + _LEADS])
    middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    own = (np.sum(timeline.own.ages >= now - 60) + 1) / 60 / (1 + (middles - now) / 365) ** (2 * timeline.named)
    counts, seen = own * 30, np.full(len(own), 30.0)
    for earlier in timeline.earlier[-3:]:
        counts += np.diff(np.searchsorted(earlier.ages, edges))
        seen += np.diff(np.minimum(edges, now - earlier.day))
    level = np.exp(0.7 * noise_for(DRAWS, 1).fade)
    return edges, level[:, None] * np.append(0.0, np.cumsum(widths * (counts / seen) ** 0.6 * own**0.4))
