"""The demo's projects: a simulated run of releases, a simulated project for each verdict, and a published log."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, time, timedelta
from typing import Any

import numpy as np

from srgm.clock import now
from srgm.design import read_design
from srgm.examples import DIRECTORY
from srgm.examples import releases as simulated
from srgm.release import Policy
from srgm.service import designs, events, imports, policies, releases, systems
from srgm.service.access import Access, Actor
from srgm.service.event_types import EventBatch
from srgm.service.projects import NewProject, create
from srgm.service.releases import ReleaseSettings
from srgm.severity import SEVERITIES
from srgm.store.database import Database
from srgm.system import System

Event = dict[str, Any]

_SEVERITY_SHARES = (0.3, 0.45, 0.2, 0.05)
_NO_CRITICAL_DEFECT = {"kind": "open-defects", "at_most": 0, "min_severity": "critical"}


def load_examples(database: Database, actor: Actor) -> None:
    """Make the example projects. The simulations are seeded, and end at the present moment."""
    examples = [
        (_notes, "notes", "Notes (simulated)", "Simulated data: five releases have shipped, and the sixth is close."),
        (_mobile_app, "mobile-app", "Mobile app (simulated)", "Simulated data: testing is well along, but not done."),
        (_storefront, "storefront", "Storefront (simulated)", "Simulated data: a release that has settled down."),
        (_plant_monitor, "plant-monitor", "Plant monitor (simulated)", "Simulated data: a design, and few defects."),
        (
            _ntds,
            "ntds",
            "Naval Tactical Data System",
            "The 26 failures of its development phase, as published by Jelinski and Moranda (1972).",
        ),
    ]
    for fill, slug, name, description in examples:
        fill(create(database, actor, NewProject(slug=slug, name=name, description=description)), now())


def _notes(access: Access, today: datetime) -> None:
    for name, day in simulated.ship_dates(today.date()).items():
        finished = name not in simulated.RELEASES[-2:]
        releases.replace(access, name, ReleaseSettings(ships_at=datetime.combine(day, time(), UTC), finished=finished))
    _send(access, today, *({"type": "defect", **defect} for defect in simulated.defects(today)))


def _ntds(access: Access, _today: datetime) -> None:
    imports.import_now(access, (DIRECTORY / "ntds.csv").read_bytes(), "ntds.csv")


def _mobile_app(access: Access, today: datetime) -> None:
    rng, start = np.random.default_rng(3), today - timedelta(days=140)
    releases.replace(access, "5.0", ReleaseSettings(starts_at=start))
    criteria = [
        {"kind": "failure-intensity", "at_most": 0.3},
        {"kind": "open-defects", "at_most": 2, "min_severity": "high"},
        {"kind": "falling-trend"},
    ]
    policies.save(access, None, Policy.of({"criteria": criteria}))
    defects = _defects(rng, "5.0", start, today, rng.exponential(48, 520), ("sync", "camera", "sign-in"), days_to_fix=7)
    _send(access, today, *defects)


def _storefront(access: Access, today: datetime) -> None:
    rng, components = np.random.default_rng(2), ("checkout", "catalogue", "search")
    # The demonstration starts on a date, so it takes the same course at any time of day only if the defects do too.
    midnight = today.replace(hour=0, minute=0, second=0, microsecond=0)
    earlier, start = midnight - timedelta(days=400), midnight - timedelta(days=220)
    releases.replace(access, "2.3", ReleaseSettings(starts_at=earlier, ends_at=start, finished=True))
    releases.replace(access, "2.4", ReleaseSettings(starts_at=start))
    criteria = [
        _NO_CRITICAL_DEFECT,
        {"kind": "new-defects", "at_most": 15, "horizon": 30},
        {"kind": "run-reliability", "at_least": 0.98},
        {"kind": "demonstration", "start": (today - timedelta(days=92)).date().isoformat(), "good": 8, "bad": 3},
    ]
    policies.save(access, None, Policy.of({"criteria": criteria}))
    parts = {name: {"component": name} for name in components} | {"database": {"mtbf": 90}, "replica": {"mtbf": 90}}
    structure = {"series": ["checkout", {"parallel": ["catalogue", "search"]}, {"standby": ["database", "replica"]}]}
    systems.replace(
        access, System.of({"parts": parts, "structure": structure, "mission": 1, "unit": "days", "target": 0.9})
    )
    _send(
        access,
        today,
        *_defects(rng, "2.3", earlier, start, rng.exponential(25, 110), components, days_to_fix=4),
        *_defects(rng, "2.4", start, today, rng.exponential(36, 240), components, days_to_fix=3),
        *_stages(rng, "2.4", today, failure_chances=(0.2, 0.11, 0.06, 0.03, 0.014, 0.007, 0.004)),
    )


def _plant_monitor(access: Access, today: datetime) -> None:
    rng, start = np.random.default_rng(1), today - timedelta(days=9)
    releases.replace(access, "1.0", ReleaseSettings(starts_at=start))
    designs.set_design(access, "1.0", read_design(DIRECTORY / "design-template.toml"))
    _send(access, today, *_defects(rng, "1.0", start, today, rng.uniform(0, 8, 4), ("control", "screens"), 1))


def _send(access: Access, today: datetime, *happened: Event) -> None:
    events.store(access, EventBatch.model_validate([*happened, {"type": "observed", "until": today}]))


def _defects(
    rng: np.random.Generator,
    release: str,
    start: datetime,
    end: datetime,
    days_to_find: np.ndarray,
    components: Sequence[str],
    days_to_fix: float,
) -> Iterator[Event]:
    """The defects that have been found by the end."""
    for number, days in enumerate(np.sort(days_to_find), 1):
        found = start + timedelta(days=days)
        fixed = found + timedelta(days=rng.exponential(days_to_fix))
        component, severity = rng.choice(components), rng.choice(SEVERITIES, p=_SEVERITY_SHARES)
        if found <= end:
            yield {
                "type": "defect",
                "id": f"{release}-{number}",
                "title": f"Simulated defect {number} in {component}",
                "release": release,
                "component": str(component),
                "severity": str(severity),
                "found_at": found,
                "fixed_at": fixed if fixed <= now() else None,
            }


def _stages(rng: np.random.Generator, release: str, end: datetime, failure_chances: Sequence[float]) -> Iterator[Event]:
    """Weekly stages of test runs, each larger than the last."""
    for number, chance in enumerate(failure_chances, 1):
        runs = 150 * number
        yield {
            "type": "stage",
            "id": number,
            "name": f"build {number}",
            "release": release,
            "at": end - timedelta(weeks=len(failure_chances) - number),
            "runs": runs,
            "failures": int(rng.binomial(runs, chance)),
        }
