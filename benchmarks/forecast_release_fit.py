"""Fits the constants of the release forecast on the shared release benchmark.

    python benchmarks/forecast_release_fit.py [--write] [--benchmark ../shared/release-benchmark]

Prints the constants, or with --write replaces srgm/forecasting/escapes/fitted.py. Three small fits follow one another:
the product's rate, a release's share of it, and the share of critical defects. Each lowers the benchmark's own loss,
over more stages and horizons than the benchmark asks about. `forecast_release.py` scores the result.
"""

import argparse
import gzip
import json
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, pdtr

from srgm.forecasting.escapes import fitted
from srgm.forecasting.escapes.constants import ModelConstants
from srgm.forecasting.escapes.defects import ProductDefects
from srgm.forecasting.escapes.features import product_features, release_features, step_edges
from srgm.forecasting.escapes.model import Rates, burst_variance, error_quantiles, product_rates, release_rates
from srgm.forecasting.escapes.shares import CRITICAL, USUAL_SHARES, log_odds, share_counts
from srgm.forecasting.escapes.timeline import timeline_of
from srgm.history import Floats

BENCHMARK = Path(__file__).parents[2] / "shared" / "release-benchmark"
LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
# An outcome above the interval leads to a wrong go, so its upper end counts for more. Fitted to the usual levels, the
# product's rate and the critical share were too often above it on products left out, so their fits aim higher.
PRODUCT_AIMS, CRITICAL_AIMS = np.append(LEVELS[:-1], 0.97), np.append(LEVELS[:-1], 0.975)
LEVEL_WEIGHTS = np.array([1, 1, 1, 1, 2]) / 3
LOG_MEDIANS, LOG_SPREADS = np.linspace(-5, 9, 43), np.linspace(-2.6, 0.7, 12)
# For each day from the ship date on which a forecast is made, the windows that it is asked about.
WINDOWS = {
    -180: ((-180, 0), (0, 90)),
    -90: ((-90, 0), (0, 90), (0, 365)),
    -30: ((-30, 0), (0, 30), (0, 90), (0, 365)),
    0: ((0, 30), (0, 90), (0, 365)),
    10: ((10, 90),),
    30: ((30, 90), (30, 365)),
    120: ((120, 210), (120, 365)),
    365: ((365, 455), (365, 730)),
}
SIDE_WEIGHT = 0.25
RIDGE = 2e-3
HEADER = '''"""The release model's constants. `benchmarks/forecast_release_fit.py --write` writes this file.

They are fitted on the defects of 31 products, from Vieira, da Silva, Rocha and Gomes, PROMISE 2019 (CC BY 4.0);
Concordia University's SPEAR lab, from Apache's Jira; Lamkanfi, Pérez and Demeyer, MSR 2013; and the tracker archives
of Titanium, qooxdoo and Cyrus.
"""

from srgm.forecasting.escapes.constants import ModelConstants
from srgm.forecasting.escapes.model import ProductConstants, ReleaseConstants
from srgm.forecasting.escapes.shares import ShareConstants

'''


class TrainingSet(NamedTuple):
    """Stacked features, one row a forecast, and the windows asked of them, one row a window."""

    product: Any
    release: Any
    shares: Floats
    widths: Floats
    forecast: Any
    """The forecast that each window belongs to."""
    overlap: Floats
    """The days of each step that lie in each window."""
    observed: Floats
    critical: Floats
    weight: Floats
    family: Any


def family_of(product: str) -> str:
    """Products that ship together, or come from one team, are one family."""
    if product in ("hdfs", "hadoop-common"):
        return "hadoop"
    return product.split("-")[0] if product.startswith(("eclipse", "titanium")) else product


def load(benchmark: Path) -> dict[str, Any]:
    return json.loads(gzip.decompress((benchmark / "products.json.gz").read_bytes()))


def training_set(products: dict[str, Any], named: bool) -> TrainingSet:
    forecasts, windows = [], []
    for name, product in products.items():
        for features, asked in _forecasts(product, named):
            windows += [(len(forecasts), *window, family_of(name)) for window in asked]
            forecasts.append(features)
    product_rows, release_rows, shares, widths = zip(*forecasts, strict=True)
    stacked = (type(rows[0])(*map(np.array, zip(*rows, strict=True))) for rows in (product_rows, release_rows))
    return TrainingSet(*stacked, np.array(shares), np.array(widths), *map(np.array, zip(*windows, strict=True)))


def _forecasts(product: dict[str, Any], named: bool) -> Iterator[tuple[tuple, list[tuple]]]:
    found, critical = np.array(product["found"]) + 0.5, np.array(product["critical"], dtype=bool)
    defects = ProductDefects(found * 86_400, releases=product["releases"] if named else None)
    ship_days = {release: day + 1.0 for release, day in product["shipped"].items()}
    usable = [release for release, day in ship_days.items() if 30 <= day <= product["end"] - 180]
    for release in usable:
        ship, rows = ship_days[release], defects.of_release(release) if named else np.arange(len(found))
        for stage, windows in WINDOWS.items():
            timeline = timeline_of(defects, release, ship_days, ship + stage)
            lately = np.count_nonzero(timeline.found[timeline.counted_rows] > stage - 365)
            if lately < 3 or timeline.named != named:
                continue
            edges, asked = step_edges(stage), []
            for start, end in windows:
                # The last months of a copied tracker are incomplete.
                if ship + end <= product["end"] - 90:
                    inside = rows[(found[rows] > ship + start) & (found[rows] < ship + end)]
                    central = abs(stage) in (0, 30) and end >= 90 and lately >= 30
                    weight = min(1, 12 / len(usable)) * (1 if central else SIDE_WEIGHT)
                    asked.append((np.diff(edges.clip(start, end)), len(inside), critical[inside].sum(), weight))
            known = critical[: len(timeline.found)]
            shares = share_counts(timeline, known, np.ones_like(known))
            if asked:
                yield (product_features(timeline), release_features(timeline), shares, np.diff(edges)), asked


def window_counts(cases: TrainingSet, rates: Rates) -> Floats:
    """The log of the median Poisson mean in each window, and the log of the spread of that logarithm."""
    parts = rates.median[cases.forecast] * cases.overlap
    total = parts.sum(axis=1)
    parts /= total[:, None]
    bursts = (parts**2 * burst_variance(rates.bursts, cases.widths)[cases.forecast]).sum(axis=1)
    spread = (parts * rates.spread[cases.forecast]).sum(axis=1)
    return np.array([np.log(total) - bursts / 2, np.log(spread**2 + 0.85 * bursts) / 2])


@cache
def _quantile_table() -> Floats:
    """log(1 + quantile) of the count at [log median, log spread, level], smoothed between whole numbers."""
    counts = np.append(np.arange(30), np.geomspace(30, 1e6, 160).round())
    errors = error_quantiles((np.arange(200) + 0.5) / 200)
    table = np.empty((len(LOG_MEDIANS), len(LOG_SPREADS), len(LEVELS)))
    for row, column in np.ndindex(table.shape[:2]):
        means = np.exp(LOG_MEDIANS[row] + np.exp(LOG_SPREADS[column]) * errors)
        below = np.append(0.0, pdtr(counts[:, None], means).mean(axis=1))
        table[row, column] = np.log1p(np.interp(LEVELS, below, np.append(-0.5, counts + 0.5)).clip(0))
    return table


def quantiles_of(predicted: Floats) -> Floats:
    """The table's values for each window, and their slopes by the log median and by the log spread."""
    table, steps = _quantile_table(), (LOG_MEDIANS[1] - LOG_MEDIANS[0], LOG_SPREADS[1] - LOG_SPREADS[0])
    places = (predicted - [[LOG_MEDIANS[0]], [LOG_SPREADS[0]]]) / np.array(steps)[:, None]
    row, column = cells = places.astype(int).clip(0, np.array(table.shape[:2])[:, None] - 2)
    down, across = (places - cells)[:, :, None]
    corner = table[row, column]
    by_row, by_column = table[row + 1, column] - corner, table[row, column + 1] - corner
    twist = table[row + 1, column + 1] - corner - by_row - by_column
    by_column += twist * down
    return np.array(
        [corner + by_row * down + by_column * across, (by_row + twist * across) / steps[0], by_column / steps[1]]
    )


def loss(predicted: Floats, observed: Floats, weight: Floats, aims: Floats) -> tuple[float, Floats]:
    """A smooth form of the benchmark's loss, and its slopes by each prediction."""
    quantiles = quantiles_of(predicted)
    miss = np.log1p(observed)[:, None] - quantiles[0]
    size = np.sqrt(miss**2 + 0.001)
    slopes = -(miss / size / 2 + aims - 0.5) * weight[:, None] * quantiles[1:] @ LEVEL_WEIGHTS
    return weight @ (size / 2 + (aims - 0.5) * miss) @ LEVEL_WEIGHTS, slopes


def fit_group(start: Any, predict: Callable[[Any], Floats], observed: Floats, weight: Floats, aims: Floats) -> Any:
    """Gauss-Newton steps from the defaults, with a weak pull towards them."""
    origin, weight = np.array(start), weight / weight.sum()
    score = partial(loss, observed=observed, weight=weight, aims=aims)

    def at(change: Floats) -> Floats:
        return predict(type(start)(*(origin + change)))

    def objective(predicted: Floats, change: Floats) -> float:
        return score(predicted)[0] + RIDGE * change @ change / 2

    change = np.zeros(len(origin))
    for _ in range(12):
        predicted = at(change)
        slopes = np.array([(at(change + 1e-5 * unit) - predicted).ravel() / 1e-5 for unit in np.eye(len(origin))])
        step, before = _linear_step(predicted, slopes, change, score, weight), objective(predicted, change)
        while (after := objective(at(change + step), change + step)) > before and np.abs(step).max() > 1e-6:
            step /= 2
        change += step
        if before - after < 2e-5:
            break
    return type(start)(*(round(float(value), 3) for value in origin + change))


def _linear_step(predicted: Floats, slopes: Floats, change: Floats, score: Callable, weight: Floats) -> Floats:
    curvature = slopes * np.tile(weight, 2) @ slopes.T + RIDGE * np.eye(len(change))
    scale = np.linalg.inv(np.linalg.cholesky(curvature)).T

    def linearised(scaled: Floats) -> tuple[float, Floats]:
        moved = change + scale @ scaled
        value, gradient = score(predicted + (scale @ scaled @ slopes).reshape(2, -1))
        return value + RIDGE * moved @ moved / 2, (slopes @ gradient.ravel() + RIDGE * moved) @ scale

    return scale @ minimize(linearised, np.zeros(len(change)), jac=True, method="L-BFGS-B", tol=1e-6).x


def fit(unnamed: TrainingSet, named: TrainingSet, without: str | None = None) -> ModelConstants:
    """The constants that fit best, with one family of products left out."""
    start = ModelConstants()
    product = fit_group(
        start.product,
        lambda constants: window_counts(unnamed, product_rates(unnamed.product, constants)),
        unnamed.observed,
        unnamed.weight * (unnamed.family != without),
        PRODUCT_AIMS,
    )
    rates, weight = product_rates(named.product, product), named.weight * (named.family != without)
    release = fit_group(
        start.release,
        lambda constants: window_counts(named, release_rates(rates, named.product, named.release, constants)),
        named.observed,
        weight,
        LEVELS,
    )
    whole = window_counts(named, release_rates(rates, named.product, named.release, release))

    def critical(constants: Any) -> Floats:
        mean, spread = log_odds(named.shares, USUAL_SHARES[CRITICAL], constants)
        share, spread = expit(mean)[named.forecast], spread[named.forecast]
        variance = (np.exp(whole[1]) + (1 - share) * constants.critical_by_level) ** 2 + 0.85 * (
            (1 - share) * spread
        ) ** 2
        return np.array([whole[0] + np.log(share), np.log(variance) / 2])

    # A tracker that hardly uses the severity says nothing about how its share moves.
    enough = named.shares[named.forecast, 0, 0].sum(axis=1) >= 10
    share = fit_group(start.share, critical, named.critical, weight * enough, CRITICAL_AIMS)
    return ModelConstants(product, release, share)


def source_of(constants: ModelConstants) -> str:
    lines = ["FITTED = ModelConstants("]
    for group in constants:
        values = [f"        {name}={value}," for name, value in group._asdict().items()]
        lines += [f"    {type(group).__name__}(", *values, "    ),"]
    return "\n".join([*lines, ")", ""])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--write", action="store_true")
    parser.add_argument("--benchmark", type=Path, default=BENCHMARK)
    options = parser.parse_args()
    products = load(options.benchmark)
    source = source_of(fit(training_set(products, named=False), training_set(products, named=True)))
    print(source)
    if options.write:
        Path(fitted.__file__).write_text(HEADER + source, encoding="utf-8")


if __name__ == "__main__":
    main()
