"""The stored defects, and corrections to them."""

from typing import Annotated

from fastapi import APIRouter, Path, Query

from api.http.access import Reader, Writer
from srgm.service import defects
from srgm.service.defects import DefectDetail, DefectPage, DefectParameters, NewCorrection

router = APIRouter(prefix="/v1/projects/{slug}/defects", tags=["Defects"])

DefectName = Annotated[str, Path(max_length=200, description="Its key, such as SHOP-12, or its id from the list.")]


@router.get("")
def list_defects(access: Reader, asked: Annotated[DefectParameters, Query()]) -> DefectPage:
    """What counts as a defect, from webhooks, syncs, exports and events. Failure logs list none."""
    return defects.list_page(access, asked)


@router.get("/{defect}")
def get_defect(defect: DefectName, access: Reader) -> DefectDetail:
    """One issue, with why it counts or not and what each import and source said of it."""
    return defects.get(access, defect)


@router.put("/{defect}/correction")
def correct_defect(defect: DefectName, correction: NewCorrection, access: Writer) -> DefectDetail:
    """Exclude or regrade an issue, with a reason. That holds through later imports and deliveries."""
    return defects.correct(access, defect, correction)


@router.delete("/{defect}/correction")
def undo_correction(defect: DefectName, access: Writer) -> DefectDetail:
    """Let the rules decide again."""
    return defects.correct(access, defect, None)
