"""Projects, and the lock and version that keep their results honest."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from sqlalchemy import bindparam, case, func, update
from sqlmodel import Session, col, select

from srgm.clock import now
from srgm.release.versions import release_key
from srgm.store import jobs
from srgm.store.columns import Id
from srgm.store.database import Database
from srgm.store.errors import NotFoundError
from srgm.store.tables import Project, StoredResult, table_of

FEW_DEFECTS = 5
"""A change to more defects than this makes all of a project's results stale."""
RENEW_QUIET_TIME_WITHIN = timedelta(hours=1)
_RENEW_OTHER_RELEASES_WITHIN = timedelta(minutes=5)

_result = table_of(StoredResult)
_version, _count = bindparam("version", type_=Id), bindparam("count", type_=Id)
_counts_them = _result.c.release_key.is_(None) | _result.c.release_key.in_(bindparam("releases", expanding=True))
_MARK = (
    update(_result)
    .where(_result.c.project_id == bindparam("project"))
    .values(changed_at=func.coalesce(_result.c.changed_at, bindparam("at", type_=_result.c.changed_at.type)))
    .returning(_result.c.id, _result.c.changed_version)
)
_INVALIDATE = _MARK.values(changed_version=_version, invalidated_version=_version)
_COUNT_IN_ALL = _MARK.values(changed_version=_version, changed_defects=_result.c.changed_defects + _count)
_COUNT_IN_RELEASES = _MARK.where(
    _counts_them | (_result.c.uses_other_releases & _result.c.changed_at.is_(None))
).values(
    changed_version=case((_counts_them, _version), else_=_result.c.changed_version),
    changed_defects=_result.c.changed_defects + case((_counts_them, _count), else_=0),
)

_LOCK = (
    select(Project)
    .where(col(Project.id) == bindparam("id"))
    .with_for_update(key_share=True)
    .execution_options(populate_existing=True)
)


def lock(session: Session, project_id: int) -> Project:
    """Wait until no other transaction is changing the project. Take this before changing any of its rows."""
    project = session.exec(_LOCK, params={"id": project_id}).first()
    if project is None:
        raise NotFoundError("The project has been deleted.")
    return project


@contextmanager
def changing(database: Database, project_id: int) -> Iterator[tuple[Session, Project]]:
    """A transaction that holds the project's lock."""
    with database.write() as session:
        yield session, lock(session, project_id)


@dataclass(frozen=True)
class DefectChanges:
    """Changes to single defects, such as a webhook or an event brings."""

    count: int
    """How many defects were added, removed or changed."""
    releases: Collection[str] | None = None
    """The releases that held any of them before or after; None if that is not known."""


def mark_quiet_time(session: Session, project: Project) -> None:
    """Note that the sources vouch for more time. Results stay fresh, and take it in within the hour."""
    jobs.renew_within(session, project.id, RENEW_QUIET_TIME_WITHIN)


def mark_changed(
    session: Session, project: Project, *, settle: bool = False, defects: DefectChanges | None = None
) -> None:
    """Have a locked project's results recomputed. `settle` waits for a burst of changes to end.

    If only a few `defects` changed, that is done at once only for the results that count them.
    """
    project.data_version += 1
    values: dict[str, Any] = {"project": project.id, "version": project.data_version, "at": now()}
    if defects is None or defects.count > FEW_DEFECTS:
        statement = _INVALIDATE
    elif defects.releases is None:
        statement, values["count"] = _COUNT_IN_ALL, defects.count
    else:
        statement = _COUNT_IN_RELEASES
        values |= {"count": defects.count, "releases": list(map(release_key, defects.releases))}
    marked = session.connection().execute(statement, values).all()
    jobs.follow_change(
        session, [row.id for row in marked if row.changed_version == project.data_version], settle=settle
    )
    if others := [row.id for row in marked if row.changed_version != project.data_version]:
        renew_soon(session, project, others)


def renew_soon(session: Session, project: Project, result_ids: Collection[int]) -> None:
    """Have standing results take in what changed in other releases. Waiting lets one refit serve many changes."""
    jobs.renew_within(session, project.id, _RENEW_OTHER_RELEASES_WITHIN, result_ids)
