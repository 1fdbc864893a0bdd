"""A project's data as a file: a table for spreadsheets, or an archive of everything."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from api.http.access import Reader
from api.http.work_queue import EXPORT
from srgm.service import exports
from srgm.service.exports import ExportParameters

router = APIRouter(prefix="/v1/projects/{slug}/export", tags=["Files"])

_MEDIA_TYPES = {"csv": "text/csv", "jsonl": "application/jsonl"}


@router.get(
    "",
    dependencies=[EXPORT],
    response_class=Response,
    responses={200: {"content": {media_type: {} for media_type in _MEDIA_TYPES.values()}}},
)
def export_data(access: Reader, asked: Annotated[ExportParameters, Query()]) -> Response:
    """The stored data, in a form that the import route and `srgm forecast` read back."""
    content = exports.export(access, asked)
    disposition = f'attachment; filename="{access.project.slug}.{asked.format}"'
    return Response(content, media_type=_MEDIA_TYPES[asked.format], headers={"Content-Disposition": disposition})
