"""Renaming and deleting a project."""

from fastapi import Request, Response

from api.dashboard.pages import address, go_to, page, page_router, parsed
from api.dashboard.visitors import Admin, Fields
from srgm.errors import InputError
from srgm.service import projects

router = page_router("/projects/{slug}")


@router.get("/settings")
def show_settings(request: Request, access: Admin) -> Response:
    return page(request, "settings.html", project=access.project)


@router.post("/settings")
def save_settings(request: Request, access: Admin, fields: Fields) -> Response:
    changes = parsed(projects.ProjectChanges, fields)
    projects.change(access, changes.model_copy(update={"description": changes.description or ""}))
    return go_to(request, address(access.project, "settings"), "Saved the project.")


@router.post("/delete")
def delete_project(request: Request, access: Admin, fields: Fields) -> Response:
    if fields.get("confirmation") != access.project.slug:
        raise InputError(f"Type {access.project.slug} to confirm. Nothing was deleted.", field="confirmation")
    projects.remove(access)
    return go_to(request, "/", f"Deleted {access.project.name}.")
