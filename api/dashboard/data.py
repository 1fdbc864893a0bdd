"""Getting data in: files, the list of trackers, and vouching for quiet time."""

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from api.dashboard.pages import address, go_to, page, page_router, parsed
from api.dashboard.trackers import GUIDES
from api.dashboard.visitors import Fields, Reader, Writer
from api.http.access import has_role
from api.http.middleware import body_limit
from api.routes.deliveries import list_deliveries
from api.routes.events import post_events
from api.routes.imports import ImportParameters, import_data, import_file
from api.routes.sources import list_sources
from srgm.clock import now
from srgm.errors import InputError
from srgm.service.event_types import EventBatch, ObservedEvent

router = page_router("/projects/{slug}")


@router.get("/data")
def show_data(request: Request, access: Reader) -> Response:
    sources = [(each, list_deliveries(each.id, access, limit=1)) for each in list_sources(access, request).items]
    return page(request, "data.html", project=access.project, sources=sources, guides=GUIDES)


@router.post("/imports")
@body_limit(import_data.max_body_bytes)  # type: ignore[attr-defined]
async def read_file(request: Request, access: Writer, fields: Fields) -> Response:
    upload = (await request.form()).get("file")
    if not isinstance(upload, UploadFile) or not upload.filename:
        raise InputError("Choose a file first.", field="file")
    columns = list(filter(str.strip, fields.get("column", "").splitlines()))
    asked = parsed(ImportParameters, {**fields, "column": columns})
    async with request.app.state.files.take():
        data, is_admin = await upload.read(), has_role(access.token, "admin")
        read = await run_in_threadpool(
            import_file, access.database, access.project, data, upload.filename, asked, may_set_rules=is_admin
        )
    if asked.dry_run:
        return page(request, "file_preview.html", read=read, name=upload.filename)
    return go_to(request, address(access.project, release=asked.release if read.layout != "defects" else None))


@router.post("/observed")
def vouch_for_quiet_time(request: Request, access: Writer, fields: Fields) -> Response:
    post_events(EventBatch(events=[ObservedEvent(type="observed", until=now())]), access)
    return go_to(request, address(access.project, release=fields.get("release")))
