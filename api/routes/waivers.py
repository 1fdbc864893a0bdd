"""Waivers: accepted defects."""

from fastapi import APIRouter
from pydantic import BaseModel

from api.http.access import Reader, Writer
from srgm.release.meeting import WaiverInfo
from srgm.service import waivers
from srgm.service.fields import Name, RowId
from srgm.service.waivers import NewWaiver
from srgm.store.scopes import Scope

router = APIRouter(prefix="/v1/projects/{slug}/waivers", tags=["Waivers"])


class WaiverList(BaseModel):
    """Waivers, newest first."""

    items: list[WaiverInfo]


@router.post("", status_code=201)
def grant_waiver(new: NewWaiver, access: Writer) -> WaiverInfo:
    """Accept an open defect, so that no criterion counts it as open. It replaces its waiver for the same release."""
    return waivers.grant(access, [new.defect], new)[0]


@router.get("")
def list_waivers(access: Reader, release: Name | None = None, include_ended: bool = False) -> WaiverList:
    """The project's waivers that are in force, or those that count for one release."""
    every = waivers.of_scope(access, Scope(release=release))
    return WaiverList(items=[waiver for waiver in every if include_ended or waiver.status == "active"])


@router.get("/{waiver_id}")
def get_waiver(waiver_id: RowId, access: Reader) -> WaiverInfo:
    """One waiver, in force or not."""
    return waivers.get(access, waiver_id)


@router.delete("/{waiver_id}", status_code=204)
def revoke_waiver(waiver_id: RowId, access: Writer) -> None:
    """End a waiver now. Its record stays."""
    waivers.revoke(access, waiver_id)
