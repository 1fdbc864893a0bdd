"""Importing a tracker export, a failure log or an archive: all of it or nothing, and harmlessly twice."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from starlette.datastructures import UploadFile

from api.http.access import Reader, Writer
from api.http.middleware import body_limit
from api.http.uploads import MAX_UPLOAD_BYTES, import_upload
from srgm.errors import InputError
from srgm.service import entries
from srgm.service.entries import EntryInfo, EntryList, EntryPage
from srgm.service.fields import RowId
from srgm.service.import_types import ImportParameters, ImportResult

router = APIRouter(prefix="/v1/projects/{slug}/imports", tags=["Files"])

_FILE = {"type": "string", "format": "binary"}
_BODY = {
    "required": True,
    "content": {
        "application/octet-stream": {"schema": _FILE},
        "multipart/form-data": {"schema": {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}},
    },
}


@router.post(
    "",
    response_model=ImportResult,
    responses={202: {"model": EntryInfo, "description": "A worker will import it."}},
    openapi_extra={"requestBody": _BODY},
)
@body_limit(MAX_UPLOAD_BYTES)
async def import_data(request: Request, access: Writer, asked: Annotated[ImportParameters, Query()]) -> Response:
    """Store a tracker export, a failure log or an archive, sent as the body or as a form's one file.

    The same file with other options replaces its earlier reading.
    """
    if request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        data, name, asked = await _from_form(request, asked)
    else:
        data, name = await request.body(), ""
    answer = await import_upload(request, access, data, name, asked)
    return Response(
        answer.model_dump_json(), 202 if isinstance(answer, EntryInfo) else 200, media_type="application/json"
    )


@router.get("")
def list_imports(access: Reader, page: Annotated[EntryPage, Query()]) -> EntryList:
    """The project's imports, newest first."""
    return entries.list_page(access, page, ["import"])


@router.get("/{id}")
def get_import(id: RowId, access: Reader) -> EntryInfo:
    """One import, with its progress or its result."""
    return entries.get(access, id, ["import", "preview"])


@router.delete("/{id}", status_code=204)
def take_back_import(id: RowId, access: Writer) -> None:
    """Take an import back. The project is then as if it had never come."""
    entries.take_back(access, id, ["import", "preview"])


async def _from_form(request: Request, asked: ImportParameters) -> tuple[bytes, str, ImportParameters]:
    """A form's file and its name, and the parameters with the form's other fields added."""
    try:
        form = await request.form(max_files=1, max_fields=50)
    except ValueError:
        raise InputError("The form cannot be read. Send the file as the body instead.", field="file") from None
    try:
        upload = next((part for part in form.values() if isinstance(part, UploadFile)), None)
        if upload is None:
            raise InputError("The form holds no file. Attach one, as with curl -F file=@export.csv.", field="file")
        data = await upload.read()
    finally:
        await form.close()
    given: dict[str, Any] = {key: value for key, value in form.items() if isinstance(value, str) and value}
    given["column"] = [*asked.column, *filter(None, form.getlist("column"))]
    try:
        return data, upload.filename or "", ImportParameters.model_validate(asked.model_dump() | given)
    except ValidationError as error:
        raise RequestValidationError([fault | {"loc": ("body", *fault["loc"])} for fault in error.errors()]) from None
