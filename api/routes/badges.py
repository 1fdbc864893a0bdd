"""The verdict as a badge. Its address cannot be guessed, so it needs no token."""

import hashlib
from typing import Annotated

from fastapi import APIRouter, Path, Request, Response
from pydantic import BaseModel, Field
from sqlmodel import select

from api.http.access import Admin, Db, Reader
from srgm.errors import InputError, ServiceError
from srgm.report.badge import badge_svg
from srgm.service.fields import Name
from srgm.service.summaries import glance
from srgm.store.database import Database
from srgm.store.errors import NotFoundError
from srgm.store.scopes import Scope
from srgm.store.tables import Project, unguessable

router = APIRouter(prefix="/v1", tags=["Badges"])

_SVG = "image/svg+xml"


class BadgeAddress(BaseModel):
    """Where a project's badge is."""

    url: str = Field(description="Whoever has it can see the verdicts, and nothing else. Add `?release=` for one.")


@router.get("/projects/{slug}/badge")
def get_badge_address(access: Reader, request: Request) -> BadgeAddress:
    """The address of the project's badge."""
    return _address(access.database, access.project, request)


@router.post("/projects/{slug}/badge")
def replace_badge_address(access: Admin, request: Request) -> BadgeAddress:
    """Give the badge a new address. The old one stops working."""
    with access.changing() as (_, project):
        project.badge_key = unguessable()
    return _address(access.database, project, request)


@router.get("/badges/{key}.svg", response_class=Response, responses={200: {"content": {_SVG: {}}}, 304: {}})
def get_badge(
    key: Annotated[str, Path(description="The secret part of the badge's address.")],
    database: Db,
    request: Request,
    release: Name | None = None,
) -> Response:
    """The verdict as it stands now. Never go on a stale forecast or a silent source."""
    with database.read() as session:
        project = session.exec(select(Project).where(Project.badge_key == key)).first()
    if project is None:
        raise NotFoundError("There is no such badge. GET /v1/projects/{slug}/badge gives its address.", field="key")
    state = _state(database, project, release)
    # An unknown name is not repeated, or anyone with the address could make the badge say what they like.
    image = badge_svg(release if release and state != "not found" else "release", state)
    headers = {
        "ETag": f'"{hashlib.blake2s(image.encode(), digest_size=12).hexdigest()}"',
        # Image proxies would otherwise go on showing an old go.
        "Cache-Control": "no-cache, max-age=0",
        "Content-Security-Policy": "default-src 'none'",
    }
    if headers["ETag"] in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    return Response(image, headers=headers, media_type=_SVG)


def _state(database: Database, project: Project, release: str | None) -> str:
    # The errors' own words name other releases, which is more than a badge's readers may know.
    try:
        seen = glance(database, project, Scope(release=release))
    except NotFoundError:
        return "not found"
    except (InputError, ServiceError):
        return "unavailable"
    return "computing" if seen is None else seen.readiness.verdict


def _address(database: Database, project: Project, request: Request) -> BadgeAddress:
    server = database.settings.public_url or str(request.base_url)
    return BadgeAddress(url=f"{server.rstrip('/')}/v1/badges/{project.badge_key}.svg")
