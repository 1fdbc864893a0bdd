"""Scores the forecast on the shared benchmark, as shipped and with each product left out of the tuning.

    python benchmarks/forecast_holdout.py [--candidates 30] [--benchmark ../shared/forecast-benchmark]

Each candidate multiplies every constant of `Tuning` by its own random factor from 1/3 to 3. The shipped setting is
not a candidate. Each product is scored with the candidate that did best on the other products of its clock.
Exits with 1 if the shipped setting misses a target.
"""

import argparse
import json
import runpy
import sys
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from srgm import Forecast, History
from srgm.forecasting.combined import FEW_DRAWS, CombinedPredictor
from srgm.forecasting.ensemble import weigh
from srgm.forecasting.predictor import DRAWS
from srgm.forecasting.tuning import TUNINGS, Tuning
from srgm.history import Clock, Floats

WIDEST_FACTOR = 3.0


def product_of(name: str, group: str) -> str:
    """Musa's sys1 and sys1g are one system; kafka-0.8.0 and kafka-0.9.0.0 one project."""
    return name.split("-")[0] if group == "tracker" else name.removesuffix("g")


def candidate(rng: Generator) -> dict[Clock, Tuning]:
    return {
        clock: Tuning(**{name: value * WIDEST_FACTOR ** rng.uniform(-1, 1) for name, value in asdict(tuning).items()})
        for clock, tuning in TUNINGS.items()
    }


def judged(scorer: dict[str, Any], streams: dict[str, Any], tunings: Mapping[Clock, Tuning], draws: int) -> Floats:
    """For each case: the loss, whether inside the interval, whether above it, and the recent-rate baseline's loss."""
    rows = []
    for stream in streams.values():
        clock: Clock = "calendar" if stream["group"] == "tracker" else "test"
        build = History.from_times if "times" in stream else History.from_counts
        for cut in sorted({case["cut"] for case in stream["cases"]}):
            past = scorer["seen"](stream, cut)
            history = build(**past, clock=clock)
            forecast = Forecast(CombinedPredictor(history, weigh(history, None, tunings[clock]), draws=draws))
            for case in (case for case in stream["cases"] if case["cut"] == cut):
                coming = forecast.new_defects(case["horizon"])
                ours = scorer["judge"]([coming.quantile(level) for level in scorer["LEVELS"]], case["observed"])
                baseline = scorer["judge"](scorer["recent_rate"](past, case["horizon"]), case["observed"])
                rows.append((*ours, baseline[0]))
    return np.array(rows, dtype=float)


def report(title: str, cases: Floats, groups: np.ndarray) -> bool:
    """Prints the scores, and says whether they meet the targets."""
    ratios = {}
    for group, rows in {"test": cases[groups == "test"], "tracker": cases[groups == "tracker"], "all": cases}.items():
        loss, inside, above, baseline = rows.mean(axis=0)
        ratios[group] = loss / baseline
        print(
            f"{title:18}{group:8} loss {loss:.3f}, {ratios[group]:.3f} of recent rate,",
            f"inside {inside:.1%}, above {above:.1%}",
        )
    return bool(ratios["all"] <= 0.82 and max(ratios.values()) < 1 and 0.86 <= inside <= 0.95 and above <= 0.06)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--candidates", type=int, default=30)
    parser.add_argument("--benchmark", type=Path, default=Path(__file__).parents[2] / "shared" / "forecast-benchmark")
    options = parser.parse_args()
    scorer = runpy.run_path(str(options.benchmark / "score.py"))
    streams = json.loads((options.benchmark / "streams.json").read_text())
    products, groups = np.array(
        [(product_of(name, s["group"]), s["group"]) for name, s in streams.items() for _ in s["cases"]]
    ).T

    met = report("shipped", judged(scorer, streams, TUNINGS, DRAWS), groups)
    if options.candidates:
        rng = np.random.default_rng(0)
        tried = np.array([judged(scorer, streams, candidate(rng), FEW_DRAWS) for _ in range(options.candidates)])
        held_out = np.empty_like(tried[0])
        for product in set(products):
            own = products == product
            others = ~own & (groups == groups[own][0])
            held_out[own] = tried[tried[:, others, 0].mean(axis=1).argmin(), own]
        report("product left out", held_out, groups)
        ratios = tried[:, :, 0].mean(axis=1) / tried[0, :, 3].mean()
        print(f"The candidates, unselected: {ratios.min():.3f} to {ratios.max():.3f}, median {np.median(ratios):.3f}")
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
