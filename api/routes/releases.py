"""Releases and their dates."""

from datetime import datetime
from typing import Self

from fastapi import APIRouter
from pydantic import BaseModel, Field, model_validator
from sqlalchemy import func
from sqlmodel import Session, col, select

from api.http.access import Admin, Reader, Writer
from srgm.errors import TooLargeError
from srgm.service.fields import Body, Moment, Name
from srgm.store import projects, scopes, stored_results
from srgm.store.errors import NotFoundError
from srgm.store.tables import Project, Release

router = APIRouter(prefix="/v1/projects/{slug}/releases", tags=["Releases"])

MAX_UNFINISHED_RELEASES = 200


class ReleaseSettings(Body):
    """What a team declares about a release."""

    starts_at: Moment | None = Field(
        default=None, description="When its testing began. Defects that name no release belong to it from then on."
    )
    ends_at: Moment | None = Field(default=None, description="When such defects stop belonging to it.")
    finished: bool = Field(
        default=False, description="A finished release recalibrates designs, and is refitted only when asked about."
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.starts_at and self.ends_at and self.ends_at <= self.starts_at:
            raise ValueError("ends_at must be after starts_at")
        return self


class ReleaseInfo(BaseModel):
    """A release."""

    name: str
    declared: bool = Field(description="False for one that only the data name.")
    starts_at: datetime | None = None
    ends_at: datetime | None = None
    finished: bool = False
    has_policy: bool = Field(default=False, description="Whether it has a policy of its own.")


class ReleaseList(BaseModel):
    """Releases, by name."""

    items: list[ReleaseInfo]


def declare(session: Session, project: Project, name: str, settings: ReleaseSettings | None = None) -> Release:
    """A locked project's release of that name, made if need be, with any settings applied."""
    release = scopes.declared_release(session, project.id, name) or Release(project_id=project.id, name=name)
    if settings is not None:
        release.sqlmodel_update(settings.model_dump())
    session.add(release)
    unfinished = select(func.count()).where(Release.project_id == project.id, ~col(Release.finished))
    if session.exec(unfinished).one() > MAX_UNFINISHED_RELEASES:
        raise TooLargeError(
            f"A project can have {MAX_UNFINISHED_RELEASES} unfinished releases. Mark older ones as finished.",
            field="release",
        )
    stored_results.set_standing(session, project, name, not release.finished)
    return release


@router.get("")
def list_releases(access: Reader) -> ReleaseList:
    """The releases that were declared, and those that the data name."""
    with access.database.read() as session:
        found = {
            name: ReleaseInfo(name=name, declared=False) for name in scopes.release_names(session, access.project.id)
        }
        declared = session.exec(select(Release).where(Release.project_id == access.project.id))
        found |= {release.name: _info(release) for release in declared}
    return ReleaseList(items=[found[name] for name in sorted(found)])


@router.put("/{release:path}")
def set_release(release: Name, settings: ReleaseSettings, access: Writer) -> ReleaseInfo:
    """Declare a release, or replace its settings. Its forecast is then kept fresh until it is finished."""
    with access.changing() as (session, project):
        declared = declare(session, project, release, settings)
        projects.mark_changed(session, project)
    return _info(declared)


@router.delete("/{release:path}", status_code=204)
def delete_release(release: Name, access: Admin) -> None:
    """Forget a release's dates and policy. Its defects and decisions stay."""
    with access.changing() as (session, project):
        declared = scopes.declared_release(session, project.id, release)
        if declared is None:
            raise NotFoundError(f"No release {release!r} was declared. GET /releases lists them.", field="release")
        session.delete(declared)
        stored_results.set_standing(session, project, release, False)
        projects.mark_changed(session, project)


def _info(release: Release) -> ReleaseInfo:
    return ReleaseInfo(**release.model_dump(), declared=True, has_policy=release.policy is not None)
