"""The share of a release's coming defects that have a given severity or component."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, ndtri

from srgm.forecasting.escapes.defects import ProductDefects
from srgm.forecasting.escapes.features import fading, lookback
from srgm.forecasting.escapes.model import DRAWS, level_errors
from srgm.forecasting.escapes.timeline import Timeline
from srgm.forecasting.noise import share_noise
from srgm.history import Floats
from srgm.severity import SEVERITIES

Flags = NDArray[np.bool_]

CRITICAL = len(SEVERITIES) - 1
# The share of each severity among those at or below it, before any data. The lowest takes what is left.
USUAL_SHARES = (1.0, 0.7, 0.25, 0.1)

_USUAL_WORTH = 3.0


class ShareConstants(NamedTuple):
    """How a part's share goes on. They are fitted on critical defects, and serve for other parts too."""

    log_memory: float = 5.5
    log_own_weight: float = 0.0
    """How much more a defect of this release counts than another of the product's."""
    log_escaped_weight: float = 0.0
    """How much more a defect counts that an earlier release let escape."""
    critical_by_level: float = 0.0
    """The rise in the log odds of a critical defect, in a future that lies one spread above the median rate."""
    log_drift: float = -1.2
    """The standard deviation of the log odds, however many defects have been seen."""


def share_counts(timeline: Timeline, hits: Flags, among: Flags) -> Floats:
    """Defects at [in the part or not, whose, lookback period]: the product's, this release's, and earlier escapes."""
    escaped = np.zeros(len(timeline.found), dtype=bool)
    for earlier in timeline.earlier:
        escaped[earlier.rows[slice(*np.searchsorted(earlier.ages, [0, 180]))]] = True
    groups = timeline.counted_rows, timeline.own.rows, np.flatnonzero(escaped)
    return np.array(
        [
            [lookback(timeline.found[rows[kept[rows]]], timeline.now) for rows in groups]
            for kept in (hits & among, ~hits & among)
        ]
    )


def log_odds(counts: Floats, usual: float, constants: ShareConstants) -> tuple[Floats, Floats]:
    """The mean and standard deviation of the log odds that a coming defect is in the part."""
    weights = np.exp([0.0, constants.log_own_weight, constants.log_escaped_weight])
    recent = counts @ fading(np.exp(constants.log_memory))
    prior = _USUAL_WORTH * np.array([usual, 1 - usual])
    weighted = recent @ weights / weights.mean() / 2 + prior
    return (
        np.log(weighted[..., 0] / weighted[..., 1]),
        np.sqrt(np.exp(2 * constants.log_drift) + (1 / (recent[..., 0] + prior + 0.5)).sum(-1)),
    )


def share_draws(
    defects: ProductDefects, timeline: Timeline, component: str | None, constants: ShareConstants
) -> Floats:
    """The share of the defects of each severity or above, in one component or in all, at [severity, future].

    Each future divides its defects among the severities, and each severity between the component and the rest. So
    a narrower part has the smaller share in every future.
    """
    ranks = defects.ranks[: len(timeline.found)]

    def draw(hits: Flags, among: Flags, usual: float, kind: int, shift: Floats | float = 0.0) -> Floats:
        mean, spread = log_odds(share_counts(timeline, hits, among), usual, constants)
        return expit(mean + shift + spread * ndtri(share_noise(DRAWS, kind)))

    shares, left = np.empty((len(SEVERITIES), DRAWS)), np.ones(DRAWS)
    for rank in range(CRITICAL, 0, -1):
        shift = constants.critical_by_level * level_errors() if rank == CRITICAL else 0.0
        shares[rank] = left * draw(ranks == rank, ranks <= rank, USUAL_SHARES[rank], rank, shift)
        left = left - shares[rank]
    shares[0] = left
    if component is not None:
        inside = np.isin(np.arange(len(ranks)), defects.of_component(component))
        overall = expit(log_odds(share_counts(timeline, inside, ranks >= 0), 0.1, constants)[0])
        shares *= [draw(inside, ranks == rank, float(overall), 0) for rank in range(len(SEVERITIES))]
    return np.minimum(shares[::-1].cumsum(axis=0)[::-1], 1.0)
