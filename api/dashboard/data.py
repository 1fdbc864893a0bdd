"""Getting data in and taking it back: files, the ledger, the list of trackers, and confirming quiet time."""

from fastapi import Request, Response
from starlette.datastructures import UploadFile

from api.dashboard.pages import address, go_to, page, page_router, parsed
from api.dashboard.paging import PageNumber, Paging
from api.dashboard.trackers import GUIDES
from api.dashboard.visitors import Fields, Reader, Writer
from api.http.addresses import server_address
from api.http.middleware import body_limit
from api.http.uploads import MAX_UPLOAD_BYTES, import_upload
from srgm import clock
from srgm.errors import InputError
from srgm.messages import PAGE
from srgm.service import deliveries, entries, events, imports, sources
from srgm.service.event_types import EventBatch, ObservedEvent
from srgm.service.fields import RowId
from srgm.service.import_types import ImportParameters

router = page_router("/projects/{slug}")

_ROWS_A_PAGE = 20


@router.get("/data")
def show_data(request: Request, access: Reader, number: PageNumber = 1, imported: RowId | None = None) -> Response:
    paging = Paging(number, _ROWS_A_PAGE)
    rows = entries.EntryPage(limit=paging.size, offset=paging.offset)
    ledger = entries.list_page(access, rows)
    connected = sources.list_all(access, server_address(request)).items
    return page(
        request,
        "data.html",
        project=access.project,
        sources=[(source, deliveries.list_log(access, source.id, limit=1)) for source in connected],
        guides=GUIDES,
        ledger=ledger,
        imported=next((entry for entry in ledger.items if entry.id == imported), None),
        records=entries.list_records(access, rows),
        paging=paging,
        doubts=entries.open_doubts(access),
    )


@router.post("/imports")
@body_limit(MAX_UPLOAD_BYTES)
async def read_file(request: Request, access: Writer, fields: Fields) -> Response:
    upload = (await request.form()).get("file")
    if not isinstance(upload, UploadFile) or not upload.filename:
        raise InputError("Choose a file first.", field="file")
    columns = list(filter(str.strip, fields.get("column", "").splitlines()))
    asked, data = parsed(ImportParameters, {**fields, "column": columns}), await upload.read()
    asked = asked.model_copy(update={"wait": asked.dry_run or imports.is_quick(access, data)})
    answer = await import_upload(request, access, data, upload.filename, asked, PAGE)
    if asked.dry_run:
        options = asked.model_dump(mode="json", exclude_defaults=True, exclude={"dry_run"})
        return page(
            request, "file_preview.html", project=access.project, read=answer, name=upload.filename, options=options
        )
    return go_to(request, address(access.project, "data", imported=answer.id))


@router.post("/ledger/{entry}/take-back")
def take_back(request: Request, entry: RowId, access: Writer) -> Response:
    entries.take_back(access, entry)
    return go_to(request, address(access.project, "data"), "Taken back. The project is as if it had never come.")


@router.post("/records/remove")
def remove_record(request: Request, access: Writer, fields: Fields) -> Response:
    entries.remove_record(access, fields.get("id", ""))
    return go_to(request, address(access.project, "data"), "The record is removed.")


@router.post("/observed")
def confirm_quiet_time(request: Request, access: Writer, fields: Fields) -> Response:
    events.store(access, EventBatch(events=[ObservedEvent(type="observed", until=clock.now())]))
    return go_to(
        request, address(access.project, release=fields.get("release")), "Confirmed: nothing is missing up to now."
    )
