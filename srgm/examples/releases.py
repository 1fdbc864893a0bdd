"""A simulated product with a run of releases, the last of which is about to ship.

`python -m srgm.examples.releases FOLDER` writes it there as export.csv and ship-dates.csv.
"""

import csv
import sys
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from srgm.clock import now
from srgm.severity import SEVERITIES

RELEASES = ("3.0", "3.1", "3.2", "3.3", "3.4", "3.5")

_DAYS_BEFORE_THE_LAST = (560, 455, 330, 225, 110, 0)
_DAYS_TO_GO = 12
_SIZE_OF_THE_LAST = 0.45
_COMPONENTS = {"editor": 0.4, "sync": 0.3, "search": 0.2, "sharing": 0.1}
_SEVERITY_SHARES = (0.3, 0.45, 0.2, 0.05)
_BLOCKERS = ("Sync drops edits made offline", "Crash on opening a shared note")


def ship_dates(today: date) -> dict[str, date]:
    """When each release shipped, or is to ship."""
    return {
        name: today + timedelta(days=_DAYS_TO_GO - days)
        for name, days in zip(RELEASES, _DAYS_BEFORE_THE_LAST, strict=True)
    }


def defects(until: datetime) -> list[dict[str, Any]]:
    """The defects found so far, oldest first. Testing finds most of a release's, and its users find the rest."""
    rng, midnight = np.random.default_rng(11), until.replace(hour=0, minute=0, second=0, microsecond=0)
    found = []
    for release, ships_on in ship_dates(until.date()).items():
        size = rng.lognormal(0, 0.2) * (_SIZE_OF_THE_LAST if release == RELEASES[-1] else 1)
        in_testing, in_use = (
            rng.gamma(3, 17, rng.poisson(110 * size)) - 100,
            rng.exponential(75, rng.poisson(60 * size)),
        )
        days = (ships_on - until.date()).days + np.concatenate([in_testing, in_use])
        found += [(midnight + timedelta(minutes=round(day * 24 * 60)), release) for day in days if day < 0]
    listed = []
    for number, (found_at, release) in enumerate(sorted(found), 1):
        component = str(rng.choice(list(_COMPONENTS), p=list(_COMPONENTS.values())))
        severity = str(rng.choice(SEVERITIES, p=_SEVERITY_SHARES))
        fixed_at = found_at + timedelta(hours=round(rng.exponential(24 if severity == "critical" else 150)) + 1)
        listed.append(
            {
                "id": f"NOTE-{number}",
                "title": f"Simulated defect in {component}",
                "release": release,
                "component": component,
                "severity": severity,
                "found_at": found_at,
                "fixed_at": fixed_at if fixed_at <= midnight else None,
            }
        )
    latest = [defect for defect in listed if defect["release"] == RELEASES[-1]]
    for defect, title, component in zip(latest[-12::8], _BLOCKERS, ("sync", "sharing"), strict=True):
        defect |= {"title": f"{title} (simulated)", "component": component, "severity": "critical", "fixed_at": None}
    return listed


def write(folder: Path) -> None:
    """Write the product as a tracker's export and a table of ship dates."""
    folder.mkdir(parents=True, exist_ok=True)
    header = ("Key", "Summary", "Affects Version", "Component", "Severity", "Created", "Resolved")
    tables: dict[str, list[Any]] = {
        "export.csv": [header, *(defect.values() for defect in defects(now()))],
        "ship-dates.csv": [("Release", "Ship date"), *ship_dates(now().date()).items()],
    }
    for name, rows in tables.items():
        with (folder / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)


if __name__ == "__main__":
    write(Path(sys.argv[1] if sys.argv[1:] else "."))
