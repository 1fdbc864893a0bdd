"""What was known about a product on one day, with time counted in days from one release's ship date."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from srgm.forecasting.escapes.defects import ProductDefects, Rows
from srgm.history import Floats

_YEAR = 365.0


@dataclass(frozen=True)
class Shipment:
    """One release: when it ships, and the defects counted against it."""

    name: str
    day: float
    rows: Rows
    ages: Floats
    """When those defects were found, in order, in days from this release's own ship date."""


@dataclass(frozen=True)
class Timeline:
    """The only view of the data that the model gets, so nothing found at or after `now` can reach a forecast."""

    now: float
    found: Floats
    """When each of the product's defects was found, in order."""
    named: bool
    """Whether defects name releases. If not, every defect counts against every release."""
    counted: Floats
    """The part of `found` that counts against any release."""
    own: Shipment
    earlier: tuple[Shipment, ...]
    """The releases that have shipped, and did so before this one, oldest first."""
    others: Floats
    """The ship days of all other releases, past or planned, in order."""


def timeline_of(defects: ProductDefects, release: str, ship_days: Mapping[str, float], until: float) -> Timeline:
    """`ship_days` and `until` are in days since 1970."""
    origin = ship_days[release]
    known = int(np.searchsorted(defects.found, until))
    found = defects.found[:known] - origin
    named = bool(defects.names_release[:known].any())

    def shipment(name: str) -> Shipment:
        rows = defects.of_release(name) if named else np.arange(known)
        rows = rows[: np.searchsorted(rows, known)]
        return Shipment(name, ship_days[name] - origin, rows, defects.found[rows] - ship_days[name])

    others = sorted((day, name) for name, day in ship_days.items() if name != release)
    # A release that shipped before the records begin would seem to have had no defects.
    first = defects.found[0] if known else np.inf
    return Timeline(
        now=until - origin,
        found=found,
        named=named,
        counted=found[defects.names_release[:known]] if named else found,
        own=shipment(release),
        earlier=tuple(shipment(name) for day, name in others if first <= day < origin and day <= until),
        others=np.array([day - origin for day, _ in others]),
    )
