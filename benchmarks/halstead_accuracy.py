"""Halstead's estimate against the defects reported for real releases, before and after recalibration.

python benchmarks/halstead_accuracy.py [FOLDER]    # by default, ../shared/release-benchmark

The folder's README credits the sources of its data. An error is the absolute log of estimate over truth.
"""

import gzip
import json
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

from srgm.design.calibration import CALIBRATING_RELEASES, USUAL_WEIGHT, ExpectedDefects, calibration_of
from srgm.design.halstead import VOLUME_PER_DEFECT
from srgm.design.prior import SPREAD, range_around

Releases = list[tuple[float, int]]
"""Halstead's estimate and the defects reported, oldest first."""

CANDIDATES = (0.05, 0.1, 0.2, 0.4, 0.8)


def load(folder: Path) -> dict[str, Releases]:
    products = json.loads(gzip.decompress((folder / "products.json.gz").read_bytes()))
    return {
        product: [
            (
                scans[name]["changed_volume"] / VOLUME_PER_DEFECT,
                sum(name in releases for releases in products[product]["releases"]),
            )
            for name in scans
        ]
        for product, scans in json.loads((folder / "halstead.json").read_text()).items()
    }


def errors(releases: Releases, method: Callable[[Releases, float], float]) -> list[float]:
    """For each release after the first, estimated from those before it."""
    return [abs(np.log(method(releases[:i], size) / found)) for i, (size, found) in enumerate(releases) if i]


def in_proportion(earlier: Releases, size: float) -> float:
    sizes, found = np.sum(earlier[-CALIBRATING_RELEASES:], axis=0)
    return size * found / sizes


def recalibrated(usual_weight: float) -> Callable[[Releases, float], float]:
    def estimate(earlier: Releases, size: float) -> float:
        finished = {str(i): (ExpectedDefects(each, 0.0), found) for i, (each, found) in enumerate(earlier)}
        calibration = calibration_of(finished, usual_weight)
        return size * (calibration.factor_for(size) if calibration else 1.0)

    return estimate


def main(folder: Path) -> None:
    products = load(folder)
    every = [release for releases in products.values() for release in releases]
    low, median, high = np.quantile([size / found for size, found in every], [0.05, 0.5, 0.95])
    inside = np.mean([np.searchsorted(range_around(size, SPREAD), found) == 1 for size, found in every])
    print(f"{len(every)} releases of {len(products)} products")
    print(f"Estimate over truth: median {median:.1f}, 90% from {low:.1f} to {high:.1f}; inside the prior: {inside:.0%}")
    centred = np.vstack([np.log(releases) - np.log(releases).mean(axis=0) for releases in products.values()])
    print(f"Slope of log defects on log volume within a product: {np.polyfit(*centred.T, 1)[0]:.2f}")

    by_prior = {
        prior: {name: errors(releases, recalibrated(prior)) for name, releases in products.items()}
        for prior in CANDIDATES
    }

    def best_without(product: str) -> float:
        return min(CANDIDATES, key=lambda prior: sum(sum(e) for name, e in by_prior[prior].items() if name != product))

    rules = {
        "srgm as shipped": recalibrated(USUAL_WEIGHT),
        "published constant": lambda _, size: size,
        "in proportion to volume": in_proportion,
        "mean of the last three releases": lambda earlier, _: np.mean([found for _, found in earlier[-3:]]),
    }
    table = {name: [e for each in products.values() for e in errors(each, rule)] for name, rule in rules.items()}
    table["srgm, prior chosen without the product"] = [
        e for name in products for e in by_prior[best_without(name)][name]
    ]
    for name, each in table.items():
        print(f"{name:40} mean error {np.mean(each):.2f}, a factor of {np.exp(np.mean(each)):.2f} ({len(each)} cases)")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[2] / "shared" / "release-benchmark")
