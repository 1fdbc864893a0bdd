"""All that a project has been told, and taking any of it back."""

from typing import Annotated

from fastapi import APIRouter, Query

from api.http.access import Reader, Writer
from srgm.service import entries
from srgm.service.entries import EntryList, EntryPage, RecordList
from srgm.service.fields import RowId

router = APIRouter(prefix="/v1/projects/{slug}", tags=["Ledger"])


@router.get("/ledger")
def list_entries(access: Reader, page: Annotated[EntryPage, Query()]) -> EntryList:
    """Each import, batch of events, upload of stages and disconnected source, with who sent it and when."""
    return entries.list_page(access, page)


@router.delete("/ledger/{id}", status_code=204)
def take_back_entry(id: RowId, access: Writer) -> None:
    """Take an entry back. A disconnected source, or the data from srgm 1.0.0, needs the admin role."""
    entries.take_back(access, id)


@router.get("/records")
def list_records(access: Reader, page: Annotated[EntryPage, Query()]) -> RecordList:
    """The evidence other than issues: failure logs, failures, effort, stages, designs and the system."""
    return entries.list_records(access, page)


@router.delete("/records/{id:path}", status_code=204)
def remove_record(id: str, access: Writer) -> None:
    """Delete one of those."""
    entries.remove_record(access, id)
