"""The description of how a project's components combine into a system."""

from srgm.service import audit
from srgm.service.access import Access
from srgm.service.sections import SYSTEM, stored_system
from srgm.store import facts, projects
from srgm.store.errors import NotFoundError
from srgm.system import System
from srgm.system.structure import Structure

_NO_SYSTEM = "This project describes no system. Send a description first."


def get(access: Access) -> System:
    """The project's system description."""
    with access.database.read() as session:
        system = stored_system(session, access.project)
    if system is None:
        raise NotFoundError(_NO_SYSTEM)
    return system


def replace(access: Access, system: System) -> None:
    """Store the project's system description."""
    Structure(system)  # Refuses now what a worker could not solve later.
    fact = facts.NewRecord(SYSTEM, SYSTEM, system.model_dump(mode="json", exclude_none=True))
    with access.changing() as (session, project):
        before = stored_system(session, project)
        if facts.put(session, project, [fact]):
            audit.record(session, access.actor, project, "system.changed", before=before, after=system)
            projects.mark_changed(session, project)


def remove(access: Access) -> None:
    """Forget the project's system description."""
    with access.changing() as (session, project):
        fact = facts.get(session, project.id, SYSTEM, SYSTEM)
        if fact is None:
            raise NotFoundError(_NO_SYSTEM)
        audit.record(session, access.actor, project, "system.deleted", before=fact.payload)
        facts.remove(session, fact)
        projects.mark_changed(session, project)
