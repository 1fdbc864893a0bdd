"""The share of a release's coming defects that have a given severity or component."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv

from srgm.forecasting.escapes.defects import ProductDefects
from srgm.forecasting.escapes.timeline import Timeline
from srgm.forecasting.noise import share_noise
from srgm.history import Floats
from srgm.severity import SEVERITIES


def share_draws(defects: ProductDefects, timeline: Timeline, rank: int, component: str | None, draws: int) -> Floats:
    """The share, in each future, of the defects of severity `rank` or above, in one component or in all.

    Each future divides its defects among the severities, and each severity between the component and the rest. So
    a narrower part has the smaller share in every future.
    """
    ranks = defects.ranks[: len(timeline.found)]
    weights = np.exp((timeline.found - timeline.now) / 365)
    inside = np.isin(np.arange(len(ranks)), defects.of_component(component or ""))
    left, share = np.ones(draws), np.zeros(draws)
    for level in range(len(SEVERITIES) - 1, rank - 1, -1):
        here = left * (_draw(weights, ranks == level, ranks <= level, share_noise(draws, level)) if level else 1.0)
        left = left - here
        share += here * (1.0 if component is None else _draw(weights, inside, ranks == level, share_noise(draws, 0)))
    return np.minimum(share, 1.0)


def _draw(weights: Floats, hits: NDArray[np.bool_], among: NDArray[np.bool_], noise: Floats) -> Floats:
    yes, no = weights[hits & among].sum() + 0.3, weights[~hits & among].sum() + 2
    kept = 1 / (1 + (yes + no) / 60)
    return betaincinv(yes * kept, no * kept, noise)
