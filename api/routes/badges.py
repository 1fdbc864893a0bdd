"""The verdict as a badge. Its address cannot be guessed, so it needs no token."""

import hashlib
from typing import Annotated

from fastapi import APIRouter, Path, Request, Response
from pydantic import BaseModel, Field

from api.http.access import Admin, Db, Reader
from api.http.addresses import server_address
from srgm.service import badges
from srgm.service.fields import Name
from srgm.store.tables import Project

router = APIRouter(prefix="/v1", tags=["Badges"])

_SVG = "image/svg+xml"


class BadgeAddress(BaseModel):
    """Where a project's badge is."""

    url: str = Field(description="Whoever has it can see the verdicts, and nothing else. Add `?release=` for one.")


@router.get("/projects/{slug}/badge")
def get_badge_address(access: Reader, request: Request) -> BadgeAddress:
    """The address of the project's badge."""
    return _address(access.project, request)


@router.post("/projects/{slug}/badge")
def replace_badge_address(access: Admin, request: Request) -> BadgeAddress:
    """Give the badge a new address. The old one stops working."""
    return _address(badges.replace_address(access), request)


@router.get("/badges/{key}.svg", response_class=Response, responses={200: {"content": {_SVG: {}}}, 304: {}})
def get_badge(
    key: Annotated[str, Path(description="The secret part of the badge's address.")],
    database: Db,
    request: Request,
    release: Name | None = None,
) -> Response:
    """The verdict as it stands now. Never go on a stale forecast or a silent source."""
    image = badges.image(database, key, release)
    headers = {
        "ETag": f'"{hashlib.blake2s(image.encode(), digest_size=12).hexdigest()}"',
        # Image proxies would otherwise go on showing an old go.
        "Cache-Control": "no-cache, max-age=0",
        "Content-Security-Policy": "default-src 'none'",
    }
    if headers["ETag"] in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    return Response(image, headers=headers, media_type=_SVG)


def _address(project: Project, request: Request) -> BadgeAddress:
    return BadgeAddress(url=server_address(request) + badges.path_of(project))
