"""The stored defects."""

from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field
from sqlalchemy import func
from sqlmodel import col, select

from api.http.access import Reader
from srgm.ingest import merge
from srgm.service.queries import ScopeParameters
from srgm.store import scopes
from srgm.store.tables import Issue

router = APIRouter(prefix="/v1/projects/{slug}/defects", tags=["Defects"])


class DefectParameters(ScopeParameters):
    """Which defects to list."""

    state: Literal["open", "fixed"] | None = None
    include_excluded: bool = Field(default=False, description="Also list the items that do not count as defects.")
    limit: int = Field(default=100, ge=1, le=1000)
    offset: int = Field(default=0, ge=0, le=10**9)


class Defect(BaseModel):
    """A stored issue."""

    reference: str | None = Field(description="What its tracker calls it.")
    title: str | None
    url: str | None
    severity: str
    components: list[str]
    releases: list[str] = Field(description="The releases it names. Without any, it belongs to one by date.")
    found_at: datetime | None
    fixed_at: datetime | None
    excluded: str | None = Field(description="Why it does not count as a defect.")


class DefectPage(BaseModel):
    """One page of defects, newest first."""

    total: int = Field(description="How many there are on all pages.")
    items: list[Defect]


@router.get("")
def list_defects(access: Reader, asked: Annotated[DefectParameters, Query()]) -> DefectPage:
    """What counts as a defect, from webhooks, syncs, exports and events. Failure logs list none."""
    fixed: Any = col(Issue.fixed_at).is_not(None)
    if asked.as_of is not None:
        fixed &= col(Issue.fixed_at) <= asked.as_of
    with access.database.snapshot() as session:
        conditions = scopes.issue_filter(session, access.project.id, asked.scope())
        if not asked.include_excluded:
            conditions.append(col(Issue.excluded).is_(None))
        if asked.state is not None:
            conditions.append(fixed if asked.state == "fixed" else ~fixed)
        total = session.exec(select(func.count()).select_from(Issue).where(*conditions)).one()
        newest_first = (col(Issue.found_at).desc().nulls_last(), col(Issue.number).desc())
        page = select(Issue).where(*conditions).order_by(*newest_first).limit(asked.limit).offset(asked.offset)
        return DefectPage(total=total, items=[_defect(item) for item in session.exec(page)])


def _defect(item: Issue) -> Defect:
    fields = merge.fields_of(item.state)
    return Defect(reference=fields.get("reference"), title=fields.get("title"), url=fields.get("url"), **dict(item))
