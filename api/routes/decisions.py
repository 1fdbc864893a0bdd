"""Recorded decisions. There is no route that changes or removes one."""

from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field
from sqlalchemy import func
from sqlmodel import col, select

from api.http import results
from api.http.access import Reader, Writer
from api.routes.forecasts import forecast_of, readiness_of
from srgm.service.fields import Body, Name, Prose, RowId
from srgm.severity import Severity
from srgm.store import stored_results
from srgm.store.errors import ConflictError, NotFoundError
from srgm.store.scopes import Scope
from srgm.store.tables import Decision

router = APIRouter(prefix="/v1/projects/{slug}/decisions", tags=["Decisions"])


class NewDecision(Body):
    """What the team chose, whatever the verdict."""

    decision: Literal["ship", "hold"]
    note: Prose = ""
    release: Name | None = None
    component: Name | None = None
    min_severity: Severity | None = None
    data_version: RowId | None = Field(
        default=None, description="That of the verdict you saw. The decision is refused if the data have moved on."
    )


class DecisionSummary(BaseModel, from_attributes=True):
    """A recorded decision."""

    id: int
    release: str | None
    decided_at: datetime
    decided_by: str = Field(description="The name of the token that recorded it.")
    decision: str
    note: str
    verdict: str
    data_version: int


class DecisionRecord(DecisionSummary):
    """A recorded decision, with its evidence exactly as it stood."""

    policy: dict[str, Any]
    forecast: dict[str, Any]
    readiness: dict[str, Any]


class DecisionPage(BaseModel):
    """One page of decisions, newest first."""

    total: int
    items: list[DecisionSummary]


@router.post("", status_code=201)
def record_decision(new: NewDecision, access: Writer) -> DecisionRecord:
    """Record a decision with the policy, forecast and verdict of this moment. 409 until the forecast is fresh."""
    query = stored_results.Query(scope=Scope(new.release, new.component, new.min_severity))
    result = results.fetch(access.database, access.project, query)
    with access.changing() as (session, project):
        if result is None or result.view.data_version != project.data_version:
            raise ConflictError("The forecast is being refreshed. Read the new verdict, then record the decision.")
        if new.data_version not in (None, project.data_version):
            raise ConflictError("The data have changed since that verdict. Read the new one.", field="data_version")
        decision = Decision(
            project_id=project.id,
            release=new.release,
            decided_by=access.token.name,
            decision=new.decision,
            note=new.note,
            verdict=result.readiness.verdict,
            data_version=project.data_version,
            evidence={
                "policy": result.parts["policy"],
                "forecast": forecast_of(result).model_dump(mode="json"),
                "readiness": readiness_of(result).model_dump(mode="json"),
            },
        )
        session.add(decision)
    return _record(decision)


@router.get("")
def list_decisions(
    access: Reader,
    release: Name | None = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    offset: Annotated[int, Query(ge=0, le=10**9)] = 0,
) -> DecisionPage:
    """The decisions of a project, or of one release."""
    conditions = [Decision.project_id == access.project.id, *([Decision.release == release] if release else [])]
    with access.database.snapshot() as session:
        total = session.exec(select(func.count()).select_from(Decision).where(*conditions)).one()
        page = select(Decision).where(*conditions).order_by(col(Decision.id).desc()).limit(limit).offset(offset)
        return DecisionPage(total=total, items=[DecisionSummary.model_validate(each) for each in session.exec(page)])


@router.get("/{decision_id}")
def get_decision(decision_id: RowId, access: Reader) -> DecisionRecord:
    """One decision, with its evidence."""
    with access.database.read() as session:
        decision = session.get(Decision, decision_id)
    if decision is None or decision.project_id != access.project.id:
        raise NotFoundError(f"There is no decision {decision_id}. GET /decisions lists them.", field="decision_id")
    return _record(decision)


def _record(decision: Decision) -> DecisionRecord:
    return DecisionRecord(**decision.model_dump(), **decision.evidence)
