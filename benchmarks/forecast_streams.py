"""Asks whether the release benchmark's defect streams would tune the plain calendar forecast better.

    python benchmarks/forecast_streams.py [--candidates 24] [--shared ../shared]

The streams are whole products and single releases, each cut at a random day. Candidates are drawn as in
`forecast_holdout.py`, and the shipped setting is among them. Each family of products is scored with the candidate that
did best on the others, and the best of all is then scored on the forecast benchmark's trackers.
"""

import argparse
import json
import runpy
from pathlib import Path
from typing import Any

import numpy as np
from forecast_holdout import candidate, judged
from forecast_release_fit import family_of, load

from srgm.forecasting.combined import FEW_DRAWS
from srgm.forecasting.tuning import TUNINGS

RELEASES_EACH = 5


def streams_of(products: dict[str, Any]) -> dict[str, Any]:
    """Streams in the form of the forecast benchmark. The cuts depend on nothing that comes after them."""
    rng, streams = np.random.default_rng(0), {}
    for name, product in products.items():
        found = np.array(product["found"]) + rng.random(len(product["found"]))
        chosen = rng.permutation(list(product["shipped"]))[:RELEASES_EACH]
        parts = {release: found[[release in names for names in product["releases"]]] for release in chosen}
        for label, days in {"all": found, **parts}.items():
            days = np.sort(days)
            if len(days) < 10:
                continue
            cut = days[9] + rng.uniform(30, 2_000 if label == "all" else 400)
            if cut + 180 <= product["end"]:
                counts = {horizon: int(((days > cut) & (days <= cut + horizon)).sum()) for horizon in (30, 90)}
                cases = [{"cut": cut - days[0], "horizon": h, "observed": count} for h, count in counts.items()]
                stream = {"group": "tracker", "times": list(days - days[0]), "cases": cases, "family": family_of(name)}
                streams[f"{name} {label}"] = stream
    return streams


def show(title: str, cases: np.ndarray) -> None:
    loss, inside, above, baseline = cases.mean(axis=0)
    print(
        f"{title:46}{len(cases):4} cases, {loss / baseline:.3f} of recent rate, inside {inside:.1%}, above {above:.1%}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--candidates", type=int, default=24)
    parser.add_argument("--shared", type=Path, default=Path(__file__).parents[2] / "shared")
    options = parser.parse_args()
    scorer = runpy.run_path(str(options.shared / "forecast-benchmark" / "score.py"))
    streams = streams_of(load(options.shared / "release-benchmark"))
    families = np.array([stream["family"] for stream in streams.values() for _ in stream["cases"]])
    rng = np.random.default_rng(0)
    settings = [TUNINGS, *(candidate(rng) for _ in range(options.candidates))]
    tried = np.array([judged(scorer, streams, setting, FEW_DRAWS) for setting in settings])
    held_out = np.empty_like(tried[0])
    for family in set(families):
        own = families == family
        held_out[own] = tried[tried[:, ~own, 0].mean(axis=1).argmin(), own]
    show("release streams, shipped", tried[0])
    show("release streams, retuned, family left out", held_out)

    benchmark = json.loads((options.shared / "forecast-benchmark" / "streams.json").read_text())
    trackers = {name: stream for name, stream in benchmark.items() if stream["group"] == "tracker"}
    show("forecast benchmark's trackers, shipped", judged(scorer, trackers, TUNINGS, FEW_DRAWS))
    best = settings[tried[:, :, 0].mean(axis=1).argmin()]
    show("forecast benchmark's trackers, retuned", judged(scorer, trackers, best, FEW_DRAWS))
    print(best["calendar"])


if __name__ == "__main__":
    main()
