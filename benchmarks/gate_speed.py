"""The CPU time of a verdict on about 1,000 simulated defects, without and with the details that can follow later.

python benchmarks/gate_speed.py
"""

import os
import time
from datetime import UTC, datetime, timedelta

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from srgm.ingest.timeline import DatedDefect, history_of
from srgm.release import Evidence, ProductDefect, ProductHistory, assess

START = datetime(2025, 1, 1, tzinfo=UTC)
RUNS = 5


def evidence_of(days: float, *, with_releases: bool) -> Evidence:
    """A release watched for so many days. With releases it ships then, and five like it shipped before."""
    rng, end = np.random.default_rng(1), START + timedelta(days=days)
    defects = [
        ProductDefect(START + timedelta(days=day - 200 * back), "high" if rng.random() < 0.2 else "low", (str(back),))
        for back in range(6)
        for day in rng.exponential(40, 1100)
    ]
    own = [DatedDefect(d.found_at, d.found_at + timedelta(days=3), d.severity) for d in defects if d.releases == ("0",)]
    dates = {str(back): end.date() - timedelta(days=200 * back) for back in range(6)}
    return Evidence(history_of(own, end), product=ProductHistory("0", dates, defects, end) if with_releases else None)


def seconds(days: float, *, with_releases: bool, details: bool) -> float:
    times = []
    for _ in range(RUNS):
        evidence, started = evidence_of(days, with_releases=with_releases), time.process_time()
        assess(evidence, details=details)
        times.append(time.process_time() - started)
    return min(times)


if __name__ == "__main__":
    print("| Evidence | Verdict | Verdict alone | With details | Ratio |\n|---|---|--:|--:|--:|")
    for days, with_releases in ((80, False), (250, False), (80, True)):
        verdict = assess(evidence_of(days, with_releases=with_releases)).readiness.verdict
        alone, whole = (seconds(days, with_releases=with_releases, details=each) for each in (False, True))
        label = f"{days} days" + ", five earlier releases" * with_releases
        print(f"| {label} | {verdict} | {alone:.2f} s | {whole:.2f} s | {alone / whole:.2f} |")
