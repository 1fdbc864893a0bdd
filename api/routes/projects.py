"""Projects."""

from fastapi import APIRouter
from pydantic import BaseModel

from api.http.access import Admin, AnyActor, AnyAdmin, Db, Reader
from srgm.service import projects
from srgm.service.projects import NewProject, ProjectChanges, ProjectInfo

router = APIRouter(prefix="/v1/projects", tags=["Projects"])


class ProjectList(BaseModel):
    """Projects, by slug."""

    items: list[ProjectInfo]


@router.post("", status_code=201)
def create_project(new: NewProject, actor: AnyAdmin, database: Db) -> ProjectInfo:
    """Make a project."""
    return ProjectInfo.model_validate(projects.create(database, actor, new).project)


@router.get("")
def list_projects(actor: AnyActor, database: Db) -> ProjectList:
    """The projects that the token reaches."""
    return ProjectList(items=[ProjectInfo.model_validate(each) for each in projects.reached_by(database, actor)])


@router.get("/{slug}")
def get_project(access: Reader) -> ProjectInfo:
    """One project."""
    return ProjectInfo.model_validate(access.project)


@router.patch("/{slug}")
def change_project(changes: ProjectChanges, access: Admin) -> ProjectInfo:
    """Change a project's name or description."""
    return projects.change(access, changes)


@router.delete("/{slug}", status_code=204)
def delete_project(access: Admin) -> None:
    """Delete a project and all that belongs to it, its decisions and tokens included. This cannot be undone."""
    projects.remove(access)
