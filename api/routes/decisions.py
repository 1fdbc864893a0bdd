"""Recorded decisions. There is no route that changes or removes one."""

from typing import Annotated

from fastapi import APIRouter, Query

from api.http.access import Reader, Writer
from srgm.service import decisions
from srgm.service.decisions import DecisionPage, DecisionRecord, NewDecision
from srgm.service.fields import Name, RowId
from srgm.severity import Severity
from srgm.store.scopes import Scope

router = APIRouter(prefix="/v1/projects/{slug}/decisions", tags=["Decisions"])


@router.post("", status_code=201)
def record_decision(new: NewDecision, access: Writer) -> DecisionRecord:
    """Record a decision with the policy, forecast and verdict of this moment. 409 until the forecast is fresh."""
    return decisions.record(access, new)


@router.get("")
def list_decisions(
    access: Reader,
    release: Name | None = None,
    component: Name | None = None,
    min_severity: Severity | None = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    offset: Annotated[int, Query(ge=0, le=10**9)] = 0,
) -> DecisionPage:
    """The decisions of a project, or those on a release, component or severity. Each names its whole scope."""
    return decisions.within(access, Scope(release, component, min_severity), limit, offset)


@router.get("/{decision_id}")
def get_decision(decision_id: RowId, access: Reader) -> DecisionRecord:
    """One decision, with its evidence."""
    return decisions.get(access, decision_id)
