"""Which release of a file is asked about, and when it and the others ship."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from srgm.errors import InputError
from srgm.ingest.outliers import usual_range
from srgm.ingest.ship_dates import git_ship_dates, read_ship_dates, ship_dates_in
from srgm.messages import Message
from srgm.release import ProductDefect
from srgm.release.versions import (
    DeclaredRelease,
    feature_of,
    is_feature_release,
    release_key,
    ship_dates_of,
    usual_patterns,
)
from srgm.text import printable


@dataclass(frozen=True)
class ReleasePlan:
    """The release that is asked about, and the product's others."""

    release: DeclaredRelease
    others: list[DeclaredRelease]
    from_tags: frozenset[str]
    """The names of those that git tags gave."""
    is_listed: bool
    """Whether the file of ship dates or a tag names the release."""

    def declared(self, versions: Iterable[str]) -> list[DeclaredRelease]:
        """All the releases. One from git tags includes each of the tracker's `versions` that has its number."""
        features = {version: feature_of(version) for version in versions}
        return [self.release] + [
            each._replace(includes=(*each.includes, *(name for name in features if features[name] == each.name)))
            if each.name in self.from_tags
            else each
            for each in self.others
        ]


@dataclass(frozen=True)
class DateOptions:
    """Where the ship dates for a file come from."""

    ship_dates: Path | Mapping[str, Any] | None = None
    git_tags: Path | None = None
    ships_at: date | None = None
    includes: tuple[str, ...] = ()

    def read(self) -> tuple[list[DeclaredRelease], frozenset[str]]:
        """The releases, and the names of those that only git tags gave. A file's date comes before a tag's."""
        tagged = {release_key(each.name): each for each in git_ship_dates(self.git_tags)} if self.git_tags else {}
        releases = dict(tagged)
        for each in self._listed():
            tag = tagged.pop(release_key(each.name), DeclaredRelease(each.name))
            includes = tuple(dict.fromkeys([*each.includes, *tag.includes]))
            releases[release_key(each.name)] = DeclaredRelease(each.name, each.ships_at or tag.ships_at, includes)
        return list(releases.values()), frozenset(each.name for each in tagged.values())

    def plan_for(self, name: str | None, *, may_lack_date: bool) -> ReleasePlan | None:
        """The plan for a release; None when no option gives a date."""
        is_dated = self.ship_dates or self.git_tags or self.ships_at
        if name is None and (is_dated or self.includes):
            raise InputError(
                Message("no-release", "Ship dates are about one release. Name it with `release`."), field="release"
            )
        if name is None or not is_dated:
            return None
        declared, from_tags = self.read()
        named = (each for each in declared if release_key(each.name) == release_key(name))
        found = next(named, None) or next((each for each in declared if each.holds(name)), None)
        release = found or self._unlisted(name)
        includes = (*release.includes, *self.includes)
        release = DeclaredRelease(release.name, self.ships_at or release.ships_at, includes)
        others = [each for each in declared if each is not found]
        if not may_lack_date and release.name not in ship_dates_of([release, *others], release.name):
            latest = sorted((each for each in others if each.ships_at), key=lambda each: each.ships_at or date.min)
            known = f" The latest with a date: {', '.join(each.name for each in latest[-5:])}." if latest else ""
            template = "{release} has no ship date. Give its planned one with `ships_at`.{known}"
            text = Message("no-ship-date", template, release=printable(release.name), known=printable(known))
            raise InputError(text, field="ships_at")
        return ReleasePlan(release, others, from_tags, found is not None)

    def _listed(self) -> list[DeclaredRelease]:
        if isinstance(self.ship_dates, Mapping):
            return ship_dates_in(self.ship_dates)
        return read_ship_dates(self.ship_dates) if self.ship_dates else []

    def _unlisted(self, name: str) -> DeclaredRelease:
        """A release that is not listed yet gathers its versions as the listed ones do."""
        feature = feature_of(name) if self.git_tags or (self.ship_dates and is_feature_release(name)) else None
        return DeclaredRelease(feature, None, usual_patterns(feature, [name])) if feature else DeclaredRelease(name)


def without_stray_dates(defects: Sequence[ProductDefect]) -> list[ProductDefect]:
    """A product's defects without those dated long before the rest, which would seem to show years of quiet."""
    low, _ = usual_range(np.array([each.found_at.timestamp() for each in defects]))
    return [each for each in defects if each.found_at.timestamp() >= low]
