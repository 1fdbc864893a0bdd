"""A product's defects and ship dates: what the forecast of one of its releases learns from."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache, cached_property
from typing import NamedTuple, Self

import numpy as np

from srgm.forecasting import ProductDefects, ReleaseForecast, forecast_release
from srgm.release.versions import DeclaredRelease, feature_of, is_feature_release, ship_dates_of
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

    @classmethod
    def gathered(
        cls,
        release: str,
        declared: Sequence[DeclaredRelease],
        defects: Iterable[ProductDefect],
        until: datetime,
        *,
        component: str | None = None,
        looks_back: bool = False,
    ) -> Self | None:
        """From defects with their tracker's version names. None when no release has a ship date.

        With `looks_back`, other releases' ship dates after `until` are left out, since they were not known then.
        """
        release = next((each.name for each in declared if each.name.casefold() == release.casefold()), release)
        dates = ship_dates_of(declared, release)
        if looks_back:
            dates = {name: day for name, day in dates.items() if name == release or day <= until.date()}
        if not dates:
            return None
        by_name = {name.casefold(): name for name in (*dates, release)}
        gathering = [each for each in declared if each.includes and each.name.casefold() in by_name]

        @cache
        def owners(version: str) -> frozenset[str]:
            named = [by_name[version.casefold()]] if version.casefold() in by_name else []
            return frozenset([*named, *(each.name for each in gathering if each.holds(version))])

        @cache
        def folded(versions: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(sorted({name for version in versions for name in owners(version) or [version]}))

        @cache
        def spelt_as_asked(components: tuple[str, ...]) -> tuple[str, ...]:
            return (component,) if component and component.casefold() in map(str.casefold, components) else ()

        known = [
            ProductDefect(each.found_at, each.severity, folded(each.releases), spelt_as_asked(each.components))
            for each in defects
            if each.found_at <= until
        ]
        return cls(release, dates, known, until, component)

    def ungathered(self, release: str) -> dict[str, int]:
        """Defects by version name, for the names that look like versions of a release but belong to none."""
        feature = feature_of(release) if is_feature_release(release) else None
        loose: Counter[str] = Counter()
        for names, count in self._by_names.items() if feature else ():
            if release not in names:
                loose.update(
                    {name: count for name in names if name not in self.ship_dates and feature_of(name) == feature}
                )
        return loose

    def misses_most_of(self, release: str) -> bool:
        """Whether more defects name versions that a release does not include than belong to it."""
        own = sum(count for names, count in self._by_names.items() if release in names)
        return sum(self.ungathered(release).values()) > own

    @cached_property
    def _by_names(self) -> Counter[tuple[str, ...]]:
        return Counter(each.releases for each in self.defects)

    @cached_property
    def forecast(self) -> ReleaseForecast | None:
        """The release's forecast; None without a ship date of its own."""
        return self.shipping_on(self.ship_dates[self.release]) if self.release in self.ship_dates else None

    def shipping_on(self, day: date) -> ReleaseForecast:
        """The release's forecast if it ships on that day."""
        dates = {**self.ship_dates, self.release: day}
        return forecast_release(
            self._columns, release=self.release, ship_dates=dates, until=self.until, component=self.component
        )

    @cached_property
    def _columns(self) -> ProductDefects:
        found_at, *others = zip(*self.defects, strict=True) if self.defects else [()]
        return ProductDefects(np.array([each.timestamp() for each in found_at], dtype=float), *others)
