"""Recalibrating a design's defect count from a project's finished releases.

Within one product, a release's defects hardly follow its changed volume. So the estimate starts from what the latest
releases had, and the releases themselves decide how far volume moves it.
"""

import math
import statistics
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from srgm.design.evaluation import defects_by_source
from srgm.design.halstead import VOLUME_PER_DEFECT
from srgm.design.results import Calibration
from srgm.design.schema import Design

# With fewer defects than this, chance alone moves the ratio by a factor of two.
MIN_DEFECTS = 5
# Teams and code bases change, so old releases drop out.
CALIBRATING_RELEASES = 10
# The scale of the exponential prior on the weight of volume. Smaller ones do no better in
# benchmarks/halstead_accuracy.py, and would keep a product whose defects do follow volume from showing it.
USUAL_WEIGHT = 0.2

_LATEST_RELEASES = 3
_LARGEST_FACTOR = 1_000.0
# The prior on the scatter of log defects: as if two releases had shown this much.
_USUAL_SCATTER, _SCATTER_FREEDOM = 0.45, 2
_WEIGHTS = [step / 100 for step in range(101)]


class ExpectedDefects(NamedTuple):
    """The defects that a design expects tracking to find."""

    from_size: float
    """By the published constants."""
    stated: float
    """Given outright, and so no evidence about any constant."""


def calibrate(finished: Mapping[str, tuple[Design, int]]) -> Calibration | None:
    """Compare each finished release's design with the defects found in it. None when there is too little to go on.

    List the releases oldest first. One with no recorded defect is passed over, since more likely nobody tracked it.
    """
    return calibration_of({name: (expected_defects(design), found) for name, (design, found) in finished.items()})


def calibration_of(
    finished: Mapping[str, tuple[ExpectedDefects, int]], usual_weight: float = USUAL_WEIGHT
) -> Calibration | None:
    """The same, from what each design expected."""
    usable = [name for name, (expected, defects) in finished.items() if defects and expected.from_size]
    releases = usable[-CALIBRATING_RELEASES:]
    sizes = [finished[name][0].from_size for name in releases]
    found = [max(finished[name][1] - finished[name][0].stated, 0.0) for name in releases]
    if math.fsum(found) < MIN_DEFECTS:
        return None
    factor = min(max(math.fsum(found) / math.fsum(sizes), 1 / _LARGEST_FACTOR), _LARGEST_FACTOR)
    log_sizes, log_found = [math.log(size) for size in sizes], [math.log(max(count, 0.5)) for count in found]
    weight = _volume_weight(log_sizes, log_found, usual_weight)
    unexplained = _squares_left(log_sizes, log_found, weight)
    return Calibration(
        releases=releases,
        observed_defects=sum(finished[name][1] for name in releases),
        factor=factor,
        volume_per_defect=VOLUME_PER_DEFECT / factor,
        scatter=math.sqrt(unexplained / (len(releases) - 1)) if len(releases) > 1 else None,
        volume_weight=weight,
        usual_defects=math.exp(statistics.fmean(log_found[-_LATEST_RELEASES:])),
        usual_estimate=math.exp(statistics.fmean(log_sizes[-_LATEST_RELEASES:])),
    )


def expected_defects(design: Design) -> ExpectedDefects:
    """What a design expects by the published constants, whatever volume per defect it states."""
    return ExpectedDefects(*defects_by_source(design))


def _volume_weight(log_sizes: Sequence[float], log_found: Sequence[float], usual_weight: float) -> float:
    """The posterior mean, from 0 to 1, of the slope of log defects on log size."""
    prior_squares, power = _SCATTER_FREEDOM * _USUAL_SCATTER**2, (_SCATTER_FREEDOM + len(log_sizes) - 1) / 2
    densities = [
        math.exp(-weight / usual_weight) / (prior_squares + _squares_left(log_sizes, log_found, weight)) ** power
        for weight in _WEIGHTS
    ]
    return statistics.fmean(_WEIGHTS, densities)


def _squares_left(log_sizes: Sequence[float], log_found: Sequence[float], weight: float) -> float:
    residuals = [found - weight * size for size, found in zip(log_sizes, log_found, strict=True)]
    mean = statistics.fmean(residuals)
    return math.fsum((residual - mean) ** 2 for residual in residuals)
