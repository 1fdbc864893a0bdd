"""How long a stored verdict stands while the data move on.

Open defects are counted again at every read, so a new blocker ends a go at once. The forecast behind the other criteria
stands for a short time, and only while the defects that have changed since are too few to turn the verdict.
"""

import math
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Row, func
from sqlmodel import Session, col, select

from srgm.release import Readiness
from srgm.release.rejudge import Rejudged, rejudge
from srgm.service import waivers
from srgm.severity import SEVERITIES, Severity
from srgm.store import projects, stored_results
from srgm.store.scopes import Scope, issue_filter
from srgm.store.tables import Issue, Project
from srgm.store.waivers import open_in

STANDS_FOR = timedelta(minutes=1)
"""After a change to its own defects."""
STANDS_AFTER_OTHER_RELEASES_FOR = timedelta(minutes=15)
_MOST_CHANGES_IN_OTHER_RELEASES = 30
# A defect of another release reaches a forecast only through the product's overall rate and its earlier escapes.
_WEIGHT_OF_OTHER_RELEASES = 0.5
_RENEW_WHEN_READ_AFTER = timedelta(seconds=2)


@dataclass(frozen=True)
class Freshness:
    """What has changed since a result was computed, as of one moment."""

    project: Project
    stored: Row[Any]
    scope: Scope
    at: datetime

    @property
    def is_changed(self) -> bool:
        """Whether its own data have changed, or time has overtaken it."""
        return self.stored.changed_version > self.stored.data_version or self._has_expired

    @property
    def changes_elsewhere(self) -> int:
        """How many changes other releases have had, if it learns from them."""
        if not self.stored.uses_other_releases or self.stored.changed_at is None:
            return 0
        return max(self.project.data_version - self.stored.data_version - self.stored.changed_defects, 0)

    @property
    def is_void(self) -> bool:
        """Whether too much has changed, or too long ago, for the verdict to stand."""
        stored = self.stored
        if stored.invalidated_version > stored.data_version or self._has_expired:
            return True
        if not (self.is_changed or self.changes_elsewhere):
            return False
        if self.scope.as_of is not None or self.changes_elsewhere > _MOST_CHANGES_IN_OTHER_RELEASES:
            return True
        limit = STANDS_FOR if self.is_changed else STANDS_AFTER_OTHER_RELEASES_FOR
        return self.at - stored.changed_at > limit

    def needs_asking(self, stale: bool) -> bool:
        """Whether a reader should ask for a new result, because none is on its way."""
        stored, age = self.stored, self.at - self.stored.computed_at
        if stored.standing and stored.changed_version > stored.data_version:
            return False
        if stored.asked_at > stored.computed_at and stored.asked_version >= stored.changed_version:
            return False
        lacks_quiet_time = age > projects.RENEW_QUIET_TIME_WITHIN and not stored.standing and self.scope.as_of is None
        return stale or lacks_quiet_time or (self.changes_elsewhere > 0 and age > _RENEW_WHEN_READ_AFTER)

    def rejudge(self, session: Session, readiness: Readiness, found_then: dict[Severity, int]) -> Rejudged:
        """The verdict with the open defects as they are now, and whether the rest of it still stands."""
        project_id, scope = self.project.id, self.scope
        found = found_by_severity(session, project_id, scope)
        arrived = Counter(found) - Counter(found_then)
        # Any other change, such as a fix or a new date, is taken to weigh as much as a new minor defect.
        arrived["low"] += max(self.stored.changed_defects - arrived.total(), 0)
        if readiness.verdict == "go" or self.is_changed:
            arrived["low"] += math.ceil(self.changes_elsewhere * _WEIGHT_OF_OTHER_RELEASES)
        still_open = _by_severity(session, *open_in(session, project_id, scope)) if any(found.values()) else None
        return rejudge(readiness, still_open, arrived, *waivers.open_defects(session, project_id, scope))

    @property
    def _has_expired(self) -> bool:
        return self.stored.valid_until is not None and self.stored.valid_until <= self.at


def needs_first_result(project: Project, stored: Row[Any] | None) -> bool:
    """Whether a question without a result has yet to be put to a worker."""
    return not stored_results.has_result(stored) and (stored is None or stored.asked_version < project.data_version)


def found_by_severity(session: Session, project_id: int, scope: Scope) -> dict[Severity, int]:
    """How many defects of each severity a scope holds."""
    return _by_severity(session, col(Issue.excluded).is_(None), *issue_filter(session, project_id, scope))


def _by_severity(session: Session, *conditions: Any) -> dict[Severity, int]:
    counts = dict(session.exec(select(Issue.severity, func.count()).where(*conditions).group_by(Issue.severity)).all())
    return {severity: counts.get(severity, 0) for severity in SEVERITIES}
