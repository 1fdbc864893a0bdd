"""A design's defect count as the prior of a forecast."""

import math

from srgm.design.quantities import MAX_DEFECTS
from srgm.design.results import Calibration, Prior, Stages
from srgm.design.schema import TrackingStart

# Halstead's constants date from the 1970s, so ten times off either way must lie inside the 90% interval.
SPREAD = 1.5
_WIDEST_SPREAD = 3.0
_Z_95 = 1.6448536269514722


def tracked_defects(defects: Stages, start: TrackingStart) -> float:
    """The defects present when recording starts."""
    return {
        "before-debugging": defects.initial,
        "after-modules": defects.after_modules,
        "after-integration": defects.after_integration,
    }[start]


def prior_of(defects: float, calibration: Calibration | None) -> Prior | None:
    """A wide prior around the count. Releases that disagree widen it; a few that agree never narrow it."""
    if not defects:
        return None
    median = min(defects, MAX_DEFECTS)
    scatter = calibration.scatter if calibration else None
    spread = min(max(SPREAD, scatter or 0.0), _WIDEST_SPREAD)
    low, high = range_around(median, spread)
    return Prior(median=median, spread=spread, low=low, high=high)


def range_around(median: float, spread: float) -> tuple[float, float]:
    """The 90% interval of a log-normal count."""
    reach = math.exp(_Z_95 * spread)
    return median / reach, median * reach
