"""The verdict as a badge. Its address cannot be guessed, so it needs no token."""

import asyncio
import hashlib
from typing import Annotated

from fastapi import APIRouter, Path, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field

from api.http.access import Admin, Db, Reader
from api.http.addresses import server_address
from srgm.service import badges
from srgm.service.fields import Name
from srgm.severity import Severity
from srgm.store.scopes import Scope
from srgm.store.tables import Project

router = APIRouter(prefix="/v1", tags=["Badges"])

_SVG = "image/svg+xml"
# An image is not loaded again, and the proxies that fetch badges wait about four seconds.
_PAUSES = (0.3, 0.3, 0.4, 0.5, 0.75, 0.75)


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


@router.head("/badges/{key}.svg", include_in_schema=False)
@router.get("/badges/{key}.svg", response_class=Response, responses={200: {"content": {_SVG: {}}}, 304: {}})
async def get_badge(
    key: Annotated[str, Path(description="The secret part of the badge's address.")],
    database: Db,
    request: Request,
    release: Name | None = None,
    component: Name | None = None,
    min_severity: Severity | None = None,
) -> Response:
    """The verdict as it stands now. It waits a moment for one that is being computed."""
    for pause in (0.0, *_PAUSES):
        await asyncio.sleep(pause)
        image, is_final = await run_in_threadpool(
            badges.badge_of, database, key, Scope(release, component, min_severity)
        )
        if is_final:
            break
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
