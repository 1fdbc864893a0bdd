"""Connecting a tracker, and watching its deliveries arrive."""

from fastapi import Request, Response

from api.dashboard.pages import address, go_to, page, page_router, parsed
from api.dashboard.trackers import GUIDES
from api.dashboard.visitors import Admin, Fields, Reader, Writer
from api.http.addresses import server_address
from srgm.service import deliveries, sources
from srgm.service.access import Access

router = page_router("/projects/{slug}/sources")

_DELIVERIES_SHOWN = 30


@router.post("")
def connect_tracker(request: Request, access: Admin, fields: Fields) -> Response:
    new = parsed(sources.NewSource, fields)
    return _instructions(request, sources.create(access, new, server_address(request), once=True))


@router.get("/{source}")
def show_source(request: Request, source: str, access: Reader) -> Response:
    found = sources.get(access, source, server_address(request))
    log = deliveries.list_log(access, source, limit=_DELIVERIES_SHOWN)
    return page(
        request, "source.html", project=access.project, source=found, guide=GUIDES[found.tracker], deliveries=log
    )


@router.post("/{source}")
def change_source(request: Request, source: str, access: Admin, fields: Fields) -> Response:
    sources.change(access, source, parsed(sources.SourceChange, fields), server_address(request))
    return _back(request, access, source, "Saved.")


@router.post("/{source}/secret")
def change_secret(request: Request, source: str, access: Admin, fields: Fields) -> Response:
    new = parsed(sources.NewSecret, fields)
    return _instructions(request, sources.rotate_secret(access, source, new, server_address(request)))


@router.post("/{source}/sync")
def set_up_sync(request: Request, source: str, access: Admin, fields: Fields) -> Response:
    projects = [name for name in fields.get("projects", "").split(",") if name.strip()]
    settings = parsed(sources.NewSync, {"every_minutes": None, **fields, "projects": projects})
    sources.set_sync(access, source, settings, server_address(request))
    return _back(request, access, source)


@router.post("/{source}/sync-now")
def sync_now(request: Request, source: str, access: Writer) -> Response:
    sources.start_sync(access, source, server_address(request))
    return _back(request, access, source)


@router.post("/{source}/disconnect")
def disconnect(request: Request, source: str, access: Admin, fields: Fields) -> Response:
    sources.delete(access, source, delete_issues="delete_issues" in fields)
    return go_to(request, address(access.project, "data"), "The source is disconnected.")


def _instructions(request: Request, source: sources.SourceWithSecret) -> Response:
    return page(request, "source_secret.html", source=source, guide=GUIDES[source.tracker])


def _back(request: Request, access: Access, source: str, done: str | None = None) -> Response:
    return go_to(request, address(access.project, f"sources/{source}"), done)
