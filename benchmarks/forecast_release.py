"""Scores the release forecast on the shared release benchmark, with each family of products left out of the fitting.

    python benchmarks/forecast_release.py [--shipped] [--benchmark ../shared/release-benchmark]

With --shipped it scores the shipped constants, which have seen every product. It also tries the gate's default limit
on the real ship days. Exits with 1 if a target is missed.
"""

import argparse
import runpy
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from forecast_release_fit import BENCHMARK, family_of, fit, load, training_set

from srgm.forecasting import ProductDefects, ReleaseForecast
from srgm.forecasting.escapes.constants import ModelConstants
from srgm.forecasting.escapes.fitted import FITTED

TARGETS = {"versions": 0.72, "critical": 0.85, "no-versions": 0.82}


def outlook_of(arguments: dict[str, Any], constants: ModelConstants) -> ReleaseForecast:
    defects = ProductDefects.from_frame(arguments["defects"])
    return ReleaseForecast(defects, arguments["release"], arguments["ship_dates"], arguments["until"], None, constants)


def score_product(
    scorer: dict[str, Any], product: dict[str, Any], constants: ModelConstants
) -> tuple[dict, list, list]:
    """The benchmark's table for one product, (go, kept the limit) for each ship day, and the forecasts' CPU seconds."""
    ship_days, seconds = [], []

    def forecaster(arguments: dict[str, Any]) -> Callable[[int, Any], list[float]]:
        started = time.process_time()
        outlook = outlook_of(arguments, constants)
        bound = outlook.escapes(90).quantile(0.9)
        seconds.append(time.process_time() - started)
        if outlook.age == 0 and outlook.names_releases and (last := outlook.last_escapes(90)):
            limit, ship = 1.5 * np.mean(list(last.values())) + 5, product["shipped"][outlook.release]
            observed = scorer["count"](scorer["found_days"](product, "versions", outlook.release), ship, ship + 90)
            ship_days.append((bound <= limit, observed <= limit))
        return lambda days, severity: [outlook.escapes(days, severity).quantile(q) for q in scorer["LEVELS"]]

    return scorer["score"]({"": product}, forecaster), ship_days, seconds


def report(scorer: dict[str, Any], tables: list[dict]) -> bool:
    """Prints the products' tables as one, and says whether it meets the targets."""
    met = True
    for group, target in TARGETS.items():
        parts = [table[group] for table in tables if group in table]
        sizes = [part["srgm"][3] for part in parts]
        methods = {name: np.average([part[name] for part in parts], axis=0, weights=sizes) for name in parts[0]}
        ratio, (loss, inside, above, _) = scorer["ratio"](methods), methods["srgm"]
        print(
            f"{group:12}{sum(sizes):5} cases, loss {loss:.3f}, {ratio:.3f} of the better rule (target {target}),",
            f"inside {inside:.1%}, above {above:.1%}",
        )
        met &= bool(ratio <= target and 0.87 <= inside <= 0.94 and above <= 0.06)
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--shipped", action="store_true")
    parser.add_argument("--benchmark", type=Path, default=BENCHMARK)
    options = parser.parse_args()
    scorer, products = runpy.run_path(str(options.benchmark / "score.py")), load(options.benchmark)
    scored = {name: product for name, product in products.items() if any(scorer["cases"](product))}
    constants = dict.fromkeys(map(family_of, scored), FITTED)
    if not options.shipped:
        cases = training_set(products, named=False), training_set(products, named=True)
        constants = {family: fit(*cases, without=family) for family in constants}
    results = [score_product(scorer, product, constants[family_of(name)]) for name, product in scored.items()]
    met = report(scorer, [table for table, _, _ in results])

    go, kept = np.array([day for _, days, _ in results for day in days]).T
    print(
        f"Default limit on {len(go)} ship days: a go for {go[kept].mean():.1%} of the {kept.sum()} that kept it;",
        f"{(~kept[go]).mean():.1%} of gos broke it; {(~go & ~kept).sum()} of the {(~kept).sum()} that broke it stopped",
    )
    seconds = np.concatenate([each for _, _, each in results])
    print(f"One forecast from a DataFrame: median {np.median(seconds) * 1e3:.0f} ms, most {seconds.max() * 1e3:.0f} ms")
    return int(not (met and go[kept].mean() >= 0.6 and (~kept[go]).mean() <= 0.07))


if __name__ == "__main__":
    sys.exit(main())
