"""How the default limit on escapes would have judged real releases on their ship days.

    python benchmarks/release_gate.py [../shared/release-benchmark]

Each release that had earlier ones is judged from what was known at the end of its ship date. The limit is 1.5 times
the last three releases' mean plus 5, at 90% confidence. Exits with 1 if under 60% of the releases that kept it got a
go, or over 7% of the gos broke it. The same limit on critical defects alone is no default, and has no target.
"""

import importlib.util
import sys
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from srgm.ingest.timeline import DatedDefect, history_of
from srgm.release import Evidence, Policy, ProductDefect, ProductHistory
from srgm.release.gate_input import forecast_of
from srgm.release.verdict import decide, gate_input

DAYS = 90
LEAST_GOS, MOST_WRONG_GOS = 0.6, 0.07


def judged(product: dict[str, Any], cases: list[Any]) -> Iterator[tuple[str, bool, bool]]:
    """For each case on a ship day: its group, whether the gate said go, and whether the release kept the limit."""
    origin = datetime.combine(date.fromisoformat(product["origin"]), time(), UTC)
    rows = zip(product["found"], product["critical"], product["releases"], strict=True)
    named = [
        ProductDefect(origin + timedelta(days=day + 0.5), "critical" if critical else "medium", tuple(releases))
        for day, critical, releases in rows
    ]
    for case in cases:
        ship = product["shipped"][case.release]
        if case.cut != ship or case.horizon != DAYS:
            continue
        until, is_named = origin + timedelta(days=ship + 1), case.group != "no-versions"
        severity = "critical" if case.group == "critical" else "low"
        counted = [each for each in named if not is_named or case.release in each.releases]
        known = [each if is_named else each._replace(releases=()) for each in named if each.found_at < until]
        dates = {name: origin.date() + timedelta(days=day) for name, day in product["shipped"].items() if day <= ship}
        evidence = Evidence(
            history_of([DatedDefect(each.found_at, None, each.severity) for each in counted], until),
            product=ProductHistory(case.release, dates, known, until),
        )
        limit = {"kind": "escapes", "times_usual": 1.5, "plus": 5, "min_severity": severity}
        policy = Policy.of({"criteria": [limit]})
        readiness = decide(gate_input(evidence, policy, forecast_of(evidence)), policy)
        if (allowed := readiness.criteria[0].limit) is not None:
            later = [each for each in counted if until <= each.found_at < until + timedelta(days=DAYS)]
            escaped = sum(severity in ("low", each.severity) for each in later)
            yield case.group, readiness.verdict == "go", escaped <= allowed


def main(folder: Path) -> bool:
    spec = importlib.util.spec_from_file_location("score", folder / "score.py")
    assert spec is not None and spec.loader is not None
    score = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(score)
    outcomes = defaultdict(list)
    for product in score.load(folder / "products.json.gz").values():
        for group, *outcome in judged(product, list(score.cases(product))):
            outcomes[group].append(outcome)
    print("| Counted | Ship days | Kept the limit, and got a go | Gos that broke it | Broke it, and were stopped |")
    print("|---|--:|--:|--:|--:|")
    on_target = True
    for group, rows in outcomes.items():
        go, kept = np.array(rows).T
        shares = (go[kept], ~kept[go], ~go[~kept])
        print(f"| {group} | {len(go)} | {' | '.join(f'{e.sum()} of {len(e)} ({e.mean():.0%})' for e in shares)} |")
        on_target &= group == "critical" or bool(shares[0].mean() >= LEAST_GOS and shares[1].mean() <= MOST_WRONG_GOS)
    return on_target


if __name__ == "__main__":
    default = Path(__file__).resolve().parents[2] / "shared" / "release-benchmark"
    sys.exit(0 if main(Path(sys.argv[1]) if sys.argv[1:] else default) else 1)
