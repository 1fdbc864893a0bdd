"""What was known about a product on one day, with time counted in days from one release's ship date."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from srgm.forecasting.escapes.defects import ProductDefects, Rows
from srgm.forecasting.escapes.versions import is_higher
from srgm.history import Floats

_RECENT_RELEASES = 4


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
    """The only view of the dates that the model gets, so nothing found at or after `now` can reach a forecast."""

    now: float
    found: Floats
    """When each of the product's defects was found, in order."""
    named: bool
    """Whether defects name releases. If not, every defect counts against every release."""
    counted_rows: Rows
    """The positions in `found` of the defects that count against any release."""
    own: Shipment
    earlier: tuple[Shipment, ...]
    """The releases that have shipped, before this one and since the records began, oldest first."""
    earlier_days: Floats
    """The ship days of all releases that have shipped before this one, in order."""
    not_higher: Floats
    """When the defects were found that name this release or a lower version."""
    predecessor: Floats | None
    """When the defects were found that name the shipped release which this one replaces; None without one."""
    behind: bool
    """Whether a higher version has lately shipped, so that this release belongs to an older line."""


def timeline_of(defects: ProductDefects, release: str, ship_days: Mapping[str, float], until: float) -> Timeline:
    """`ship_days` and `until` are in days since 1970."""
    origin = ship_days[release]
    known = int(np.searchsorted(defects.found, until))
    found = defects.found[:known] - origin
    named = bool(defects.names_release[:known].any())
    everything = np.arange(known)

    def rows_of(name: str) -> Rows:
        rows = defects.of_release(name) if named else everything
        return rows[: np.searchsorted(rows, known)]

    def shipment(name: str) -> Shipment:
        rows = rows_of(name)
        return Shipment(name, ship_days[name] - origin, rows, defects.found[rows] - ship_days[name])

    def higher(name: str) -> bool:
        by_name = is_higher(name, release)
        return origin < ship_days.get(name, origin) <= until if by_name is None else by_name

    shipped = sorted((day, name) for name, day in ship_days.items() if day <= min(origin, until) and name != release)
    predecessor = None
    for _, name in shipped:
        if not higher(name) and not (predecessor and is_higher(predecessor, name)):
            predecessor = name
    not_higher = np.zeros(known, dtype=bool)
    for name in defects.release_names if named else ():
        if not higher(name):
            not_higher[rows_of(name)] = True
    # A release that shipped before the records began would seem to have had no defects.
    first = defects.found[0] if known else np.inf
    return Timeline(
        now=until - origin,
        found=found,
        named=named,
        counted_rows=np.flatnonzero(defects.names_release[:known]) if named else everything,
        own=shipment(release),
        earlier=tuple(shipment(name) for day, name in shipped if first <= day < origin),
        earlier_days=np.array([day - origin for day, _ in shipped if day < origin]),
        not_higher=found[not_higher],
        predecessor=None if predecessor is None else found[rows_of(predecessor)],
        behind=any(higher(name) for _, name in shipped[-_RECENT_RELEASES:]),
    )
