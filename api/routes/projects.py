"""Projects, and the rules that classify their files and events."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, Field, StringConstraints
from sqlalchemy import delete
from sqlalchemy.exc import IntegrityError
from sqlmodel import col, select

from api.http.access import Admin, AdminToken, AnyToken, Db, Reader
from srgm.ingest.rules import Rules
from srgm.service.fields import Body, Name, Prose
from srgm.store import issues, projects, stored_results
from srgm.store.errors import ConflictError
from srgm.store.tables import Project

router = APIRouter(prefix="/v1/projects", tags=["Projects"])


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


class ProjectList(BaseModel):
    """Projects, by slug."""

    items: list[ProjectInfo]


class Reclassified(BaseModel):
    """The effect of new rules."""

    reclassified: int = Field(description="How many stored items came out differently.")


@router.post("", status_code=201)
def create_project(new: NewProject, caller: AdminToken, database: Db) -> ProjectInfo:
    """Make a project."""
    if caller.project_id is not None:
        raise HTTPException(403, "Making a project needs an admin token that is not limited to one.")
    project = Project(slug=new.slug, name=new.name or new.slug, description=new.description or "")
    try:
        with database.write() as session:
            session.add(project)
            session.flush()
            stored_results.set_standing(session, project, None, True)
    except IntegrityError:
        raise ConflictError(f"There is already a project {new.slug!r}. Choose another slug.", field="slug") from None
    return ProjectInfo.model_validate(project)


@router.get("")
def list_projects(caller: AnyToken, database: Db) -> ProjectList:
    """The projects that the token reaches."""
    query = select(Project).order_by(Project.slug)
    if caller.project_id is not None:
        query = query.where(Project.id == caller.project_id)
    with database.read() as session:
        return ProjectList(items=[ProjectInfo.model_validate(project) for project in session.exec(query)])


@router.get("/{slug}")
def get_project(access: Reader) -> ProjectInfo:
    """One project."""
    return ProjectInfo.model_validate(access.project)


@router.patch("/{slug}")
def change_project(changes: ProjectChanges, access: Admin) -> ProjectInfo:
    """Change a project's name or description."""
    with access.changing() as (_, project):
        project.sqlmodel_update(changes.model_dump(exclude_none=True))
    return ProjectInfo.model_validate(project)


@router.delete("/{slug}", status_code=204)
def delete_project(access: Admin) -> None:
    """Delete a project and all that belongs to it, its decisions and tokens included. This cannot be undone."""
    with access.changing() as (session, project):
        session.exec(delete(Project).where(col(Project.id) == project.id))


@router.get("/{slug}/rules")
def get_rules(access: Reader) -> Rules:
    """The rules for files, events, and sources that have none of their own."""
    return issues.rules_of(access.project, None)


@router.put("/{slug}/rules")
def set_rules(rules: Rules, access: Admin) -> Reclassified:
    """Replace those rules, and reclassify what is stored. An empty object restores the defaults."""
    with access.changing() as (session, project):
        project.rules = rules.model_dump(mode="json", exclude_defaults=True)
        if reclassified := issues.reclassify(session, project):
            projects.mark_changed(session, project)
    return Reclassified(reclassified=reclassified)
