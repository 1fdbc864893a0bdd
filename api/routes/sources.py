"""A project's trackers: their secrets, rules and sync."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request

from api.http.access import Admin, Reader, Writer
from api.http.addresses import server_address
from srgm.service import sources
from srgm.service.sources import NewSecret, NewSource, NewSync, SourceChange, SourceInfo, SourceList, SourceWithSecret

router = APIRouter(prefix="/v1/projects/{slug}/sources", tags=["Sources"])

SourceId = Annotated[str, Path(description="The source's id.")]


@router.post("", status_code=201)
def create_source(new: NewSource, access: Admin, request: Request) -> SourceWithSecret:
    """Connect a tracker. Give it the `webhook_url` and `secret` in the answer."""
    return sources.create(access, new, server_address(request))


@router.get("")
def list_sources(access: Reader, request: Request) -> SourceList:
    """The project's sources."""
    return sources.list_all(access, server_address(request))


@router.get("/{source}")
def get_source(source: SourceId, access: Reader, request: Request) -> SourceInfo:
    """One source, with the progress of its sync."""
    return sources.get(access, source, server_address(request))


@router.patch("/{source}")
def change_source(source: SourceId, change: SourceChange, access: Admin, request: Request) -> SourceInfo:
    """Rename, pause or resume a source, or replace its rules."""
    return sources.change(access, source, change, server_address(request))


@router.delete("/{source}", status_code=204)
def delete_source(
    source: SourceId,
    access: Admin,
    delete_issues: Annotated[
        bool, Query(description="Also delete what it alone reported. Else that stays, under the project's rules.")
    ] = False,
) -> None:
    """Disconnect a tracker, and delete its secrets and its delivery log."""
    sources.delete(access, source, delete_issues=delete_issues)


@router.post("/{source}/secret")
def rotate_secret(source: SourceId, access: Admin, request: Request, new: NewSecret | None = None) -> SourceWithSecret:
    """Replace the webhook secret. The present one works on for a while, so that no delivery is lost."""
    return sources.rotate_secret(access, source, new or NewSecret(), server_address(request))


@router.put("/{source}/sync")
def set_sync(source: SourceId, new: NewSync, access: Admin, request: Request) -> SourceInfo:
    """Say where to read the source's history from, and start reading."""
    return sources.set_sync(access, source, new, server_address(request))


@router.post("/{source}/sync", status_code=202)
def start_sync(
    source: SourceId,
    access: Writer,
    request: Request,
    full: Annotated[bool, Query(description="Read every issue again, not only those updated since.")] = False,
) -> SourceInfo:
    """Sync now. Get the source to follow the progress."""
    return sources.start_sync(access, source, server_address(request), full=full)


@router.delete("/{source}/sync", status_code=204)
def stop_sync(source: SourceId, access: Admin) -> None:
    """Stop syncing and delete the tracker's token. What was read stays."""
    sources.stop_sync(access, source)
