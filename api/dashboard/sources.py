"""Connecting a tracker, and watching its deliveries arrive."""

from fastapi import Request, Response

from api.dashboard.pages import address, go_to, page, page_router, parsed
from api.dashboard.trackers import GUIDES
from api.dashboard.visitors import Admin, Fields, Reader, Writer
from api.http.access import Access
from api.routes import sources
from api.routes.deliveries import list_deliveries
from srgm.ingest.backfill import READERS

router = page_router("/projects/{slug}/sources")

_DELIVERIES_SHOWN = 30


@router.post("")
def connect_tracker(request: Request, access: Admin, fields: Fields) -> Response:
    return _instructions(request, sources.create_source(parsed(sources.NewSource, fields), access, request))


@router.get("/{source}")
def show_source(request: Request, source: str, access: Reader) -> Response:
    found = sources.get_source(source, access, request)
    return page(
        request,
        "source.html",
        project=access.project,
        source=found,
        guide=GUIDES[found.tracker],
        can_sync=found.tracker in READERS,
        deliveries=list_deliveries(source, access, limit=_DELIVERIES_SHOWN),
    )


@router.post("/{source}")
def pause_or_resume(request: Request, source: str, access: Admin, fields: Fields) -> Response:
    sources.change_source(source, parsed(sources.SourceChange, fields), access, request)
    return _back(request, access, source)


@router.post("/{source}/secret")
def change_secret(request: Request, source: str, access: Admin, fields: Fields) -> Response:
    return _instructions(request, sources.rotate_secret(source, access, request, parsed(sources.NewSecret, fields)))


@router.post("/{source}/sync")
def set_up_sync(request: Request, source: str, access: Admin, fields: Fields) -> Response:
    projects = [name for name in fields.get("projects", "").split(",") if name.strip()]
    settings = parsed(sources.NewSync, {"every_minutes": None, **fields, "projects": projects})
    sources.set_sync(source, settings, access, request)
    return _back(request, access, source)


@router.post("/{source}/sync-now")
def sync_now(request: Request, source: str, access: Writer) -> Response:
    sources.start_sync(source, access, request)
    return _back(request, access, source)


@router.post("/{source}/disconnect")
def disconnect(request: Request, source: str, access: Admin) -> Response:
    sources.delete_source(source, access)
    return go_to(request, address(access.project, "data"))


def _instructions(request: Request, source: sources.SourceWithSecret) -> Response:
    return page(request, "source_secret.html", source=source, guide=GUIDES[source.tracker])


def _back(request: Request, access: Access, source: str) -> Response:
    return go_to(request, address(access.project, f"sources/{source}"))
