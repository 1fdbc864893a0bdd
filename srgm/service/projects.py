"""Making, listing, renaming and deleting projects."""

from datetime import datetime
from typing import Annotated

from pydantic import BaseModel, Field, StringConstraints
from sqlalchemy import delete
from sqlalchemy.exc import IntegrityError
from sqlmodel import col, select

from srgm.service import audit
from srgm.service.access import Access, Actor
from srgm.service.fields import Body, Name, Prose
from srgm.store import stored_results
from srgm.store.database import Database
from srgm.store.errors import AccessError, ConflictError
from srgm.store.tables import Project


class ProjectChanges(Body):
    """What to change; the rest stays."""

    name: Name | None = None
    description: Prose | None = None


class NewProject(ProjectChanges):
    """A project to make."""

    slug: Annotated[str, StringConstraints(pattern=r"^[a-z0-9][a-z0-9._-]{0,63}$")] = Field(
        description="Its name in addresses: lower-case letters, digits, dots, dashes and underscores."
    )


class ProjectInfo(BaseModel, from_attributes=True):
    """A project."""

    slug: str
    name: str
    description: str
    created_at: datetime
    data_version: int = Field(description="Rises with every change that could alter a result.")


def create(database: Database, actor: Actor, new: NewProject) -> Access:
    """Make a project, and give the actor's access to it."""
    if not actor.may("admin", None):
        raise AccessError("Making a project needs the admin role in all projects.")
    project = Project(slug=new.slug, name=new.name or new.slug, description=new.description or "")
    try:
        with database.write() as session:
            session.add(project)
            session.flush()
            stored_results.set_standing(session, project, None, True)
            audit.record(session, actor, project, "project.created", project.slug, after=_description(project))
    except IntegrityError:
        raise ConflictError(
            f"There is already a project {new.slug!r}. Choose another short name.", field="slug"
        ) from None
    return Access(database, actor, project)


def reached_by(database: Database, actor: Actor) -> list[Project]:
    """The projects that the actor may read, by short name."""
    query = select(Project).where(actor.reaches()).order_by(Project.slug)
    with database.read() as session:
        return list(session.exec(query))


def change(access: Access, changes: ProjectChanges) -> ProjectInfo:
    """Change a project's name or description."""
    with access.changing() as (session, project):
        before = _description(project)
        project.sqlmodel_update(changes.model_dump(exclude_none=True))
        audit.record(
            session, access.actor, project, "project.changed", project.slug, before=before, after=_description(project)
        )
    return ProjectInfo.model_validate(project)


def remove(access: Access) -> None:
    """Delete a project and all that belongs to it, except its audit trail."""
    with access.changing() as (session, project):
        audit.record(session, access.actor, project, "project.deleted", project.slug, before=_description(project))
        session.exec(delete(Project).where(col(Project.id) == project.id))


def _description(project: Project) -> dict[str, str]:
    return {"name": project.name, "description": project.description}
