"""A project's releases and components, and how each release stands, at a cost that suits a page that polls."""

import re
from dataclasses import dataclass
from threading import Lock

from cachetools import LRUCache, cached

from srgm.errors import InputError, ServiceError
from srgm.service.access import Access
from srgm.service.releases import ReleaseInfo, list_releases
from srgm.service.summaries import VerdictSummary, summary_of
from srgm.store import scopes
from srgm.store.scopes import Scope

_PROJECTS_KEPT = 500


@dataclass(frozen=True)
class Standing:
    """One row of the overview. `release` is None for the project as a whole."""

    release: ReleaseInfo | None
    summary: VerdictSummary | None = None
    is_followed: bool = True
    """False where no verdict will come until someone opens it."""
    error: str | None = None

    @property
    def is_busy(self) -> bool:
        """Whether a fresh verdict is on its way."""
        return self.is_followed and self.error is None and (self.summary is None or self.summary.stale)


def standing_of(access: Access, release: ReleaseInfo | None) -> Standing:
    """How a release stands. One that is not kept fresh is never computed just to fill a row."""
    scope = Scope(release=release.name if release else None)
    is_followed = release is None or (release.declared and not release.finished)
    try:
        summary = summary_of(access.database, access.project, scope, ask=is_followed)
    except (InputError, ServiceError) as error:
        return Standing(release, error=str(error))
    if summary is None or (summary.stale and not is_followed and summary.readiness.verdict != "no-go"):
        return Standing(release, is_followed=is_followed)
    return Standing(release, summary, is_followed, summary.error)


def _version(access: Access) -> tuple[str, int]:
    # Unlike the id, the badge key also tells the projects of two databases apart.
    return access.project.badge_key, access.project.data_version


@cached(LRUCache(_PROJECTS_KEPT), key=_version, lock=Lock())
def releases_of(access: Access) -> list[ReleaseInfo]:
    """Those being worked on, then those that only the data name, then the finished; the highest number first."""
    newest_first = sorted(list_releases(access).items, key=lambda release: _by_number(release.name), reverse=True)
    return sorted(newest_first, key=lambda release: (release.finished, not release.declared))


@cached(LRUCache(_PROJECTS_KEPT), key=_version, lock=Lock())
def components_of(access: Access) -> list[str]:
    """Those with the most defects first."""
    with access.database.read() as session:
        defects = scopes.component_names(session, access.project.id)
    return sorted(defects, key=lambda name: (-defects[name], name))


def _by_number(name: str) -> list[tuple[str, int]]:
    """Sorts 1.10 after 1.9."""
    return [(words, int(digits or 0)) for words, digits in re.findall(r"([^0-9]*)([0-9]*)", name)]
