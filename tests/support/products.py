"""A simulated product with a run of releases, as evidence, as events and as an export."""

from datetime import UTC, datetime, timedelta

import numpy as np

from srgm.ingest.timeline import DatedDefect, history_of
from srgm.release import Evidence, ProductDefect, ProductHistory
from srgm.release.versions import DeclaredRelease

LAST_SHIP = datetime(2025, 6, 1, tzinfo=UTC)
NAMES = [f"2.{minor}" for minor in range(6)]


def ship_days(last=LAST_SHIP):
    """Six releases, 120 days apart."""
    return {name: (last - timedelta(days=120 * back)).date() for back, name in enumerate(reversed(NAMES))}


def product_defects(last=LAST_SHIP, own_before=40, own_after=30, spelt="{}"):
    """Evenly spread: 40 in the 80 days before each release ships and 30 in the 88 after. Every tenth is critical."""
    defects = []
    for name, day in ship_days(last).items():
        before, after = (own_before, own_after) if name == NAMES[-1] else (40, 30)
        shipped = datetime(day.year, day.month, day.day, tzinfo=UTC) + timedelta(days=1)
        for index, age in enumerate(np.r_[np.linspace(-80, -1.5, before), np.linspace(1, 88, after)]):
            severity, component = "critical" if index % 10 == 0 else "medium", "cart" if index % 4 == 0 else "search"
            defects.append(ProductDefect(shipped + timedelta(days=age), severity, (spelt.format(name),), (component,)))
    return sorted(defects)


def release_evidence(age=0, dates=None, **shape):
    """Release 2.5, so many days after the end of its ship date. Every defect is fixed at once."""
    defects, until = product_defects(**shape), LAST_SHIP + timedelta(days=age + 1)
    declared = [DeclaredRelease(name, day) for name, day in (ship_days() if dates is None else dates).items()]
    own = [DatedDefect(each.found_at, each.found_at, each.severity) for each in defects if each.releases == ("2.5",)]
    return Evidence(history_of(own, until), product=ProductHistory.gathered("2.5", declared, defects, until))


def product_events(defects, until):
    """The defects found by then as events, each fixed at once."""
    events = [
        {
            "type": "defect",
            "id": f"SHOP-{number}",
            "found_at": each.found_at.isoformat(),
            "fixed_at": each.found_at.isoformat(),
            "severity": each.severity,
            "component": each.components[0],
            **({"release": each.releases[0]} if each.releases else {}),
        }
        for number, each in enumerate(defects, 1)
        if each.found_at <= until
    ]
    return [*events, {"type": "observed", "until": until.isoformat()}]


def write_product(path, defects, blocked=False):
    """The defects as a tracker's CSV. If `blocked`, the last release's first defect, a critical one, is open."""
    blocker = next(each for each in defects if each.releases[0].startswith(NAMES[-1])) if blocked else None
    rows = ["Key,Summary,Created,Resolved,Status,Severity,Affects Version,Component"]
    for number, each in enumerate(defects, 1):
        found = each.found_at.isoformat(timespec="seconds")
        state = ",Open" if each is blocker else f"{found},Closed"
        scope = f"{''.join(each.releases)},{each.components[0]}"
        rows.append(f"SHOP-{number},Fault {number},{found},{state},{each.severity},{scope}")
    path.write_text("\n".join(rows))
    return path
