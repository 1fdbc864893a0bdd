"""Projects, and the lock and version that keep their results honest."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from sqlalchemy import bindparam
from sqlmodel import Session, col, select

from srgm.store import jobs
from srgm.store.database import Database
from srgm.store.errors import NotFoundError
from srgm.store.tables import Project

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


class DefectChanges(NamedTuple):
    """Changes to single defects, such as a webhook or an event brings."""

    count: int
    """How many defects were added, removed or changed."""
    releases: Collection[str] | None = None
    """The releases that held any of them before or after; None if that is not known."""


def mark_quiet_time(session: Session, project: Project) -> None:
    """Note that the sources vouch for more time. Results stay fresh, and take it in at their next renewal."""


def mark_changed(
    session: Session, project: Project, *, settle: bool = False, defects: DefectChanges | None = None
) -> None:
    """Make the project's results stale and have them recomputed. `settle` waits for a burst of changes to end."""
    project.data_version += 1
    jobs.follow_change(session, project.id, settle=settle)
