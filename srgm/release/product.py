"""A product's defects and ship dates: what the forecast of one of its releases learns from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple

from srgm.severity import Severity


class ProductDefect(NamedTuple):
    """As much of a defect as a release forecast needs."""

    found_at: datetime
    severity: Severity
    releases: tuple[str, ...]
    components: tuple[str, ...] = ()


@dataclass(frozen=True)
class ProductHistory:
    """All of a product's defects and ship dates, and the release that is asked about."""

    release: str
    ship_dates: Mapping[str, date]
    """Past and planned, by release. It may lack `release`, which then has no escapes until a what-if gives a date."""
    defects: Sequence[ProductDefect]
    """Of every release, component and severity. Their release names are already gathered under `includes`."""
    until: datetime
    """The end of the data. Later defects are ignored."""
    component: str | None = None
    """Forecast only this component's share."""
